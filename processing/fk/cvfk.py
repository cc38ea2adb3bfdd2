"""Conventional f-k of single windows (Kværna & Ringdahl 1986).

The semblance is Σ_b |Σ_n X_nb exp(−i k_b·r_n)|² / (N Σ |X_nb|²), where k_b grows with the bin's
frequency. One matrix product gives coarse maps steered at the band's centre; their highest peaks
are then climbed with every bin steered at its own frequency.
"""

import math

import numpy as np

from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.array.response import steering
from groundhum.processing.fk.grid import Grid
from groundhum.processing.numerics.arrays import Complexes, Floats, Integers
from groundhum.processing.numerics.jit import kernel, span
from groundhum.processing.numerics.trigonometry import cos_sin

_RADIAL, _TRANSVERSE = 3, 4
# A peak between grid points can look this much lower than it is, measured from the map's mean.
_CONTENDER = 0.8
_MOST_CONTENDERS = 4
_MOST_CLIMBS = 4
_STRETCH = 128
_STENCIL_STEP = 0.42
_STENCIL = np.array([(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)], dtype=float)


def cvfk_peaks(grid: Grid, band: Complexes, scale: Floats, limit: float) -> tuple[Floats, Floats]:
    """Each window's highest peak within `limit` rad/m, on each of `FK_COMPONENTS`.

    `band` is (window, 3, station, bin), zero for a channel that is left out; `scale` is each bin's
    frequency over the band's centre. Returns the wavenumber at the centre, (window, 5, 2), and the
    semblance, (window, 5); NaN where there is no peak. Radial and transverse semblance are shares
    of the whole horizontal power.
    """
    band = np.ascontiguousarray(band, dtype=np.complex64)
    windows, _, stations, _ = band.shape
    channels = band.reshape(windows, 3 * stations, -1)
    cross = channels @ channels.conj().swapaxes(1, 2)
    power = np.diagonal(cross, axis1=1, axis2=2).real.reshape(windows, 3, stations)
    power = np.concatenate([power, *[power[:, 1:2] + power[:, 2:]] * 2], axis=1)
    live = np.count_nonzero(power, axis=2)
    total = np.where(live >= MIN_ARRAY_STATIONS, power.sum(axis=2), 0).astype(np.float64)

    maps = _coarse_maps(grid, cross, grid.count(limit))
    positions, reach = grid.geometry.centred_m, _STENCIL_STEP * grid.step
    peaks = np.full((windows, 5, 3), np.nan)
    _find_peaks(
        maps,
        maps.max(axis=2),
        total,
        grid.points,
        grid.neighbours,
        band,
        positions,
        steering(positions, -reach * _STENCIL),
        np.asarray(scale, dtype=np.float64),
        reach,
        float(limit),
        peaks,
    )
    return peaks[..., :2], np.minimum(peaks[..., 2] / (live * total + 1e-300), 1)


