"""Conventional f-k of single windows (Kværna & Ringdahl 1986).

The semblance is Σ_b |Σ_n X_nb exp(−i k_b·r_n)|² / (N Σ |X_nb|²), where k_b grows with the bin's
frequency. The highest peaks of the `coarse_maps` are climbed with every bin steered at its own
frequency.
"""

import math
from functools import lru_cache

import numpy as np

from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.array.response import steering
from groundhum.processing.fk.coarse_maps import RADIAL, contenders, fill_maps, sum_products
from groundhum.processing.fk.grid import Grid
from groundhum.processing.numerics.arrays import Complexes, Floats, Integers
from groundhum.processing.numerics.jit import kernel, span
from groundhum.processing.numerics.lanes import LANES, load, total, whole, zeros
from groundhum.processing.numerics.trigonometry import cos_sin

_MOST_CONTENDERS = 4
_MOST_CLIMBS = 4
_STENCIL_STEP = 0.42
_STENCIL = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)], dtype=float)


def cvfk_peaks(grid: Grid, band: Complexes, scale: Floats, limit: float) -> tuple[Floats, Floats]:
    """Each window's highest peak within `limit` rad/m, on each of `FK_COMPONENTS`.

    `band` is (window, 3, station, bin), zero for a channel that is left out; `scale` is each bin's
    frequency over the band's centre. Returns the wavenumber at the centre, (window, 5, 2), and the
    semblance, (window, 5); NaN where there is no peak. Radial and transverse semblance are shares
    of the whole horizontal power.
    """
    windows, _, stations, bins = band.shape
    samples = np.zeros((windows, 3, 2, stations, whole(bins)), np.float32)
    samples[:, :, 0, :, :bins], samples[:, :, 1, :, :bins] = band.real, band.imag
    levers = np.zeros((2, *samples.shape[3:]), np.float32)
    levers[..., :bins] = -grid.geometry.centred_m.T[..., None] * scale
    pairs, stencil = _tables(grid)
    products = np.empty((windows, len(pairs), 8), np.float32)
    sum_products(samples, pairs, products)
    own, points = products[:, -stations:, ::2].copy(), grid.count(limit)
    maps = np.empty((windows, 5, whole(points // 2) // LANES, 2, LANES), np.float32)
    fill_maps(products, own.sum(axis=1), grid.pair_steering, grid.projection, maps)
    peaks = np.full((windows, 5, 3), np.nan)
    _find_peaks(
        maps,
        own,
        grid.points[:points],
        grid.neighbours,
        samples.reshape(windows, 3, 2, -1),
        levers.reshape(2, -1),
        stencil,
        _STENCIL_STEP * grid.step,
        float(limit),
        peaks,
    )
    return peaks[..., :2], peaks[..., 2]


@lru_cache(maxsize=2)
def _tables(grid: Grid) -> tuple[Integers, Complexes]:
    """The grid's pairs and then each station with itself; and the steering of the stencil."""
    positions_m = grid.geometry.centred_m
    pairs = np.vstack([grid.pairs, np.arange(len(positions_m))[:, None] * [1, 1]])
    return pairs, steering(positions_m, -_STENCIL_STEP * grid.step * _STENCIL)


@kernel
def _find_peaks(
    maps: Floats,
    own: Floats,
    points: Floats,
    neighbours: Integers,
    samples: Floats,
    levers: Floats,
    stencil: Complexes,
    reach: float,
    limit: float,
    peaks: Floats,
) -> None:
    """Writes east, north and semblance into `peaks` wherever enough stations have `own` power."""
    starts, logs = np.zeros(_MOST_CONTENDERS, np.int64), np.zeros(9)
    focused = np.zeros((2, 2, levers.shape[1]), np.float32)
    for w in range(len(maps)):
        for c in range(5):
            live, power, best = 0, 0.0, 0.0
            for n in range(own.shape[1]):
                level = own[w, n, c] if c < RADIAL else own[w, n, 1] + own[w, n, 2]
                live, power = live + (level != 0), power + level
            if live < MIN_ARRAY_STATIONS:
                continue
            for start in range(contenders(maps[w, c], len(points), neighbours, starts)):
                east, north, top = points[starts[start], 0], points[starts[start], 1], 0.0
                for _ in range(_MOST_CLIMBS):
                    _focus(samples[w], c, levers, np.float32(east), np.float32(north), focused)
                    _stencil_beams(focused, c, stencil, east / reach, north / reach, logs)
                    across, up, top, arrived = _summit(logs)
                    east, north = east + across * reach, north + up * reach
                    if arrived:
                        break
                if math.exp(top) > best and east * east + north * north <= limit * limit:
                    best = math.exp(top)
                    peaks[w, c, 0], peaks[w, c, 1] = east, north
                    peaks[w, c, 2] = min(best / (live * power), 1.0)


@kernel
def _focus(
    samples: Floats,
    component: int,
    levers: Floats,
    east: np.float32,
    north: np.float32,
    focused: Floats,
) -> None:
    """Takes a wave's delays out of the channels that a component is made of.

    `samples` and `focused` are (channel, real and imaginary, station and bin). `levers` give the
    phase of each of those for a unit wavenumber east, and north.
    """
    for channel in range(2 if component >= RADIAL else 1):
        source = 1 + channel if component >= RADIAL else component
        for i in range(levers.shape[1]):
            cos, sin = cos_sin(east * levers[0, i] + north * levers[1, i])
            real, imag = samples[source, 0, i], samples[source, 1, i]
            focused[channel, 0, i] = real * cos - imag * sin
            focused[channel, 1, i] = real * sin + imag * cos


@kernel
def _stencil_beams(
    focused: Floats, component: int, stencil: Complexes, east: float, north: float, logs: Floats
) -> None:
    """The log of the beam power on 3 × 3 points around the focus, given in stencil steps."""
    width = focused.shape[2] // stencil.shape[1]
    for point in span(0, 9):
        weights = (1.0, 0.0)
        if component >= RADIAL:
            x, y = east + _STENCIL[point, 0], north + _STENCIL[point, 1]
            length = math.sqrt(x * x + y * y)
            x, y = (x / length, y / length) if length > 0 else (0.0, 1.0)
            weights = (y, x) if component == RADIAL else (-x, y)
        power = zeros()
        for first in range(0, width, LANES):
            real = imag = zeros()
            for n in span(0, stencil.shape[1]):
                at = first + np.int64(n) * width
                a, b = load(focused, (0, 0, at)), load(focused, (0, 1, at))
                if component >= RADIAL:
                    a = weights[0] * a + weights[1] * load(focused, (1, 0, at))
                    b = weights[0] * b + weights[1] * load(focused, (1, 1, at))
                cos, sin = stencil[point, n].real, stencil[point, n].imag
                real, imag = real + (a * cos - b * sin), imag + (a * sin + b * cos)
            power += real * real + imag * imag
        logs[point] = math.log(total(power) + 1e-300)


@kernel
def _summit(z: Floats) -> tuple[float, float, float, bool]:
    """The way to the top of a 3 × 3 stencil, its height, and whether it lay within the stencil."""
    gx, gy = (z[7] - z[1]) / 2, (z[5] - z[3]) / 2
    xx, yy = z[7] + z[1] - 2 * z[4], z[5] + z[3] - 2 * z[4]
    xy = (z[8] + z[0] - z[6] - z[2]) / 4
    determinant = xx * yy - xy * xy
    if xx < 0 and determinant > 0:
        x, y = (xy * gy - yy * gx) / determinant, (xy * gx - xx * gy) / determinant
        far = max(abs(x), abs(y))
        if far <= 1:
            return x, y, z[4] + (gx * x + gy * y) / 2, True
        if far <= 3:
            return x, y, z[4], False
    best = 4
    for point in range(9):
        if z[point] > z[best]:
            best = point
    return best // 3 - 1.0, best % 3 - 1.0, z[best], best == 4
