"""A window of raw samples: what every source hands to the analysis."""

from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags


@dataclass(frozen=True)
class Segment:
    """`round(window_s * rate_hz)` samples of one channel as recorded, with no gap.

    The first is the sample nearest the window's start, and `start_ns` is its own time stamp.
    `flags` is the worst of those of the records that hold the samples.
    """

    samples: NDArray[Any]
    rate_hz: float
    start_ns: int
    flags: HeaderFlags = NO_FLAGS


@dataclass(frozen=True)
class Window:
    """`channels[3 * station + component]`, in the plan's station order and Z, N, E.

    A channel that lacks any sample of the window is None.
    """

    start_ns: int
    channels: tuple[Segment | None, ...]


class WindowSource(Protocol):
    def window(self, start_ns: int, length_s: float) -> Window:
        """The window that starts then."""
