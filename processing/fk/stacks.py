"""The stacking schemes of Scherbaum, Hinzen & Ohrnberger (2003)."""

import math

import numpy as np
from scipy.special import j0

from groundhum.processing.array.plan import Plan
from groundhum.processing.fk.grid import search_grid, search_limits
from groundhum.processing.fk.matrices import Matrices
from groundhum.processing.fk.sums import FkSums, velocity_axis
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.fk import Stacks

_BEST_SHARE = 0.2
_SAMPLES_PER_STEP = 6


def stacks(plan: Plan, sums: FkSums, vertical: Matrices, stacked_maps_m_s: Floats) -> Stacks:
    """A beam is linear in its matrix, so the stack of the windows' maps is CVFK2's map."""
    return Stacks(
        stacked_maps_m_s,
        _mean_of_best(plan, sums, 1.0),
        _mean_of_best(plan, sums, _BEST_SHARE),
        _azimuthal(plan, vertical),
    )


def _mean_of_best(plan: Plan, sums: FkSums, share: float) -> Floats:
    """The velocity of the mean slowness of this share of the picks, by falling semblance."""
    picks, slowness = sums.class_picks[:, ::-1], sums.class_slowness[:, ::-1]
    better = np.cumsum(picks, axis=1) - picks
    taken = np.clip(share * picks.sum(axis=1, keepdims=True) - better, 0, picks)
    count, total = taken.sum(axis=1), (taken * slowness / np.maximum(picks, 1)).sum(axis=1)
    return count / np.where(total * plan.settings.analysis.max_velocity_m_s > count, total, np.nan)


def _azimuthal(plan: Plan, vertical: Matrices) -> Floats:
    """Over a circle of radius k the beam averages to Σ_ij Re R_ij J₀(k d_ij) / N²."""
    grid, (i, j) = search_grid(plan), plan.geometry.pairs.T
    k = np.linspace(0, grid.radius, _SAMPLES_PER_STEP * math.ceil(grid.radius / grid.step))
    pairs = vertical.matrix[:, i, j].real @ j0(np.outer(plan.geometry.distances_m, k))
    stations = np.where(vertical.live.any(axis=1), vertical.live.sum(axis=1), np.nan)[:, None]
    means = (stations + 2 * pairs) / stations**2
    wanted = 2 * math.pi * np.outer(plan.frequency_hz, 1 / velocity_axis(plan))
    stack = np.array([np.interp(at, k, mean) for at, mean in zip(wanted, means, strict=True)])
    return np.where(wanted <= search_limits(plan)[:, None], stack, np.nan).astype(np.float32)
