"""What each waveform format gives the index: parts that can be read alone, and their runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet
from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags

#: Times beyond this (the year 2200) come from a damaged header, and would overflow the index.
LAST_NS = 7_258_118_400 * 10**9


class Run(NamedTuple):
    """Samples of one stream without a gap, in the part of a file at `offset` and `length`."""

    stream: StreamId
    rate_hz: float
    start_ns: int
    end_ns: int
    offset: int
    length: int


class Recording(Protocol):
    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        """The samples of one part. What cannot be read is left out, and told to `damaged`."""


@dataclass(frozen=True)
class Header:
    """What a file says of its sensor.

    `y` and `x` are SAC's `stla` and `stlo`, in double precision if `is_double`. `position_m` is
    east and north, from a format that states its unit of length.
    """

    where: str
    x: float | None = None
    y: float | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    is_double: bool = False
    position_m: tuple[float, float] | None = None


@dataclass(frozen=True)
class Contents:
    """Of one file. Unless it `is_timed`, its times count from its first sample."""

    recording: Recording
    runs: Iterable[Run]
    headers: Mapping[StreamId, Header] = field(default_factory=dict)
    is_timed: bool = True


@dataclass(frozen=True)
class Decoded:
    """All the samples of a file that can only be read at once."""

    packets: Sequence[Packet]
    headers: Mapping[StreamId, Header] = field(default_factory=dict)
    is_timed: bool = True


#: Takes what the settings supply, and a set for its warnings. Gives None for a file of another
#: format, and raises ValueError for one of its own that it cannot read.
Decoder = Callable[[Path, WaveformSettings, set[str]], Decoded | None]


@dataclass(frozen=True)
class WholeFile:
    """A file of one part."""

    path: Path
    decode: Decoder
    given: WaveformSettings

    def read(self, offset: int, length: int, damaged: set[str]) -> list[Packet]:
        try:
            decoded = self.decode(self.path, self.given, set())
        except ValueError as error:
            raise GroundhumError(f"{self.path}: can no longer be read: {error}") from None
        return list(decoded.packets) if decoded else []


def whole_file(
    decode: Decoder, path: Path, given: WaveformSettings, warnings: set[str]
) -> Contents | None:
    decoded = decode(path, given, warnings)
    if decoded is None:
        return None
    runs = [packet_run(packet, 0) for packet in decoded.packets]
    return Contents(WholeFile(path, decode, given), runs, decoded.headers, decoded.is_timed)


def packet_run(packet: Packet, offset: int) -> Run:
    check_times(packet.rate_hz, packet.start_ns, len(packet.samples))
    stream = packet.station, packet.location, packet.channel
    return Run(stream, packet.rate_hz, packet.start_ns, packet.end_ns, offset, 1)


def is_rate(rate_hz: float) -> bool:
    """False for what only a damaged header holds."""
    return 1e-6 < rate_hz < 1e9


def check_times(rate_hz: float, start_ns: float, count: int) -> None:
    if not is_rate(rate_hz):
        raise ValueError(f"its sample rate of {rate_hz:g} Hz is impossible")
    if not -LAST_NS < start_ns <= start_ns + count * 1e9 / rate_hz < LAST_NS:
        raise ValueError("its times are impossible")


def finite_packets(
    stream: StreamId,
    start_ns: int,
    rate_hz: float,
    samples: NDArray[Any],
    flags: HeaderFlags = NO_FLAGS,
) -> list[Packet]:
    """The stretches of a trace that are neither masked, NaN nor infinite."""
    values, mask = np.asarray(samples), getattr(samples, "mask", np.False_)
    if not mask.any() and (values.dtype.kind != "f" or np.isfinite(values).all()):
        return [Packet(*stream, start_ns, rate_hz, values, flags)] if len(values) else []
    good = np.isfinite(values) & ~mask
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    return [
        Packet(*stream, start_ns + round(first * 1e9 / rate_hz), rate_hz, values[first:stop], flags)
        for first, stop in edges.tolist()
    ]
