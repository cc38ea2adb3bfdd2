"""A run of samples on its way from a server or a simulator to the buffer."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags


@dataclass(frozen=True)
class Packet:
    """`station` is `NET.STA` (`STA` without a network); `start_ns` is the first sample's stamp."""

    station: str
    location: str
    channel: str
    start_ns: int
    rate_hz: float
    samples: NDArray[Any]
    flags: HeaderFlags = NO_FLAGS

    @property
    def end_ns(self) -> int:
        """When the sample after the last is due."""
        return self.start_ns + round(len(self.samples) * 1e9 / self.rate_hz)
