"""The wavelengths outside which the pair fit calls nothing valid."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.geometry import Geometry

# At this many times their distance, a wavelength puts the sources within a third of itself, and
# their near field changes coherency as much as the velocity does. Short of that, the noise and
# the sensors' errors decide, through each point's standard deviation.
_LONGEST_IN_DISTANCES = 3.2
_SHORTEST_IN_SPACINGS = 0.7
_LINE_BREADTH = 0.12
# Crews keep about this far from traffic and machines, however small the array.
_NEAREST_SOURCES_M = 30.0


def source_distance(aperture_m: float) -> float:
    """In m, how near the sources may be taken to come: one aperture from the centre."""
    return max(aperture_m, _NEAREST_SOURCES_M)


@dataclass(frozen=True)
class Limits:
    """`spacing_m` is the third shortest distance: one or two close pairs do not sample a plane.

    Above twice that there are no aliases. From there down to `shortest_m` a point must show that
    it is none. Stations that form a line see only the part of a wavenumber along it, and so
    measure a velocity only in an even field. On a regular layout, a wave shorter than
    `repeating_m` has an exact alias that is longer.
    """

    spacing_m: float
    aperture_m: float
    is_line: bool
    repeating_m: float = 0.0

    @classmethod
    def of(cls, geometry: Geometry) -> "Limits":
        breadth, length = np.linalg.eigvalsh(geometry.centred_m.T @ geometry.centred_m)
        is_line = bool(breadth < _LINE_BREADTH**2 * length)
        return cls(float(np.sort(geometry.distances_m)[:3][-1]), geometry.aperture_m, is_line)

    @property
    def shortest_m(self) -> float:
        return _SHORTEST_IN_SPACINGS * self.spacing_m

    @property
    def longest_m(self) -> float:
        return _LONGEST_IN_DISTANCES * source_distance(self.aperture_m)
