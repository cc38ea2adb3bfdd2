"""The grid search for C_R, C_L and α (eq. 11 of Köhler et al. 2007)."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.jit import kernel


@dataclass(frozen=True)
class Search:
    """`best` (frequency, 3) indexes C_R, C_L and α. The rest are sections of the summed squares."""

    best: Integers
    rayleigh: Floats
    love: Floats
    alpha: Floats


def search(
    data: Floats,
    weights: Floats,
    rayleigh: Floats,
    love: Floats,
    alpha_steps: int,
    ranges: Integers,
) -> Search:
    """Minimise Σ (weights (model − data))² over the whole grid.

    data, weights   (frequency, ring, 3)
    rayleigh, love  (frequency, ring, 3, velocity): each wave's autocorrelations on its own.
    ranges          (frequency, 2, 2): the first and stop index of the C_R and of the C_L among
                    which `best` is chosen. The sections always cover every velocity.
    """
    count, velocities = len(data), rayleigh.shape[-1]
    found = Search(
        np.zeros((count, 3), dtype=np.int64),
        np.empty((count, velocities)),
        np.full((count, velocities), np.inf),
        np.full((count, alpha_steps + 1), np.inf),
    )
    for f in range(count):
        only_rayleigh = (rayleigh[f] - data[f, ..., None]) * weights[f, ..., None]
        only_love = (love[f, :, 1:] - data[f, :, 1:, None]) * weights[f, :, 1:, None]
        u, v = only_rayleigh[:, 1:].reshape(-1, velocities), only_love.reshape(-1, velocities)
        zz, uu, vv = (np.einsum("rv,rv->v", x, x) for x in (only_rayleigh[:, 0], u, v))
        sections = found.rayleigh[f], found.love[f], found.alpha[f]
        _minimise(zz, uu, vv, u.T @ v, ranges[f], found.best[f], *sections)
    return found


@kernel
def _minimise(
    zz: Floats,
    uu: Floats,
    vv: Floats,
    uv: Floats,
    ranges: Integers,
    best: Integers,
    rayleigh: Floats,
    love: Floats,
    alpha: Floats,
) -> None:
    """With the horizontal residuals u(C_R) of α = 1 and v(C_L) of α = 0, the residual of any α is
    α u + (1 − α) v. The misfit is a parabola in α, so its best step is the one nearest the vertex.
    """
    size, steps = len(zz), len(alpha) - 1
    misfit, step = np.empty(size), np.empty(size)
    least, best_row = np.inf, 0
    for r in range(size):
        for c in range(size):
            slope = vv[c] - uv[r, c]
            curvature = max(uu[r] - uv[r, c] + slope, 1e-30)
            step[c] = np.rint(min(max(slope / curvature, 0.0), 1.0) * steps)
            a = step[c] / steps
            misfit[c] = zz[r] + vv[c] + a * (a * curvature - 2 * slope)
        row_least = np.inf
        for c in range(size):
            love[c] = min(love[c], misfit[c])
            row_least = min(row_least, misfit[c])
        rayleigh[r] = row_least
        if row_least < rayleigh[best_row]:
            best_row = r
        if ranges[0, 0] <= r < ranges[0, 1] and row_least < least:
            for c in range(ranges[1, 0], ranges[1, 1]):
                if misfit[c] < least:
                    least = misfit[c]
                    best[0], best[1], best[2] = r, c, int(step[c])

    # The section in α needs only the C_R that could still lower it: few, after the best one.
    for turn in range(size):
        r = (best_row + turn) % size
        for index in range(steps + 1):
            a = index / steps
            fixed = zz[r] + a * a * uu[r]
            if max(rayleigh[r], zz[r]) < alpha[index]:
                lowest = alpha[index] - fixed
                for c in range(size):
                    lowest = min(lowest, (1 - a) * ((1 - a) * vv[c] + 2 * a * uv[r, c]))
                alpha[index] = lowest + fixed