def _coarse_maps(grid: Grid, cross: Complexes, count: int) -> Floats:
    """(window, 5, point): beam power less that of incoherent stations."""
    windows, stations = len(cross), cross.shape[1] // 3
    blocks = cross.reshape(windows, 3, stations, 3, stations)
    i, j = grid.pairs.T
    mixed = blocks[:, 1, i, 2, j] + blocks[:, 2, i, 1, j]
    pairs = np.stack([*(blocks[:, c, i, c, j] for c in range(3)), mixed], axis=1)
    parts = np.stack([pairs.real, pairs.imag]).reshape(2, 4 * windows, -1)
    beams = parts @ grid.pair_steering[:, :, : count // 2]
    even, odd = beams.reshape(2, windows, 4, -1)

    # Projected on a direction, a station's own power depends on that direction too.
    own = np.einsum("wanbn->wab", blocks).real
    excess = (own[:, 1, 1] - own[:, 2, 2]) / 2
    own = np.column_stack([excess, -excess, 2 * own[:, 1, 2]])
    maps = np.empty((windows, 5, count), dtype=np.float32)
    _unfold(even, odd, own, grid.projection, maps)
    return maps


@kernel
def _unfold(even: Floats, odd: Floats, own: Floats, projection: Floats, maps: Floats) -> None:
    """Maps at k and −k from the even and odd parts of the beams of ZZ, NN, EE and NE + EN."""
    for w in range(maps.shape[0]):
        for c in range(3):
            for p in range(even.shape[2]):
                maps[w, c, 2 * p] = even[w, c, p] + odd[w, c, p]
                maps[w, c, 2 * p + 1] = even[w, c, p] - odd[w, c, p]
        for p in range(even.shape[2]):
            level, tilt = np.float32(0), np.float32(0)
            for c in range(3):
                level += projection[c, p] * (even[w, c + 1, p] + own[w, c])
                tilt += projection[c, p] * odd[w, c + 1, p]
            maps[w, _RADIAL, 2 * p], maps[w, _RADIAL, 2 * p + 1] = level + tilt, level - tilt
        for p in range(maps.shape[2]):
            maps[w, _TRANSVERSE, p] = maps[w, 1, p] + maps[w, 2, p] - maps[w, _RADIAL, p]


@kernel
def _find_peaks(
    maps: Floats,
    tops: Floats,
    total: Floats,
    points: Floats,
    neighbours: Integers,
    band: Complexes,
    positions: Floats,
    stencil: Complexes,
    scale: Floats,
    reach: float,
    limit: float,
    peaks: Floats,
) -> None:
    """Writes east, north and beam power into `peaks` wherever `total` power is not zero."""
    starts = np.empty(_MOST_CONTENDERS, dtype=np.int64)
    stations, bins = band.shape[2], band.shape[3]
    # Padded with zeros to whole vectors, since a loop's remainder would cost more than the rest.
    width = -(-bins // 8) * 8
    samples = np.zeros((3, 2, stations * width), dtype=np.float32)
    focused = np.empty((2, 2, stations * width), dtype=np.float32)
    levers = np.zeros((2, stations * width), dtype=np.float32)
    for n in range(stations):
        for b in range(bins):
            for axis in range(2):
                levers[axis, n * width + b] = -positions[n, axis] * scale[b]
    beam = np.empty((2, width), dtype=np.float32)
    logs = np.empty(9)
    for w in range(band.shape[0]):
        for c in range(3):
            for n in range(stations):
                for b in range(bins):
                    samples[c, 0, n * width + b] = band[w, c, n, b].real
                    samples[c, 1, n * width + b] = band[w, c, n, b].imag
        for c in range(5):
            if total[w, c] == 0:
                continue
            best = 0.0
            for start in range(_contenders(maps[w, c], tops[w, c], neighbours, starts)):
                east, north, height = points[starts[start], 0], points[starts[start], 1], 0.0
                for _ in range(_MOST_CLIMBS):
                    _focus(samples, c, levers, np.float32(east), np.float32(north), focused)
                    _stencil_beams(focused, c, stencil, east / reach, north / reach, beam, logs)
                    across, up, top, arrived = _summit(logs)
                    east, north, height = east + across * reach, north + up * reach, math.exp(top)
                    if arrived:
                        break
                if height > best and math.hypot(east, north) <= limit:
                    best = height
                    peaks[w, c, 0], peaks[w, c, 1], peaks[w, c, 2] = east, north, height


@kernel
def _contenders(heights: Floats, top: float, neighbours: Integers, found: Integers) -> int:
    """Fills `found` with the local maxima that may be the highest, best first."""
    floor = np.float32(top - (1 - _CONTENDER) * abs(top))
    count = 0
    for first in range(0, heights.size, _STRETCH):
        # Most stretches hold no point so high, which a loop without branches is quick to tell.
        stop, reached = min(first + _STRETCH, heights.size), False
        for other in span(first, stop):
            reached |= heights[other] >= floor
        for point in range(first, stop if reached else first):
            height = heights[point]
            if height < floor or (count == found.size and height <= heights[found[count - 1]]):
                continue
            is_peak = True
            for side in range(8):
                neighbour = neighbours[point, side]
                if neighbour < heights.size and heights[neighbour] > height:
                    is_peak = False
            if is_peak:
                count = min(count + 1, found.size)
                place = count - 1
                while place > 0 and heights[found[place - 1]] < height:
                    found[place] = found[place - 1]
                    place -= 1
                found[place] = point
    return count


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
    for channel in range(2 if component >= _RADIAL else 1):
        source = 1 + channel if component >= _RADIAL else component
        for i in range(levers.shape[1]):
            cos, sin = cos_sin(east * levers[0, i] + north * levers[1, i])
            real, imag = samples[source, 0, i], samples[source, 1, i]
            focused[channel, 0, i] = real * cos - imag * sin
            focused[channel, 1, i] = real * sin + imag * cos


@kernel
def _stencil_beams(
    focused: Floats,
    component: int,
    stencil: Complexes,
    east: float,
    north: float,
    beam: Floats,
    logs: Floats,
) -> None:
    """The log of the beam power on 3 × 3 points around the focus, given in stencil steps."""
    for point in range(9):
        weights = (1.0, 0.0)
        if component >= _RADIAL:
            x, y = east + point // 3 - 1, north + point % 3 - 1
            length = math.hypot(x, y)
            x, y = (x / length, y / length) if length > 0 else (0.0, 1.0)
            weights = (y, x) if component == _RADIAL else (-x, y)
        for b in range(beam.shape[1]):
            beam[0, b], beam[1, b] = 0, 0
        for channel in range(2 if component >= _RADIAL else 1):
            for n in range(stencil.shape[1]):
                first = np.uint64(n * beam.shape[1])
                cos = np.float32(weights[channel] * stencil[point, n].real)
                sin = np.float32(weights[channel] * stencil[point, n].imag)
                for b in span(0, beam.shape[1]):
                    real, imag = focused[channel, 0, first + b], focused[channel, 1, first + b]
                    beam[0, b] += real * cos - imag * sin
                    beam[1, b] += real * sin + imag * cos
        power = 1e-300
        for b in range(beam.shape[1]):
            power += beam[0, b] * beam[0, b] + beam[1, b] * beam[1, b]
        logs[point] = math.log(power)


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
