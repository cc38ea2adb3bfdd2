"""Coarse-to-fine search for the peaks of a beamformer."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.fk.beamformers import Beamformer
from groundhum.processing.fk.grid import Grid
from groundhum.processing.numerics.arrays import Flags, Floats, Integers

# High-resolution peaks are narrower than the grid, which therefore misjudges their order and may
# show the second of two close peaks only as a shoulder of the first.
_PEAKS, _SHOULDERS = 6, 2
_ZOOMS, _ZOOM = 5, 2.5
_STENCIL = np.mgrid[-2:3, -2:3].reshape(2, -1).T
# Of one evaluation, which bounds its memory.
_MOST_POINTS = 1024


@dataclass(frozen=True)
class Peaks:
    """Highest first, then NaN: `wavenumber` is (stack, peak, 2), `height` (stack, peak)."""

    wavenumber: Floats
    height: Floats


def evaluate(beamformer: Beamformer, k: Floats) -> Floats:
    """`beamformer(k)`, a few points at a time."""
    firsts = range(0, k.shape[-2], _MOST_POINTS)
    return np.hstack([beamformer(k[..., at : at + _MOST_POINTS, :]) for at in firsts])


def find_peaks(grid: Grid, beamformer: Beamformer, limit: Floats) -> Peaks:
    """The highest peaks of each map within its `limit` in rad/m; none where that is 0."""
    stack, count = len(limit), grid.count(max(limit.max(), grid.step))
    coarse = np.full((stack, count + 1), -np.inf, dtype=np.float32)
    coarse[:, :count] = evaluate(beamformer, grid.points[:count])
    is_peak = np.ones((stack, count), dtype=bool)
    for side in np.minimum(grid.neighbours[:count], count).T:
        is_peak &= coarse[:, :count] >= coarse[:, side]
    inside = grid.radii[:count] <= limit[:, None] + grid.step
    on_peaks = _highest(coarse[:, :count], inside & is_peak, _PEAKS)
    starts = np.hstack([on_peaks, _highest(coarse[:, :count], inside & ~is_peak, _SHOULDERS)])

    k, reach = grid.points[starts], grid.step / 3
    settled = np.take_along_axis(is_peak, starts, axis=1)
    for _ in range(_ZOOMS):
        trials = (k[:, :, None] + reach * _STENCIL).reshape(stack, -1, 2)
        heights = evaluate(beamformer, trials).reshape(*starts.shape, -1)
        move = _STENCIL[heights.argmax(axis=2)]
        settled |= np.abs(move).max(axis=2) < 2
        k = k + reach * move
        reach /= _ZOOM

    found = settled & (starts >= 0) & (np.linalg.norm(k, axis=2) < limit[:, None])
    together = np.linalg.norm(k[:, :, None] - k[:, None], axis=3) < grid.step / 4
    found &= ~np.tril(together & found[:, None], -1).any(axis=2)
    height = np.where(found, heights.max(axis=2), np.nan)
    k[~found] = np.nan
    order = np.argsort(-height, axis=1)
    return Peaks(
        np.take_along_axis(k, order[:, :, None], axis=1), np.take_along_axis(height, order, axis=1)
    )


def _highest(heights: Floats, among: Flags, count: int) -> Integers:
    """(stack, count) point numbers; −1 where there are too few."""
    points = np.argpartition(np.where(among, -heights, np.inf), count - 1)[:, :count]
    return np.where(np.take_along_axis(among, points, axis=1), points, -1)
