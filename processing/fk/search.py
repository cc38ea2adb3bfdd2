"""Coarse-to-fine search for the peaks of a beamformer."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.arrays import Floats
from groundhum.processing.fk.beamformers import Beamformer
from groundhum.processing.fk.grid import Grid

# High-resolution peaks are narrower than the grid, which therefore misjudges their order.
_CONTENDERS = 6
_ZOOMS, _ZOOM = 5, 3
_STENCIL = np.mgrid[-2:3, -2:3].reshape(2, -1).T
# Stack × points × stations of one evaluation, which bounds its memory.
_MOST_PHASORS = 500_000


@dataclass(frozen=True)
class Peaks:
    """Highest first: `wavenumber` is (stack, peak, 2), `height` (stack, peak). NaN past the last.

    Two entries may have climbed to the same peak.
    """

    wavenumber: Floats
    height: Floats


def evaluate(grid: Grid, beamformer: Beamformer, k: Floats, stack: int) -> Floats:
    """`beamformer(k)`, a few points at a time."""
    size = max(_MOST_PHASORS // (stack * len(grid.geometry.positions_m)), 32)
    parts = [beamformer(k[..., at : at + size, :]) for at in range(0, k.shape[-2], size)]
    return np.concatenate(parts, axis=1)


def find_peaks(grid: Grid, beamformer: Beamformer, limit: Floats) -> Peaks:
    """The highest peaks of each map within its `limit` in rad/m; none where that is 0."""
    stack, count = len(limit), max(grid.count(limit.max()), _CONTENDERS)
    coarse = np.full((stack, count + 1), -np.inf, dtype=np.float32)
    coarse[:, :count] = evaluate(grid, beamformer, grid.points[:count], stack)
    is_peak = np.hypot(*grid.points[:count].T) <= limit[:, None] + grid.step
    for side in np.minimum(grid.neighbours[:count], count).T:
        is_peak &= coarse[:, :count] >= coarse[:, side]
    starts = np.argpartition(np.where(is_peak, -coarse[:, :count], np.inf), _CONTENDERS - 1)
    starts = starts[:, :_CONTENDERS]

    k, reach = grid.points[starts], grid.step / 2
    for _ in range(_ZOOMS):
        trials = (k[:, :, None] + reach * _STENCIL).reshape(stack, -1, 2)
        heights = evaluate(grid, beamformer, trials, stack).reshape(stack, _CONTENDERS, -1)
        k = k + reach * _STENCIL[heights.argmax(axis=2)]
        reach /= _ZOOM

    found = np.take_along_axis(is_peak, starts, axis=1)
    found &= np.linalg.norm(k, axis=2) < limit[:, None]
    height = np.where(found, heights.max(axis=2), np.nan)
    k[~found] = np.nan
    order = np.argsort(-height, axis=1)
    return Peaks(
        np.take_along_axis(k, order[:, :, None], axis=1), np.take_along_axis(height, order, axis=1)
    )
