"""3c-MSPAC: C_R, C_L and α from the ring autocorrelations (Köhler et al. 2007)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.curves import Curve, Dispersion, Reason, Sections
from groundhum.processing.results.spac import Autocorrelations
from groundhum.processing.spac.fit import Fit, RingData, coherence, fit
from groundhum.processing.spac.model import equivalent_radii, love_rings, rayleigh_rings
from groundhum.processing.spac.search import search
from groundhum.processing.spac.sums import RingSums, plan_rings, ring_bands, ring_distances

_VELOCITY_RATIO = 1.03
# Aliases of a Bessel function lie further apart than this in ln C, up to its fourth zero.
_BRANCH = 0.2
# A few windows can agree by chance, and no ring fits better than its azimuths allow.
_LEAST_STD = 0.02
_FEWEST_WINDOWS = 3


@dataclass(frozen=True)
class _Limits:
    """For a valid value: its distance from the main fit's, its standard deviation, chance's part.

    The second is the rings' limit of resolution: it grows where their autocorrelations are flat,
    at long wavelengths, or have died away, at short ones. The third is a third of the first: where
    the record's parts scatter more, agreement with the main fit may be luck.
    """

    difference: float
    std: float
    chance: float


# Of ln C_R, ln C_L and α.
_LIMITS = (_Limits(0.05, 0.06, 0.015), _Limits(0.05, 0.06, 0.015), _Limits(0.08, 0.08, 0.025))


def mspac(plan: Plan, sums: RingSums, guide: Dispersion) -> tuple[Dispersion, Autocorrelations]:
    """C_R and C_L in m/s and the Love fraction 1 − α, and the autocorrelations that they fit.

    At each frequency they minimise eq. 11 of Köhler et al. (2007), over N rings of 3 components:

        E = √(Σ ((measured − modelled) / σ)² / 3N)

    with σ the scatter between windows. The main fit, `guide`, says which minimum is no alias. A
    value is valid where the rings resolve it and it agrees with a valid value of that fit.
    """
    refine = plan.settings.mspac.refine
    count = np.where(sums.windows >= _FEWEST_WINDOWS, sums.windows, np.nan)
    mean = sums.ratio / count
    std = np.sqrt(np.maximum(sums.ratio_squared - sums.ratio * mean, 0) / (count - 1))
    if refine:
        mean = sums.cross.sum(axis=0) / np.where(
            count > 0, sums.power.sum(axis=0, dtype=float), np.nan
        )
    data = _ring_data(plan, sums, mean, std)
    start, sections = _search_grid(plan, data, guide)
    best = fit(data, start, refine)

    vertical, horizontal = data.weights[..., :2].sum(axis=1).T > 0
    rayleigh = _curve(best, 0, vertical, guide.rayleigh)
    love = _curve(best, 1, horizontal, guide.love)
    fraction = _curve(best, 2, horizontal, guide.love_fraction)
    rings = plan_rings(plan)
    return (
        Dispersion(plan.frequency_hz, rayleigh, love, fraction, best.misfit, sections),
        Autocorrelations(
            frequency_hz=plan.frequency_hz,
            inner_m=np.array([ring.inner_m for ring in rings]),
            outer_m=np.array([ring.outer_m for ring in rings]),
            pairs=np.array([len(ring.pairs) for ring in rings], dtype=np.int32),
            largest_gap_deg=np.degrees([ring.largest_gap_rad for ring in rings]),
            mean=mean,
            std=std,
            fitted=np.where(np.isfinite(mean), best.fitted, np.nan),
            windows=sums.windows,
        ),
    )


def velocity_grid(plan: Plan) -> Floats:
    analysis, step = plan.settings.analysis, plan.settings.mspac.velocity_step_m_s
    low, high = analysis.min_velocity_m_s, analysis.max_velocity_m_s
    if step:
        return step * np.arange(max(math.floor(low / step), 1), math.ceil(high / step) + 1.0)
    return np.geomspace(low, high, math.ceil(math.log(high / low, _VELOCITY_RATIO)) + 1)


def _ring_data(plan: Plan, sums: RingSums, mean: Floats, std: Floats) -> RingData:
    present = np.isfinite(mean)
    inner, outer = _radii(
        plan,
        *(
            np.where(present, total / np.maximum(sums.windows, 1), whole)
            for total, whole in zip(
                (sums.distance, sums.distance_squared), ring_distances(plan), strict=True
            )
        ),
    )
    analysis = plan.settings.analysis
    # Half-overlapping Hann windows are all but independent; their segments are not.
    narrow = analysis.taper == "hann" and not plan.settings.mspac.window_periods
    independent = min((1 - analysis.overlap) * (2 if narrow else 1), 1)
    share = sums.power / np.where(present, sums.power.sum(axis=0), np.inf)
    ratios = sums.cross / np.where(sums.power > 0, sums.power, np.inf)
    deviations = share * (ratios - np.sum(share * ratios, axis=0))
    return RingData(
        angular_frequency=2 * np.pi * _centre_bins(plan) / plan.window_s,
        inner_m=inner,
        outer_m=outer,
        mean=np.where(present, mean, 0),
        weights=np.where(present, 1 / np.hypot(std, _LEAST_STD), 0),
        windows=sums.windows.max(axis=(1, 2), initial=1) * independent,
        # The folds' mean has taken up a part of their scatter.
        deviations=deviations / np.sqrt(np.maximum(1 - np.sum(share**2, axis=0), 0.1)),
    )


def _radii(plan: Plan, distance: Floats, distance_squared: Floats) -> tuple[Floats, Floats]:
    """The radii that model rings whose pairs have these means, (..., ring, component)."""
    if not plan.settings.mspac.refine:
        limits = np.array([(ring.inner_m, ring.outer_m) for ring in plan_rings(plan)])
        inner, outer = limits.reshape(-1, 2).T[..., None]
        return inner, outer
    # The model depends on f r alone, so the width of a band acts as a width of the ring.
    width = (np.ptp(ring_bands(plan), axis=1) / _centre_bins(plan))[:, None, None]
    variance = np.maximum(distance_squared - distance**2, 0) + (distance * width) ** 2 / 12
    return equivalent_radii(distance, np.sqrt(variance))


def _centre_bins(plan: Plan) -> Floats:
    return (ring_bands(plan).sum(axis=1) - 1) / 2


def _search_grid(plan: Plan, data: RingData, guide: Dispersion) -> tuple[Floats, Sections]:
    """The grid's best parameters on the guide's branch, and the misfit sections."""
    settings, velocity_m_s = plan.settings.mspac, velocity_grid(plan)
    steps = round(1 / settings.alpha_step)
    guided = np.log(np.column_stack([guide.rayleigh.value, guide.love.value]))
    scale = np.ones((len(guided), 2))
    if settings.refine:
        # Without Love waves, or without horizontals, the guide has only a C_R.
        love = np.where(np.isnan(guided[:, 1]), guided[:, 0], guided[:, 1])
        alpha = 1 - np.nan_to_num(guide.love_fraction.value)
        scale = np.nan_to_num(coherence(data, np.column_stack([guided[:, 0], love, alpha])), nan=1)
    factor = scale[:, None, [0, 1, 1]]
    found = search(
        data.mean / factor,
        data.weights * factor,
        *_tables(plan),
        steps,
        _branch(np.log(velocity_m_s), guided),
    )
    points = np.count_nonzero(data.weights, axis=(1, 2))[:, None]
    rayleigh, love, alpha = (
        np.sqrt(np.maximum(squares, 0) / np.where(points, points, np.nan)).astype(np.float32)
        for squares in (found.rayleigh, found.love, found.alpha)
    )
    start = np.column_stack(
        [np.log(velocity_m_s[found.best[:, :2]]), found.best[:, 2] / steps, scale]
    )
    return start, Sections(velocity_m_s, np.linspace(0, 1, steps + 1), rayleigh, love, alpha)


def _branch(grid: Floats, guided: Floats) -> Integers:
    """The range of the grid around each guiding value; all of it where there is none."""
    first = np.searchsorted(grid, np.nan_to_num(guided - _BRANCH, nan=-np.inf))
    stop = np.searchsorted(grid, np.nan_to_num(guided + _BRANCH, nan=np.inf))
    first = np.minimum(first, len(grid) - 1)
    return np.stack([first, np.maximum(stop, first + 1)], axis=-1)


@lru_cache(maxsize=2)
def _tables(plan: Plan) -> tuple[Floats, Floats]:
    """Each wave's autocorrelations (frequency, ring, 3, velocity), with every station present."""
    inner, outer = _radii(plan, *ring_distances(plan))
    wavenumber = 2 * np.pi * _centre_bins(plan) / plan.window_s / velocity_grid(plan)[:, None]
    rayleigh, love = (wave(wavenumber, inner, outer) for wave in (rayleigh_rings, love_rings))
    rayleigh, love = (np.moveaxis(each, 0, -1).astype(np.float32, "C") for each in (rayleigh, love))
    return rayleigh, love


def _curve(best: Fit, parameter: int, measured: Flags, guide: Curve) -> Curve:
    """Valid where the guide is, if the rings agree with it and fix the value on their own."""
    found, std = np.where(measured, [best.parameters[:, parameter], best.std[:, parameter]], np.nan)
    limits = _LIMITS[parameter]
    uncertain = (std > limits.std) | (best.chance[:, parameter] > limits.chance)
    if parameter == 2:
        value, difference = 1 - found, 1 - found - guide.value
    else:
        value, difference = np.exp(found), found - np.log(guide.value)
        std = std * value
    reason = np.select(
        [~guide.valid, ~measured, np.abs(difference) > limits.difference, uncertain],
        [guide.reason, Reason.NO_DATA, Reason.METHODS_DISAGREE, Reason.UNCERTAIN],
        Reason.VALID,
    )
    return Curve(value, std, reason.astype(guide.reason.dtype))
