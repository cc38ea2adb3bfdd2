"""A window: the raw samples that every source hands to the analysis, and their spectra."""

from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers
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


@dataclass(frozen=True)
class Spectra:
    """One window, transformed once for every method. Bin b is at b / window_s Hz.

    Components are up, north and east, with responses, corrections and sub-sample offsets taken
    out; the sign convention is NumPy's, so a delay τ multiplies by exp(−2πi f τ). A station has two
    groups of channels, the vertical and the horizontal pair, which are used or left out apart.

    values    (station, 3, bin) complex64; |values|² is a one-sided power density. Zero where the
              group is not used, and from the station's `bins` up.
    balanced  like `values`, for array methods: station gains and the level of the window are
              divided out, and tones are zeroed. North and east share one factor.
    bins      (station,) how many bins lie safely below the station's Nyquist frequency.
    state     (station, 2) index into WINDOW_STATES for each group; 0 is used.
    usable    (frequency, station, 2) whether a group enters the band of each plan frequency.
    power     (frequency, station, 3) mean |values|² in each band.
    excess    (2, bin) the array's power in each group over its smoothed level; 0 if unknown.
    kept      (bin,) False where a tone was zeroed.
    flags     (station, 2) the worst `HeaderFlags` of the station's channels.
    mistimed  (station,) whether its digitiser's doubt of the time keeps it out of `usable`. Its
              `values` still serve H/V.
    """

    start_ns: int
    values: Complexes
    balanced: Complexes
    bins: Integers
    state: Integers
    usable: Flags
    power: Floats
    excess: Floats
    kept: Flags
    flags: Integers
    mistimed: Flags
