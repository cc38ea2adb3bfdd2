"""The table of waveform formats, and the contents of files in any of them."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.config.station_files.layout import name_some
from groundhum.config.times import to_ns
from groundhum.daemon.files import text_formats as text
from groundhum.daemon.files.miniseed import is_miniseed, miniseed_contents
from groundhum.daemon.files.other_formats import decode_with_obspy
from groundhum.daemon.files.packed import is_packed, unpack
from groundhum.daemon.files.parts import Contents, Decoded, Header, Recording, whole_file
from groundhum.daemon.files.sac import is_sac, sac_contents
from groundhum.daemon.files.seg2 import decode_seg2, is_seg2
from groundhum.daemon.files.unstated import lacking
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.spans import MINUTE

MAX_TEXT_BYTES = 512 << 20
MAX_BINARY_BYTES = 4 << 30
_HEAD_BYTES = 1 << 17
# Of files that are no recordings, unless they hold miniSEED or SAC under such a name.
_DOCUMENTS = (
    ".doc .docx .gpx .html .hv .ini .jpeg .jpg .json .kml .kmz .max .md .npz .pdf .png .py "
    ".rings .sh .svg .target .toml .xls .xlsx .xml .yaml .yml"
)


@dataclass(frozen=True)
class Format:
    """`may_hold` judges the start of a file, and `contents` may still decline it with None.

    `max_bytes` is None for a format that is read a part at a time. `unless` lists the endings of
    names that are not tried.
    """

    name: str
    may_hold: Callable[[bytes], bool]
    contents: Callable[[Path, WaveformSettings, set[str]], Contents | None]
    max_bytes: int | None = None
    unless: str = ""


def _decode_packed(path: Path, given: WaveformSettings, warnings: set[str]) -> Decoded | None:
    packets: list[Packet] = []
    headers: dict[StreamId, Header] = {}
    own: set[str] = set()
    with tempfile.TemporaryDirectory() as folder:
        files = unpack(path, Path(folder))
        for _, contents in read_files(files, given, own, unpacks=False):
            if contents is not None:
                for part in dict.fromkeys((run.offset, run.length) for run in contents.runs):
                    packets += contents.recording.read(*part, own)
                headers |= {s: replace(h, where=str(path)) for s, h in contents.headers.items()}
    for warning in own:
        _, inside, rest = warning.partition(folder)
        warnings.add(f"{path}: {rest.split('/', 2)[-1]}" if inside else warning)
    return Decoded(packets, headers)


PACKED = Format(
    "any of them in gzip, bzip2, xz, zip or tar",
    is_packed,
    partial(whole_file, _decode_packed),
    MAX_BINARY_BYTES,
    _DOCUMENTS,
)
#: In the order in which they are tried: those with a sure mark first.
FORMATS = (
    PACKED,
    Format("SAC", is_sac, sac_contents),
    Format("miniSEED", is_miniseed, miniseed_contents),
    Format("SEG-2", is_seg2, partial(whole_file, decode_seg2), MAX_BINARY_BYTES),
    Format("SAF", text.is_saf, partial(whole_file, text.decode_saf), MAX_TEXT_BYTES, _DOCUMENTS),
    Format(
        "CityShark, MiniShark",
        text.is_shark,
        partial(whole_file, text.decode_shark),
        MAX_TEXT_BYTES,
        _DOCUMENTS,
    ),
    Format(
        "ObsPy's formats (GSE2, GCF, SEG-Y, SEISAN and more)",
        bool,
        partial(whole_file, decode_with_obspy),
        MAX_BINARY_BYTES,
        f"{_DOCUMENTS} .csv .tsv .log",
    ),
    Format(
        f"text or CSV columns of at least {text.LEAST_ROWS} rows",
        text.is_columns,
        partial(whole_file, text.decode_columns),
        MAX_TEXT_BYTES,
        f"{_DOCUMENTS} .log",
    ),
)


def formats_read() -> str:
    names = "; ".join(each.name for each in FORMATS if each is not PACKED)
    return f"The formats that are read: {names}; and {PACKED.name}."


def is_document(path: Path) -> bool:
    return path.suffix.lower() in _DOCUMENTS.split()


def read_files(
    paths: Iterable[Path], given: WaveformSettings, warnings: set[str], unpacks: bool = True
) -> Iterator[tuple[Path, Contents | None]]:
    """The contents of each file, in UTC; None for one in no known format.

    A file that cannot be read is left out, and `warnings` gets the cause.
    """
    untimed, any_timed = [], False
    for path in paths:
        try:
            contents = _contents(path, given, warnings, unpacks)
        except (OSError, ValueError, ArithmeticError) as error:
            warnings.add(f"{path}: skipped: {getattr(error, 'strerror', None) or error}")
            continue
        if contents is None or contents.is_timed:
            any_timed |= contents is not None
            yield path, contents
        else:
            untimed.append((path, contents))
    yield from _timed(untimed, any_timed, given, warnings)


def _contents(
    path: Path, given: WaveformSettings, warnings: set[str], unpacks: bool
) -> Contents | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    formats = [PACKED] * unpacks if is_packed(head) else FORMATS
    for each in formats:
        if path.suffix.lower() in each.unless.split() or not each.may_hold(head):
            continue
        if each.max_bytes and path.stat().st_size > each.max_bytes:
            raise ValueError(
                f"it is over the limit of {each.max_bytes / 2**20:g} MB for a file that is read "
                "whole. Split it, or convert it to miniSEED."
            )
        if (contents := each.contents(path, given, warnings)) is not None:
            return contents
    return None


@dataclass(frozen=True)
class _Delayed:
    recording: Recording
    delay_ns: int

    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        packets = self.recording.read(offset, length, damaged)
        return [replace(packet, start_ns=packet.start_ns + self.delay_ns) for packet in packets]


def _timed(
    files: list[tuple[Path, Contents]], any_timed: bool, given: WaveformSettings, warnings: set[str]
) -> Iterator[tuple[Path, Contents]]:
    """Files that state no time start at `waveforms.start`, which an array of them must have.

    Where each holds every station, only the times within a file matter. They then need no start,
    and follow one another with a gap between.
    """
    stations = [{run.stream[0] for run in contents.runs} for _, contents in files]
    stand_alone = not any_timed and all(own == stations[0] for own in stations)
    start_ns = to_ns(given.start) if given.start else 0
    free_ns: dict[StreamId, int] = {}
    used = []
    for path, contents in files:
        delay_ns = max((free_ns.get(run.stream, start_ns) for run in contents.runs), default=0)
        if not stand_alone and not given.start:
            what = "it states no start time, which it needs beside other files"
            cause = lacking(what, "start = 2024-03-01T12:00:00Z, if such files began together,")
            warnings.add(f"{path}: skipped: {cause}")
        elif not stand_alone and delay_ns != start_ns:
            warnings.add(f"{path}: skipped: it states no time, and another file has its channels")
        else:
            runs = [
                run._replace(start_ns=run.start_ns + delay_ns, end_ns=run.end_ns + delay_ns)
                for run in contents.runs
            ]
            free_ns |= {
                run.stream: (run.end_ns + 10**9) // MINUTE * MINUTE + MINUTE for run in runs
            }
            used.append((path.name, delay_ns))
            yield path, Contents(_Delayed(contents.recording, delay_ns), runs, contents.headers)
    names = name_some([name for name, _ in used], 3)
    if used and not given.start:
        warnings.add(
            f"no start time in {names}: counting from 1970. To date the results, set "
            "start = 2024-03-01T12:00:00Z, or as the case is, under [waveforms]."
        )
    if any(delay_ns != start_ns for _, delay_ns in used):
        warnings.add(f"taking {names} to follow one another, at the same place")
