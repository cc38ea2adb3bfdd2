"""What each waveform format gives the index: parts that can be read alone, and their runs."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.packet import Packet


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
    """What a SAC file says of its sensor. `y` and `x` are `stla` and `stlo`."""

    where: str
    x: float | None
    y: float | None
    azimuth_deg: float | None
    dip_deg: float | None


def finite_packets(
    stream: StreamId, start_ns: int, rate_hz: float, samples: NDArray[Any]
) -> list[Packet]:
    """The stretches of a trace that are neither masked, NaN nor infinite."""
    values = np.ma.getdata(samples)
    if values.dtype.kind != "f" and not np.ma.is_masked(samples):
        return [Packet(*stream, start_ns, rate_hz, values)]
    good = np.isfinite(values) & ~np.ma.getmaskarray(samples)
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    return [
        Packet(*stream, start_ns + round(first * 1e9 / rate_hz), rate_hz, values[first:stop])
        for first, stop in edges.tolist()
    ]
