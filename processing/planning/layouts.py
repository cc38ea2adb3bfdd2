"""Layouts that measure a band of wavelengths with the sensors at hand."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from groundhum.config.settings import Settings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.planning.needs import RoughCurve, recording_s
from groundhum.processing.results.advice import Band, Proposal

# No multiple of it is a whole turn, so no two pairs are parallel and equally long.
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
# Three stations in a row of the spiral surround its centre. Their radii differ at most twofold.
_WIDEST_STEP = math.sqrt(2)
# The first minimum of J0 is at kr = 3.83: up to there a pair's coherency gives one velocity.
_SHORTEST_IN_SPACINGS = 2 * math.pi / 3.83
# The longest wavelength is well measured at the first figure, where the longest pair has passed
# that minimum, and only just at the second, where it is at the first zero of J0 (kr = 2.40).
_LONGEST_IN_APERTURES = (1.5, 2 * math.pi / 2.4)
# Sensors that stand closer disturb each other's coupling, and a centimetre is 2% of the distance.
_CLOSEST_M = 0.5


def resolved_band(geometry: Geometry) -> Band:
    """The wavelengths that a layout can be counted on for. In a good field it gives more."""
    longest_m = _LONGEST_IN_APERTURES[1] * geometry.aperture_m
    return _SHORTEST_IN_SPACINGS * geometry.min_spacing_m, longest_m


def proposals(
    station_ids: Sequence[str],
    band: Band,
    settings: Settings,
    curve: RoughCurve,
    origin_m: Floats | float = 0.0,
    earlier: int = 0,
) -> list[Proposal]:
    """The fewest set-ups that span the band, largest first, with the first station at `origin_m`.

    Each is turned against the one before, as against the `earlier` ones, so that the pairs of a
    rover or a triangle point in ever new directions.
    """
    shortest_m, longest_m = max(band[0], _SHORTEST_IN_SPACINGS * _CLOSEST_M), band[1]
    shape = _spiral(len(station_ids), shortest_m / longest_m)
    short, long = resolved_band(Geometry(np.column_stack([shape.real, shape.imag])))
    count = max(math.ceil(math.log(longest_m / shortest_m) / math.log(long / short)), 1)
    edges_m = np.geomspace(longest_m, shortest_m, count + 1)
    found = []
    for number, (high_m, low_m) in enumerate(pairwise(edges_m), earlier):
        aperture_m = max(min(low_m / short, high_m / _LONGEST_IN_APERTURES[0]), _CLOSEST_M)
        # A pair is the same after half a turn, so half the angle spreads the pairs most evenly.
        points = aperture_m * shape * np.exp(0.5j * _GOLDEN_ANGLE * number)
        geometry = Geometry(np.round(np.column_stack([points.real, points.imag]), 2) + origin_m)
        record_s = recording_s(geometry, high_m, settings, curve)
        positions_m, resolved = geometry.positions_m + 0.0, resolved_band(geometry)
        found.append(Proposal(tuple(station_ids), positions_m, aperture_m, resolved, record_s))
    return found


def _spiral(count: int, ratio: float) -> Complexes:
    """(station,) east + i north, with the first at 0 and an aperture of 1.

    From four stations on it is a centre and a logarithmic spiral, whose distances are spread evenly
    in their logarithm, down to what a band of this `ratio` needs. Fewer lie on the spiral alone.
    """
    turns = count - (count > 3)
    step = _WIDEST_STEP if count > 3 else math.sqrt(_WIDEST_STEP)
    innermost = max(step ** (1.0 - turns), min(ratio, 0.2))
    points = np.geomspace(innermost, 1, turns) * np.exp(1j * _GOLDEN_ANGLE * np.arange(turns))
    points = np.append(0, points) if count > 3 else points - points[0]
    return np.asarray(points / np.abs(points[:, None] - points).max())
