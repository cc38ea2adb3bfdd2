"""The wavenumbers on which every method, at every frequency, starts its search."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import MAX_SEARCH_RAD, array_limits, steering
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.numerics.lanes import LANES, whole

# Three steps span a peak's half-power width, which is 1.67 over the standard deviation of the
# positions, and nearly three the ripple of the longest pair.
_STEP_OVER_LENGTH, _STEP_OVER_APERTURE = 0.53, 2.2
_LEAST_STEPS = 10
# A draw of this many pairs gives a large array's map to 3%, enough to find its peaks.
_MOST_PAIRS = 500


@dataclass(frozen=True, eq=False)
class Grid:
    """A square lattice cut to a disc and ordered outwards, so that a smaller disc is a prefix.

    The origin lies between points, and each even point is followed by its opposite.
    """

    geometry: Geometry
    radius: float

    @cached_property
    def step(self) -> float:
        length_m = math.sqrt(np.linalg.eigvalsh(np.cov(self.geometry.centred_m.T, bias=True))[1])
        steps = _STEP_OVER_LENGTH / length_m, _STEP_OVER_APERTURE / self.geometry.aperture_m
        return min(*steps, self.radius / _LEAST_STEPS)

    @cached_property
    def _cells(self) -> Integers:
        reach = math.ceil(self.radius / self.step) + 1
        half = np.mgrid[:reach, -reach:reach].reshape(2, -1).T
        squares = ((half + 0.5) ** 2).sum(axis=1)
        half = half[np.argsort(squares, kind="stable")[: np.count_nonzero(squares <= reach**2)]]
        return np.stack([half, -1 - half], axis=1).reshape(-1, 2)

    @cached_property
    def points(self) -> Floats:
        """(point, 2): east and north, in rad/m."""
        return (self._cells + 0.5) * self.step

    @cached_property
    def radii(self) -> Floats:
        return np.sqrt(((self._cells + 0.5) ** 2).sum(axis=1)) * self.step

    def count(self, limit: float) -> int:
        """How many points it takes to see every peak out to this wavenumber."""
        return int(np.searchsorted(self.radii, limit + self.step, side="right"))

    @cached_property
    def neighbours(self) -> Integers:
        """(point, 8): the points around each. One past the last point where there is none."""
        cells = self._cells - self._cells.min() + 1
        number = np.full((cells.max() + 2,) * 2, len(cells), dtype=np.int32)
        number[*cells.T] = np.arange(len(cells))
        around = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
        return np.column_stack([number[*(cells + shift).T] for shift in around])

    @cached_property
    def pairs(self) -> Integers:
        """(pair, 2): the stations of the pairs that single windows' coarse maps are summed over."""
        order = np.random.default_rng(0).permutation(len(self.geometry.pairs))
        return self.geometry.pairs[np.sort(order[:_MOST_PAIRS])]

    @cached_property
    def pair_steering(self) -> Floats:
        """(run, pair, 2, lane): what a cross-spectrum's real and imaginary part add to a beam, at
        each run of `LANES` even points."""
        first, second = self.geometry.centred_m[self.pairs.T]
        table = steering(first - second, self.points[::2]).view(np.float32)
        table *= 2 * len(self.geometry.pairs) / len(self.pairs)
        return _in_runs(table).reshape(-1, len(self.pairs), 2, LANES)

    @cached_property
    def projection(self) -> Floats:
        """(run, 3, lane): cos², sin² and cos · sin of the even points' azimuth."""
        east, north = self.points[::2].T / self.radii[::2]
        return _in_runs(np.column_stack([north**2, east**2, north * east]))


def _in_runs(table: Floats) -> Floats:
    """(run, column, lane) from (point, column), filled up with zeros."""
    padded = np.zeros((whole(len(table)), table.shape[1]), np.float32)
    padded[: len(table)] = table
    return padded.reshape(-1, LANES, table.shape[1]).swapaxes(1, 2).copy()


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
