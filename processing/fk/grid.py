"""The wavenumbers on which every method, at every frequency, starts its search."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from groundhum.processing.array_response import MAX_SEARCH_RAD, array_limits, steering
from groundhum.processing.arrays import Floats, Integers
from groundhum.processing.geometry import Geometry
from groundhum.processing.plan import Plan

# Radians across the aperture: at least three steps fit in the half-power width of any peak.
_STEP_RAD = 1.5
_LEAST_STEPS = 10
# A draw of this many pairs gives a large array's map to 3%, enough to find its peaks.
_MOST_PAIRS = 500


@dataclass(frozen=True, eq=False)
class Grid:
    """A square lattice cut to a disc and ordered outwards, so that a smaller disc is a prefix."""

    geometry: Geometry
    radius: float

    @cached_property
    def step(self) -> float:
        return min(_STEP_RAD / self.geometry.aperture_m, self.radius / _LEAST_STEPS)

    @cached_property
    def _cells(self) -> Integers:
        reach = math.ceil(self.radius / self.step) + 1
        cells = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        squares = (cells**2).sum(axis=1)
        return cells[np.argsort(squares, kind="stable")[: np.count_nonzero(squares <= reach**2)]]

    @cached_property
    def points(self) -> Floats:
        """(point, 2): east and north, in rad/m."""
        return self._cells * self.step

    @cached_property
    def _radii(self) -> Floats:
        return np.sqrt((self._cells**2).sum(axis=1)) * self.step

    def count(self, limit: float) -> int:
        """How many points it takes to see every peak out to this wavenumber."""
        return int(np.searchsorted(self._radii, limit + self.step, side="right"))

    @cached_property
    def neighbours(self) -> Integers:
        """(point, 8): the points around each. One past the last point where there is none."""
        cells = self._cells + self._cells.max() + 1
        number = np.full((cells.max() + 2,) * 2, len(cells), dtype=np.int32)
        number[*cells.T] = np.arange(len(cells))
        around = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
        return np.column_stack([number[*(cells + shift).T] for shift in around])

    @cached_property
    def pairs(self) -> Integers:
        """The numbers of the pairs that the coarse maps of single windows are summed over."""
        order = np.random.default_rng(0).permutation(len(self.geometry.pairs))
        return np.sort(order[:_MOST_PAIRS])

    @cached_property
    def pair_steering(self) -> Floats:
        """(point, 2 * pair): turns interleaved cross-spectra into their share of the beam."""
        table = steering(-self.geometry.offsets_m[self.pairs], self.points).view(np.float32)
        table *= 2 * len(self.geometry.pairs) / len(self.pairs)
        return table


@lru_cache(maxsize=2)
def search_grid(plan: Plan) -> Grid:
    radius = plan.settings.fk.max_wavenumber_rad_m or array_limits(plan.geometry).k_search
    return Grid(plan.geometry, min(radius, 2 * MAX_SEARCH_RAD / plan.geometry.aperture_m))


def search_limits(plan: Plan) -> Floats:
    """(frequency,): the greatest wavenumber searched. 0 where even the fastest wave is aliased."""
    analysis, radius = plan.settings.analysis, search_grid(plan).radius
    omega = 2 * math.pi * plan.frequency_hz
    limit = np.minimum(omega / analysis.min_velocity_m_s, radius)
    return np.where(omega / analysis.max_velocity_m_s < radius, limit, 0.0)
