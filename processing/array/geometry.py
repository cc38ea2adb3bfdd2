"""Station positions and their co-array."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.cached import cached_property


@dataclass(frozen=True, eq=False)
class Geometry:
    """`positions_m` is (station, 2): east and north. Pairs are (i, j) with i < j, row by row."""

    positions_m: Floats

    @cached_property
    def centred_m(self) -> Floats:
        return self.positions_m - self.positions_m.mean(axis=0)

    @cached_property
    def pairs(self) -> Integers:
        """(pair, 2) station numbers."""
        return np.column_stack(np.triu_indices(len(self.positions_m), 1))

    @cached_property
    def offsets_m(self) -> Floats:
        """(pair, 2): from station i to station j."""
        return self.positions_m[self.pairs[:, 1]] - self.positions_m[self.pairs[:, 0]]

    @cached_property
    def distances_m(self) -> Floats:
        return np.hypot(*self.offsets_m.T)

    @cached_property
    def azimuths_rad(self) -> Floats:
        """Of `offsets_m`, clockwise from north."""
        return np.arctan2(*self.offsets_m.T)

    @property
    def aperture_m(self) -> float:
        return float(self.distances_m.max())

    @property
    def min_spacing_m(self) -> float:
        return float(self.distances_m.min())
