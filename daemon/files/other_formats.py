"""ObsPy's formats, and its Streams in memory."""

import glob
import warnings as python_warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.config.station_ids import safe_code, station_id
from groundhum.daemon.files.parts import (
    Contents,
    Decoded,
    Header,
    finite_packets,
    is_rate,
    packet_run,
)
from groundhum.daemon.files.sac import rate_of, sac_header
from groundhum.daemon.files.unstated import lacking, name_of, streams_in_order
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet


@dataclass(frozen=True)
class InMemory:
    """Parts are numbers of packets."""

    packets: Sequence[Packet]

    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        return list(self.packets[offset : offset + length])


def decode_with_obspy(path: Path, given: WaveformSettings, warnings: set[str]) -> Decoded | None:
    import obspy

    kind = _detect(str(path))
    if kind is None:
        return None
    try:
        with python_warnings.catch_warnings(action="ignore"):
            traces = list(obspy.read(glob.escape(str(path)), kind, check_compression=False))
    except Exception as error:  # Each of ObsPy's readers fails in its own way.
        raise ValueError(f"damaged {kind}: {' '.join(str(error).split())[:120]}") from None
    streams: Sequence[StreamId | None] = [_stream(trace) for trace in traces]
    # SEG-Y and the like hold traces side by side, with no codes.
    if set(streams) == {("UNNAMED", "", "")} and len({t.stats.starttime.ns for t in traces}) == 1:
        if not given.components:
            what = f"{kind} does not say which components its {len(traces)} channels hold"
            raise lacking(what, 'components = "ZNE", in their order, or "Z" if all are vertical,')
        streams = streams_in_order(len(traces), given.components, given, name_of(path))
    return _decoded(traces, streams, str(path))


def stream_contents(stream: Any) -> Contents:
    """Of an ObsPy Stream, whose samples are neither copied nor changed."""
    decoded = _decoded(stream, [_stream(trace) for trace in stream], "the stream")
    runs = [packet_run(packet, number) for number, packet in enumerate(decoded.packets)]
    return Contents(InMemory(decoded.packets), runs, decoded.headers)


def _detect(name: str) -> str | None:
    """ObsPy's own detection would unpickle a stray file, and so run what is in it."""
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    for kind, entry in ENTRY_POINTS["waveform"].items():
        if kind == "PICKLE":
            continue
        try:
            group = f"obspy.plugin.waveform.{kind}"
            with python_warnings.catch_warnings(action="ignore"):
                if buffered_load_entry_point(entry.dist.name, group, "isFormat")(name):
                    return str(kind)
        except Exception:  # A detector that trips over a file has not recognised it.
            continue
    return None


def _decoded(traces: Any, streams: Sequence[StreamId | None], where: str) -> Decoded:
    named = [(trace, stream) for trace, stream in zip(traces, streams, strict=True) if stream]
    packets = [packet for trace, stream in named for packet in _packets(trace, stream)]
    return Decoded(packets, dict(_headers(named, where)))


def _stream(trace: Any) -> StreamId:
    stats = trace.stats
    name = station_id(safe_code(stats.network), safe_code(stats.station) or "UNNAMED")
    return name, safe_code(stats.location), safe_code(stats.channel)


def _rate(trace: Any) -> float:
    """SAC holds the interval in single precision, and ObsPy rounds that of 128 Hz to 7812 µs."""
    rate_hz = float(trace.stats.sampling_rate)
    interval_s = float(trace.stats.get("sac", {}).get("delta", 0))
    return rate_of(interval_s) if abs(interval_s * rate_hz - 1) < 2e-3 else rate_hz


def _packets(trace: Any, stream: StreamId) -> list[Packet]:
    if trace.data.dtype.kind not in "iuf" or not is_rate(_rate(trace)):
        return []
    samples = trace.data.astype(trace.data.dtype.newbyteorder("="), copy=False)
    return finite_packets(stream, trace.stats.starttime.ns, _rate(trace), samples)


def _headers(named: list[tuple[Any, StreamId]], where: str) -> Iterator[tuple[StreamId, Header]]:
    for trace, stream in named:
        if sac := trace.stats.get("sac"):
            values = (sac.get(key, float("nan")) for key in ("stlo", "stla", "cmpaz", "cmpinc"))
            yield stream, sac_header(where, False, *values)
