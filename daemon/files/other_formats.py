"""Everything but plain miniSEED, through ObsPy."""

import glob
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.station_ids import safe_code, station_id
from groundhum.daemon.files.parts import Header, Recording, Run, finite_packets
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet

_SAC_HEADER_BYTES = 632
_SAC_VERSION_AT = 304
_SAC_PART_SAMPLES = 1 << 15


@dataclass(frozen=True)
class Contents:
    recording: Recording
    runs: list[Run]
    headers: dict[StreamId, Header]


@dataclass(frozen=True)
class WholeFile:
    """A file that ObsPy can only read at once."""

    path: Path

    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        try:
            return [packet for trace in _read_traces(self.path) for packet in _packets(trace)]
        except ValueError as error:
            raise GroundhumError(f"{self.path}: can no longer be read: {error}") from None


@dataclass(frozen=True)
class SacFile:
    """Binary SAC, whose parts are ranges of samples."""

    path: Path
    stream: StreamId
    start_ns: int
    rate_hz: float
    dtype: str

    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        samples = np.fromfile(self.path, self.dtype, length, offset=_SAC_HEADER_BYTES + 4 * offset)
        return finite_packets(self.stream, self.time_ns(offset), self.rate_hz, samples.astype("f4"))

    def time_ns(self, sample: int) -> int:
        return self.start_ns + round(sample * 1e9 / self.rate_hz)


@dataclass(frozen=True)
class InMemory:
    """Parts are numbers of packets."""

    packets: tuple[Packet, ...]

    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        return list(self.packets[offset : offset + length])


def file_contents(path: Path) -> Contents | None:
    """None where ObsPy knows no such format. Raises ValueError for a damaged file."""
    if _detect(str(path)) == "SAC":
        return _sac_contents(path)
    traces = _read_traces(path)
    if not traces:
        return None
    runs = [_run(packet, 0) for trace in traces for packet in _packets(trace)]
    return Contents(WholeFile(path), runs, dict(_headers(traces, str(path))))


def stream_contents(stream: Any) -> Contents:
    """Of an ObsPy Stream, whose samples are neither copied nor changed."""
    packets = tuple(packet for trace in stream for packet in _packets(trace))
    runs = [_run(packet, number) for number, packet in enumerate(packets)]
    return Contents(InMemory(packets), runs, dict(_headers(stream, "the stream")))


def _sac_contents(path: Path) -> Contents:
    (trace,) = _read(str(path), "SAC", headonly=True)
    with path.open("rb") as file:
        is_little_endian = file.read(_SAC_HEADER_BYTES)[_SAC_VERSION_AT] != 0
    stream, rate_hz, count = _stream(trace), _rate(trace), trace.stats.npts
    sac = SacFile(
        path, stream, trace.stats.starttime.ns, rate_hz, "<f4" if is_little_endian else ">f4"
    )
    runs = []
    for first in range(0, count, _SAC_PART_SAMPLES):
        stop = min(first + _SAC_PART_SAMPLES, count)
        runs.append(
            Run(stream, rate_hz, sac.time_ns(first), sac.time_ns(stop), first, stop - first)
        )
    return Contents(sac, runs, dict(_headers([trace], str(path))))


def _read_traces(path: Path) -> list[Any]:
    """The traces of a file, or of the files that it packs."""
    from obspy.core.util.decorator import uncompress_file

    @uncompress_file
    def read_unpacked(name: str) -> list[Any]:
        kind = _detect(name)
        return _read(name, kind) if kind else []

    try:
        return list(read_unpacked(str(path)))
    except (OSError, EOFError) as error:
        raise ValueError(str(error)) from None


def _detect(name: str) -> str | None:
    """ObsPy's own detection would unpickle a stray file, and so run what is in it."""
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    for kind, entry in ENTRY_POINTS["waveform"].items():
        if kind == "PICKLE":
            continue
        try:
            group = f"obspy.plugin.waveform.{kind}"
            with warnings.catch_warnings(action="ignore"):
                if buffered_load_entry_point(entry.dist.name, group, "isFormat")(name):
                    return str(kind)
        except Exception:  # A detector that trips over a file has not recognised it.
            continue
    return None


def _read(name: str, kind: str, headonly: bool = False) -> list[Any]:
    import obspy

    try:
        with warnings.catch_warnings(action="ignore"):
            return list(obspy.read(glob.escape(name), kind, headonly, check_compression=False))
    except Exception as error:  # Each of ObsPy's readers fails in its own way.
        raise ValueError(f"damaged {kind}: {' '.join(str(error).split())[:120]}") from None


def _stream(trace: Any) -> StreamId:
    stats = trace.stats
    name = station_id(safe_code(stats.network), safe_code(stats.station) or "UNNAMED")
    return name, safe_code(stats.location), safe_code(stats.channel)


def _rate(trace: Any) -> float:
    """SAC holds the interval in single precision, and ObsPy rounds that of 128 Hz to 7812 µs."""
    rate_hz = float(trace.stats.sampling_rate)
    interval = np.float32(trace.stats.get("sac", {}).get("delta", 0))
    if not abs(float(interval) * rate_hz - 1) < 2e-3:
        return rate_hz
    whole_hz = round(1 / float(interval))
    return (
        float(whole_hz) if abs(whole_hz * float(interval) - 1) < 3e-7 else 1 / float(str(interval))
    )


def _packets(trace: Any) -> list[Packet]:
    if trace.data.dtype.kind not in "iuf" or not len(trace.data) or _rate(trace) <= 0:
        return []
    samples = trace.data.astype(trace.data.dtype.newbyteorder("="), copy=False)
    return finite_packets(_stream(trace), trace.stats.starttime.ns, _rate(trace), samples)


def _run(packet: Packet, offset: int) -> Run:
    stream = packet.station, packet.location, packet.channel
    return Run(stream, packet.rate_hz, packet.start_ns, packet.end_ns, offset, 1)


def _headers(traces: Any, where: str) -> Iterator[tuple[StreamId, Header]]:
    for trace in traces:
        if sac := trace.stats.get("sac"):
            x, y, azimuth, incidence = (
                float(sac[key])
                if np.isfinite(sac.get(key, np.nan)) and sac[key] != -12345
                else None
                for key in ("stlo", "stla", "cmpaz", "cmpinc")
            )
            dip = None if incidence is None else incidence - 90
            yield _stream(trace), Header(where, x, y, azimuth, dip)
