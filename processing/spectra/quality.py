"""Windows used and rejected, mean spectra and persistent tones, summed over windows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.arrays import Flags, Floats, Integers, Sums, axes
from groundhum.processing.results.findings import WINDOW_STATES, Finding, Quality, with_all_states
from groundhum.processing.spectra.balance import LOWEST_TONE_HZ, TONE_EXCESS
from groundhum.processing.spectra.header_flags import count_flags
from groundhum.processing.spectra.window import Spectra
from groundhum.processing.spectra.window_quality import GAP, MISTIMED, USED

# Mean power of a bin over that of its surroundings. Ground resonances are wider than the
# surroundings that are compared, and 8 windows of noise reach this in under 1 bin in 10⁵.
_PERSISTENT_EXCESS = 3.5
_LEAST_WINDOWS = 8
_SURROUNDING_BINS = 10
#: A band is a machine's where tones hold this share of what is left of it, or cost it this share.
_TONE_SHARE = 0.4


@dataclass(frozen=True)
class QualitySums(Sums):
    """`excess` is each bin's power over the window's level, capped at the tone threshold;
    `kept_excess` leaves out the windows in which the bin was zeroed. `flags` follows
    `header_flags.COUNTS`, and is None in sums that were stored without it."""

    windows: Integers = axes("station", "window_state")
    log_power: Floats = axes("frequency", "station", "component")
    power_windows: Integers = axes("frequency", "station", "component")
    excess: Floats = axes("group", "bin")
    kept_excess: Floats = axes("group", "bin")
    bin_windows: Integers = axes("group", "bin")
    kept_windows: Integers = axes("group", "bin")
    flags: Integers | None = field(default=None, metadata={"axes": ("station", "flag_count")})

    def __post_init__(self) -> None:
        object.__setattr__(self, "windows", with_all_states(self.windows))

    def __add__(self, other: Self) -> Self:
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return type(self)(*(b if a is None else a if b is None else a + b for a, b in pairs))


def station_states(spectra: Spectra) -> Integers:
    """(station,): the worse state of its groups. One that is missing whole is no fault,
    since a station may have a vertical only."""
    state = spectra.state
    one_missing = (state == GAP).sum(axis=1) == 1
    worse = np.where(one_missing[:, None] & (state == GAP), USED, state).max(axis=1)
    return np.where(spectra.mistimed, MISTIMED, worse)


def quality_sums(plan: Plan, windows: Sequence[Spectra]) -> QualitySums:
    stations, frequencies = len(plan.stations), len(plan.frequency_hz)
    states = np.array([station_states(w) for w in windows]).reshape(-1, stations, 1)
    power = np.array([w.power for w in windows]).reshape(-1, frequencies, stations, 3)
    bins = np.array([w.bins for w in windows]).reshape(-1, 1, stations, 1)
    measured = (power > 0) & (plan.bands[:, 1, None, None] <= bins)
    excess = np.array([w.excess for w in windows]).reshape(-1, 2, plan.bin_count)
    kept = np.array([w.kept for w in windows], dtype=bool).reshape(-1, 1, plan.bin_count)
    flags = np.array([w.flags for w in windows], dtype=np.int64).reshape(-1, stations, 2)
    return QualitySums(
        (states == np.arange(len(WINDOW_STATES))).sum(axis=0),
        np.log(np.where(measured, power, 1)).sum(axis=0),
        measured.sum(axis=0),
        np.minimum(excess, TONE_EXCESS).sum(axis=0, dtype=np.float32),
        (excess * kept).sum(axis=0, dtype=np.float32),
        (excess > 0).sum(axis=0, dtype=np.int32),
        ((excess > 0) & kept).sum(axis=0, dtype=np.int32),
        count_flags(flags, states[..., 0] != GAP),
    )


def quality(plan: Plan, sums: QualitySums) -> Quality:
    """The spectra are geometric means over windows, which a few transients do not move."""
    with np.errstate(invalid="ignore"):
        density = np.exp(sums.log_power / sums.power_windows)
    excess = _persistent_excess(plan, sums).max(axis=0)
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(excess, 3), 7)
    peaks = np.flatnonzero((excess > _PERSISTENT_EXCESS) & (neighbours.argmax(axis=1) == 3))
    weights = np.where(neighbours[peaks] > _PERSISTENT_EXCESS, neighbours[peaks], 0)
    tones_hz = (peaks + weights @ np.arange(-3, 4) / weights.sum(axis=1)) / plan.window_s
    return Quality(sums.windows, plan.frequency_hz, density.transpose(1, 2, 0), tones_hz)


def tone_bands(plan: Plan, sums: QualitySums) -> Flags:
    """(frequency, 2): the bands of each group that a tone dominates, or has mostly taken away."""
    is_tone = _persistent_excess(plan, sums) > _PERSISTENT_EXCESS

    def in_bands(per_bin: np.ndarray) -> Floats:
        running = np.pad(np.cumsum(per_bin, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
        return (running[:, plan.bands[:, 1]] - running[:, plan.bands[:, 0]]).T

    dominated = in_bands(sums.kept_excess * is_tone) > _TONE_SHARE * in_bands(sums.kept_excess)
    emptied = in_bands(sums.kept_windows) < _TONE_SHARE * in_bands(sums.bin_windows)
    return dominated | emptied


def tone_findings(tones_hz: Floats) -> tuple[Finding, ...]:
    return tuple(
        Finding(
            "", "tone", round(float(hz), 2), "Hz", f"A machine tone at {hz:.2f} Hz is kept out."
        )
        for hz in tones_hz
    )


def _persistent_excess(plan: Plan, sums: QualitySums) -> Floats:
    """(2, bin) mean power over the median of the surroundings; 0 where that cannot show a tone."""
    mean = sums.excess / np.maximum(sums.bin_windows, 1)
    padded = np.pad(mean, ((0, 0), (_SURROUNDING_BINS,) * 2), mode="reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _SURROUNDING_BINS + 1, axis=1)
    usual = np.sort(around, axis=2)[:, :, _SURROUNDING_BINS]
    above_microseism = np.arange(plan.bin_count) >= LOWEST_TONE_HZ * plan.window_s
    is_judged = (sums.bin_windows >= _LEAST_WINDOWS) & above_microseism
    return np.where(is_judged, mean / np.maximum(usual, 1), 0)
