"""Rings of the co-array, and the azimuth weights of their pairs (Bettig et al. 2001)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.numerics.arrays import Floats, Integers

#: A ring with a wider range of azimuths empty sees the waves from one direction only.
WIDEST_GAP_RAD = math.radians(115)
_PARALLEL_RAD = math.radians(0.1)
# Rings may end at the widest gaps between distances, but no closer together than this ratio.
_FINEST_RATIO = 1.1
_WIDEST_RATIO = 2.5
# A ring is worth splitting once it has about 1.6 times this many evenly spread directions.
_GOOD_DIRECTIONS = 4.0
# The relative scatter of distances at which a ring keeps 1/e of its worth.
_POOR_SPREAD = 0.25
# Geopsy writes radii to the centimetre.
_ROUNDING_M = 0.005


@dataclass(frozen=True, eq=False)
class Ring:
    """`pairs` index the geometry's pairs."""

    inner_m: float
    outer_m: float
    pairs: Integers
    largest_gap_rad: float


def choose_rings(
    geometry: Geometry, limits_m: Sequence[tuple[float, float]] | None = None
) -> tuple[Ring, ...]:
    """The rings with these inner and outer radii or, without any, the best division of the pairs.

    A good ring has pairs in many directions and little spread of distance. Köhler et al. (2007)
    found the first to matter far more, so no chosen ring has a gap over `WIDEST_GAP_RAD`.
    """
    distances = geometry.distances_m
    slack = _ROUNDING_M if limits_m else 0
    rings = []
    for inner, outer in limits_m or _best_limits(geometry):
        pairs = np.flatnonzero((distances >= inner - slack) & (distances <= outer + slack))
        if len(pairs) == 0:
            raise GroundhumError(
                f"mspac.rings_m: no two stations are {inner:g} to {outer:g} m apart. The distances "
                f"run from {distances.min():.2f} to {distances.max():.2f} m."
            )
        rings.append(Ring(inner, outer, pairs, largest_gap_rad(geometry.azimuths_rad[pairs])))
    return tuple(rings)


def azimuth_weights(azimuths_rad: Floats) -> Floats:
    """(pair,) Δφ of eq. 10 in Köhler et al. (2007): the range of azimuths nearest to each pair.

    They sum to π, and parallel pairs share equally.
    """
    order, gaps = _gaps(azimuths_rad)
    ends = gaps > _PARALLEL_RAD
    direction = (np.cumsum(ends) - ends) % max(ends.sum(), 1)
    shares = np.bincount(direction, (gaps + np.roll(gaps, 1)) / 2) / np.bincount(direction)
    weights = np.empty(len(order))
    weights[order] = shares[direction]
    return weights


def largest_gap_rad(azimuths_rad: Floats) -> float:
    return float(_gaps(azimuths_rad)[1].max())


def _gaps(azimuths_rad: Floats) -> tuple[Integers, Floats]:
    """The pairs in order of azimuth around the half circle, and the gap after each."""
    folded = azimuths_rad % np.pi
    order = np.argsort(folded)
    return order, np.diff(folded[order], append=folded[order[0]] + np.pi)


def _best_limits(geometry: Geometry) -> list[tuple[float, float]]:
    """The rings of greatest total worth, by dynamic programming. Pairs may be left over."""
    order = np.argsort(geometry.distances_m)
    order = order[geometry.distances_m[order] > 0]
    distances, azimuths = geometry.distances_m[order], geometry.azimuths_rad[order]
    cuts = _cuts(distances)
    best: list[tuple[float, list[tuple[float, float]]]] = [(0.0, [])]
    for end, stop in enumerate(cuts[1:], 1):
        options = [best[-1]]
        for start, (total, limits) in zip(cuts[:end], best, strict=True):
            inner, outer = float(distances[start]), float(distances[stop - 1])
            if outer <= _WIDEST_RATIO * inner:
                worth = _worth(distances[start:stop], azimuths[start:stop])
                options.append((total + worth, [*limits, (inner, outer)]))
        best.append(max(options, key=lambda option: option[0]))
    return best[-1][1]


def _cuts(distances_m: Floats) -> list[int]:
    """Where in the sorted distances a ring may start or stop."""
    position = np.log(distances_m)
    gaps = np.diff(position).round(9)
    free = gaps > 0
    cuts = {0, len(position)}
    while free.any():
        widest = int(np.where(free, gaps, 0).argmax())
        cuts.add(widest + 1)
        middles = (position[1:] + position[:-1]) / 2
        free &= np.abs(middles - middles[widest]) > math.log(_FINEST_RATIO)
    return sorted(cuts)


def _worth(distances_m: Floats, azimuths_rad: Floats) -> float:
    """From 0 to 1. It rises as the square of the directions covered, then levels off."""
    gaps = _gaps(azimuths_rad)[1]
    if gaps.max() > WIDEST_GAP_RAD:
        return 0.0
    directions = np.pi**2 / np.sum(gaps**2)
    spread = distances_m.std() / distances_m.mean()
    coverage = -math.expm1(-((directions / _GOOD_DIRECTIONS) ** 2))
    return coverage * math.exp(-((spread / _POOR_SPREAD) ** 2))
