"""Binary SAC, versions 6 and 7, in parts that are ranges of samples.

ObsPy takes neither version 7's footer nor a "true" of −1, and is slow to import. The layout is
that of the SAC manual: 70 floats, 40 integers, 192 bytes of text, the samples, and in version 7 a
footer of 22 doubles.
"""

import math
import struct
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.config.station_ids import safe_code, station_id
from groundhum.config.times import to_ns
from groundhum.daemon.files.miniseed import RECORD_START
from groundhum.daemon.files.parts import Contents, Header, Run, check_times, finite_packets
from groundhum.daemon.files.unstated import split_label, station_names
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet

_HEADER_BYTES = 632
_PART_SAMPLES = 1 << 15
_UNDEFINED = -12345
# Places among the floats, the footer's doubles and the integers, and offsets of the text.
_DELTA, _B, _STLA, _STLO, _CMPAZ, _CMPINC = 0, 5, 31, 32, 57, 58
_IN_FOOTER = {_DELTA: 0, _B: 1, _STLO: 18, _STLA: 19}
_NVHDR, _NPTS, _IFTYPE, _LEVEN = 6, 9, 15, 35
_KNETWK, _KSTNM, _KHOLE, _KCMPNM = 608, 440, 464, 600
_SPECTRA = (2, 3)


@dataclass(frozen=True)
class SacFile:
    path: Path
    stream: StreamId
    start_ns: int
    rate_hz: float
    dtype: str

    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        samples = np.empty(length, self.dtype)
        with self.path.open("rb", buffering=0) as file:
            file.seek(_HEADER_BYTES + 4 * offset)
            samples = samples[: file.readinto(samples.data) // 4].astype("f4", copy=False)
        return finite_packets(self.stream, self.time_ns(offset), self.rate_hz, samples)

    def time_ns(self, sample: int) -> int:
        return self.start_ns + round(sample * 1e9 / self.rate_hz)


def is_sac(head: bytes) -> bool:
    """SAC has no mark, and small samples in miniSEED could pass for its header."""
    return bool(_byte_order(head)) and not RECORD_START.match(head)


def sac_contents(path: Path, given: WaveformSettings, warnings: set[str]) -> Contents:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        order = _byte_order(head)
        floats = list(struct.unpack_from(f"{order}70f", head))
        integers = struct.unpack_from(f"{order}40i", head, 280)
        stated, held = integers[_NPTS], (path.stat().st_size - _HEADER_BYTES) // 4
        file.seek(_HEADER_BYTES + 4 * stated)
        footer = file.read(22 * 8) if integers[_NVHDR] == 7 else b""
    if integers[_IFTYPE] in _SPECTRA or (integers[_LEVEN] == 0 and held >= 2 * stated):
        raise ValueError("this SAC file holds a spectrum or unevenly spaced samples")
    if held < stated:
        warnings.add(f"{path}: cut short: it holds {held} of its {stated} samples")
    is_double = len(footer) == 22 * 8
    if is_double:
        doubles = struct.unpack(f"{order}22d", footer)
        for place, in_footer in _IN_FOOTER.items():
            # A program that knows only version 6 changes the header and leaves the footer.
            if math.isclose(floats[place], doubles[in_footer], rel_tol=2e-7):
                floats[place] = doubles[in_footer]
    count, rate_hz = min(stated, held), rate_of(floats[_DELTA])
    begin_ns = (defined(floats[_B]) or 0) * 1e9
    reference_ns = _reference_ns(*integers[:6])
    if reference_ns is None:
        reference_ns = to_ns(given.start) if given.start else 0
    check_times(rate_hz, reference_ns + begin_ns, count)
    stream = _stream(head, path, given)
    sac = SacFile(path, stream, reference_ns + round(begin_ns), rate_hz, f"{order}f4")
    parts = ((at, min(at + _PART_SAMPLES, count)) for at in range(0, count, _PART_SAMPLES))
    runs = [Run(stream, rate_hz, sac.time_ns(a), sac.time_ns(b), a, b - a) for a, b in parts]
    place_and_direction = (floats[at] for at in (_STLO, _STLA, _CMPAZ, _CMPINC))
    return Contents(sac, runs, {stream: sac_header(str(path), is_double, *place_and_direction)})


def sac_header(where: str, is_double: bool, *stlo_stla_cmpaz_cmpinc: float) -> Header:
    x, y, azimuth, incidence = map(defined, stlo_stla_cmpaz_cmpinc)
    return Header(where, x, y, azimuth, None if incidence is None else incidence - 90, is_double)


def defined(value: float) -> float | None:
    return float(value) if math.isfinite(value) and value != _UNDEFINED else None


def rate_of(interval_s: float) -> float:
    """The rate that an interval stands for, if it was rounded to single precision or not."""
    if not 1e-9 < interval_s < 1e6:
        return math.nan
    is_single = float(np.float32(interval_s)) == interval_s
    whole_hz = round(1 / interval_s)
    if abs(whole_hz * interval_s - 1) < (3e-7 if is_single else 1e-14):
        return float(whole_hz)
    return 1 / (float(str(np.float32(interval_s))) if is_single else interval_s)


def _byte_order(head: bytes) -> str:
    """Empty unless the header is SAC's."""
    for order in "<>" if len(head) >= _HEADER_BYTES else "":
        integers = struct.unpack_from(f"{order}40i", head, 280)
        is_logical = integers[_LEVEN] in (0, 1, -1, _UNDEFINED)
        is_interval = 1e-9 < struct.unpack_from(f"{order}f", head)[0] < 1e6
        if integers[_NVHDR] in (6, 7) and integers[_NPTS] >= 0 and is_logical and is_interval:
            return order
    return ""


def _reference_ns(year: int, day: int, *clock: int) -> int | None:
    hour, minute, second, millisecond = clock
    year += 1900 * (0 <= year < 100)
    if not (1700 < year < 2200 and 1 <= day <= 366 and min(clock) >= 0):
        return None
    seconds = ((24 * (day - 1) + hour) * 60 + minute) * 60 + second
    return to_ns(datetime(year, 1, 1)) + (1000 * seconds + millisecond) * 10**6


def _stream(head: bytes, path: Path, given: WaveformSettings) -> StreamId:
    network, station, location, channel = (
        "" if code.startswith(str(_UNDEFINED)) else safe_code(code)
        for at in (_KNETWK, _KSTNM, _KHOLE, _KCMPNM)
        for code in [head[at : at + 8].partition(b"\0")[0].decode("ascii", "replace").strip()]
    )
    channel = channel or split_label(path.stem)[1] or split_label(path.name)[1]
    if station:
        return station_id(network, station), location, channel
    return station_names(1, given, [station_id(network, "UNNAMED")])[0], location, channel
