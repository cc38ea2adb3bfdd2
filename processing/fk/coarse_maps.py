"""Single windows' beams on the search grid, steered at the band's centre, and their peaks.

`samples` are (window, 3, real and imaginary, station, bin), with bins padded to whole lanes. A map
is (run, 2, lane): `LANES` even points of the grid, then the points opposite them.
"""

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.jit import kernel, span, unsigned
from groundhum.processing.numerics.lanes import (
    LANES,
    Lanes,
    highest,
    larger,
    load,
    store,
    total,
    zeros,
)

RADIAL, TRANSVERSE = 3, 4
# A peak between grid points can look this much lower than it is, measured from the map's mean.
_CONTENDER = 0.8


@kernel
def sum_products(samples: Floats, pairs: Integers, products: Floats) -> None:
    """Fills `products`, (window, pair, 8): real and imaginary part of ZZ, NN, EE and NE + EN."""
    for w in span(0, len(samples)):
        for p in span(0, len(pairs)):
            i, j = pairs[p, 0], pairs[p, 1]
            for kind in range(4):
                real = imag = zeros()
                for turn in range(1 + (kind == 3)):
                    one, other = (1 + turn, 2 - turn) if kind == 3 else (kind, kind)
                    for at in range(0, samples.shape[4], LANES):
                        a, b = load(samples, (w, one, 0, i, at)), load(samples, (w, one, 1, i, at))
                        c = load(samples, (w, other, 0, j, at))
                        d = load(samples, (w, other, 1, j, at))
                        real, imag = real + a * c + b * d, imag + b * c - a * d
                products[w, p, 2 * kind], products[w, p, 2 * kind + 1] = total(real), total(imag)


@kernel
def _beams(products: Floats, w: int, steering: Floats, run: int) -> tuple[tuple[Lanes, ...], ...]:
    """The even and the odd part of the four kinds' beams."""
    zz = nn = ee = ne = zz_odd = nn_odd = ee_odd = ne_odd = zeros()
    for p in span(0, steering.shape[1]):
        cos, sin = load(steering, (run, p, 0, 0)), load(steering, (run, p, 1, 0))
        zz, zz_odd = zz + products[w, p, 0] * cos, zz_odd + products[w, p, 1] * sin
        nn, nn_odd = nn + products[w, p, 2] * cos, nn_odd + products[w, p, 3] * sin
        ee, ee_odd = ee + products[w, p, 4] * cos, ee_odd + products[w, p, 5] * sin
        ne, ne_odd = ne + products[w, p, 6] * cos, ne_odd + products[w, p, 7] * sin
    return (zz, nn, ee, ne), (zz_odd, nn_odd, ee_odd, ne_odd)


@kernel
def fill_maps(
    products: Floats, own: Floats, steering: Floats, projection: Floats, maps: Floats
) -> None:
    """`maps`, (window, 5, …), get the beam power less that of incoherent stations.

    `own` are the real `products` of each station with itself, summed. The tables are a `Grid`'s.
    """
    for run in span(0, maps.shape[2]):
        a, b = load(projection, (run, 0, 0)), load(projection, (run, 1, 0))
        c = load(projection, (run, 2, 0))
        for w in span(0, len(maps)):
            even, odd = _beams(products, w, steering, run)
            # Projected on a direction, a station's own power depends on that direction too.
            level = (a - b) * ((own[w, 1] - own[w, 2]) / 2) + c * own[w, 3]
            for side in range(2):
                sign = 1 - 2 * side
                north, east = even[1] + sign * odd[1], even[2] + sign * odd[2]
                radial = a * north + b * east + c * (even[3] + sign * odd[3]) + level
                store(maps, (w, 0, run, side, 0), even[0] + sign * odd[0])
                store(maps, (w, 1, run, side, 0), north)
                store(maps, (w, 2, run, side, 0), east)
                store(maps, (w, RADIAL, run, side, 0), radial)
                store(maps, (w, TRANSVERSE, run, side, 0), north + east - radial)


@kernel
def _height(heights: Floats, point: int) -> float:
    even = unsigned(point >> 1)
    return heights[even // unsigned(LANES), point & 1, even % unsigned(LANES)]


@kernel
def contenders(heights: Floats, points: int, neighbours: Integers, found: Integers) -> int:
    """Fills `found` with the local maxima that may be the highest of a map's first `points`, best
    first. The others are struck out."""
    for lane in range(points // 2 - LANES * (len(heights) - 1), LANES):
        heights[-1, 0, lane] = heights[-1, 1, lane] = -np.inf
    tops = load(heights, (0, 0, 0))
    for run in range(len(heights)):
        tops = larger(tops, larger(load(heights, (run, 0, 0)), load(heights, (run, 1, 0))))
    floor = highest(tops) - (1 - _CONTENDER) * abs(highest(tops))
    count = 0
    for run in range(len(heights)):
        if highest(larger(load(heights, (run, 0, 0)), load(heights, (run, 1, 0)))) < floor:
            continue
        for point in range(2 * LANES * run, min(2 * LANES * (run + 1), points)):
            height = _height(heights, point)
            if height < floor or (count == found.size and height <= _height(heights, found[-1])):
                continue
            is_peak = True
            for side in range(8):
                other = int(neighbours[point, side])
                is_peak &= _height(heights, other if other < points else point) <= height
            if is_peak:
                count = min(count + 1, found.size)
                place = count - 1
                while place > 0 and _height(heights, found[place - 1]) < height:
                    found[place] = found[place - 1]
                    place -= 1
                found[place] = point
    return count
