"""What an inversion is asked to explain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.results.curves import Curve
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Branch

# Body waves and Love waves move the H/V peak off the ellipticity's by about this share.
_PEAK_ERROR = 0.05
# Points of two deployments closer than this in log frequency are one point.
_SAME_FREQUENCY = 0.02


@dataclass(frozen=True)
class Ellipticity:
    """H/V of the Rayleigh waves alone: the measured ratio without the Love waves' share."""

    frequency_hz: Floats
    value: Floats
    std: Floats


@dataclass(frozen=True)
class Observations:
    """Valid points by rising frequency, and the H/V peak and trough (NaN where there is none).

    `extreme_error` is the relative standard deviation of those two frequencies.
    """

    branches: tuple[Branch, ...]
    peak_hz: float = math.nan
    trough_hz: float = math.nan
    extreme_error: float = _PEAK_ERROR
    ellipticity: Ellipticity | None = None

    def fundamental(self, name: str) -> Floats:
        """One field of every fundamental-mode branch, end to end."""
        return np.concatenate([getattr(each, name) for each in self.branches if each.mode == 0])

    @property
    def wavelength_m(self) -> Floats:
        return self.fundamental("velocity_m_s") / self.fundamental("frequency_hz")


def observe(results: Results) -> Observations:
    """The valid points of an analysis."""
    dispersion, field, hv = results.dispersion, results.wavefield, results.hv
    if dispersion is None:
        return Observations(())
    frequency_hz = dispersion.frequency_hz
    curves = [("rayleigh", 0, dispersion.rayleigh), ("love", 0, dispersion.love)]
    curves += field.higher_modes if field else []
    branches = tuple(
        Branch(wave, mode, *_valid(frequency_hz, curve))
        for wave, mode, curve in curves
        if curve.valid.any()
    )
    shape = None
    if hv.ellipticity is not None and hv.ellipticity.valid.any():
        shape = Ellipticity(*_valid(frequency_hz, hv.ellipticity))
    error = math.hypot(_PEAK_ERROR, np.nan_to_num(hv.f0_log_std))
    trough_hz = hv.trough_hz if hv.f0_clear else math.nan
    return Observations(branches, hv.clear_f0_hz, trough_hz, error, shape)


def _valid(frequency_hz: Floats, curve: Curve) -> tuple[Floats, Floats, Floats]:
    columns = np.array([frequency_hz, curve.value, curve.std], dtype=np.float64)[:, curve.valid]
    return columns[0], columns[1], columns[2]


def merge(deployments: Sequence[Observations]) -> Observations:
    """One curve for each mode from several deployments at a site. The first H/V peak counts."""
    kinds: dict[tuple[str, int], list[Floats]] = {}
    for branch in (branch for each in deployments for branch in each.branches):
        points = np.array([branch.frequency_hz, branch.velocity_m_s, branch.std_m_s])
        kinds.setdefault((branch.wave, branch.mode), []).append(points)
    merged = []
    for (wave, mode), same in kinds.items():
        columns = np.concatenate(same, axis=1)
        branch = Branch(wave, mode, *columns[:, np.argsort(columns[0], kind="stable")])
        merged.append(pool(branch, _SAME_FREQUENCY) if len(same) > 1 else branch)
    with_peak = next((each for each in deployments if each.peak_hz > 0), deployments[0])
    return replace(with_peak, branches=tuple(merged))


def pool(branch: Branch, width: float) -> Branch:
    """Average points that lie within `width` in log frequency, weighted by their precision.

    Neighbours share their errors, so the average is no more precise than its best point, and less
    where the points disagree by more than the slope of a dispersion curve can explain.
    """
    log_hz, log_m_s = np.log(branch.frequency_hz), np.log(branch.velocity_m_s)
    error = np.maximum(branch.std_m_s / branch.velocity_m_s, 1e-4)
    starts = _group_starts(log_hz, width)
    counts = np.diff(starts, append=len(log_hz))

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(values / error**2, starts) / np.add.reduceat(error**-2, starts)

    def variance(values: Floats) -> Floats:
        return mean((values - np.repeat(mean(values), counts)) ** 2)

    disagreement = np.maximum(variance(log_m_s) - 4 * variance(log_hz), 0)
    pooled = np.sqrt(np.minimum.reduceat(error, starts) ** 2 + disagreement)
    velocity = np.exp(mean(log_m_s))
    return Branch(branch.wave, branch.mode, np.exp(mean(log_hz)), velocity, pooled * velocity)


def _group_starts(values: Floats, width: float) -> Integers:
    following = np.searchsorted(values, values + width, side="right")
    starts = [0]
    while following[starts[-1]] < len(values):
        starts.append(following[starts[-1]])
    return np.array(starts)
