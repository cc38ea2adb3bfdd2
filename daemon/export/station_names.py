"""Stations' names on a map, placed so that none covers another."""

import cmath
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from groundhum.processing.numerics.arrays import Floats

# Lengths are in points. A capital of the default font is at most about this share of its size wide.
_SIZE, _LETTER, _MARKER = 7, 0.7, 3.5
# From a station to the edge of its name. Beyond the first, a line joins the two.
_GAPS = (4.5, 12, 20, 30, 42)
_TURNS = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6)


def name_stations(axes: Axes, positions_m: Floats, names: Sequence[str]) -> None:
    """Square the axes about the stations (station, 2), and name those whose name is not "".

    A name goes on the side away from the centre, or to the nearest free place. One that has none
    is left out.
    """
    centre_m = (positions_m.min(axis=0) + positions_m.max(axis=0)) / 2
    reach_m = 1.3 * max(float(np.abs(positions_m - centre_m).max()), 1)
    xlim, ylim = ((middle - reach_m, middle + reach_m) for middle in centre_m)
    axes.set(xlim=xlim, ylim=ylim, aspect="equal")
    edge = 72 / axes.figure.dpi * min(axes.bbox.size) / 2
    places = (positions_m - centre_m) @ [1, 1j] * edge / reach_m
    taken = [(place, _MARKER * (1 + 1j)) for place in places]
    for name, position_m, place in zip(names, positions_m, places, strict=True):
        half = _SIZE * (_LETTER * len(name) + 1.2j) / 2
        for gap, offset in _offsets(place - places.mean(), half) if name else ():
            middle = place + offset
            is_inside = max(abs(middle.real) + half.real, abs(middle.imag) + half.imag) < edge
            if is_inside and not any(_overlap(middle - at, half + size) for at, size in taken):
                taken.append((middle, half))
                line = {"arrowstyle": "-", "color": "#999999", "lw": 0.5, "shrinkA": 0}
                axes.annotate(
                    name, position_m, (offset.real, offset.imag), textcoords="offset points",
                    ha="center", va="center", size=_SIZE, parse_math=False,
                    arrowprops=line if gap > _GAPS[0] else None,
                )  # fmt: skip
                break


def _offsets(outward: complex, half: complex) -> Iterator[tuple[float, complex]]:
    for gap in _GAPS:
        for turn in _TURNS:
            way = cmath.rect(1, cmath.phase(outward or 1j) + turn * np.pi / 6)
            way /= max(abs(way.real), abs(way.imag))
            yield gap, complex(way.real * (gap + half.real), way.imag * (gap + half.imag))


def _overlap(apart: complex, halves: complex) -> bool:
    return abs(apart.real) < halves.real and abs(apart.imag) < halves.imag
