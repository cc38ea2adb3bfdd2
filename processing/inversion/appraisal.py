"""From the search's best points to a sample of the posterior.

The neighbourhood algorithm crowds around its minima, so the spread of its models is no measure of
uncertainty. Walkers start from its good points and move by the Metropolis rule, along differences
of places that they have visited (ter Braak & Vrugt 2008).
"""

import numpy as np

from groundhum.processing.inversion.neighbourhood import Cost
from groundhum.processing.numerics.arrays import Floats

WALKERS = 72

_COOLING_STAGES = 8
_HOTTEST = 6.0
_WANTED_ACCEPTANCE = 0.25
_REMEMBERED_STEPS = 25
# Some moves follow the trade-offs among all axes; others let a few loose ones roam.
_MOVED_SHARES = np.array([0.15, 0.5, 1.0])


class Walkers:
    """A population in the unit cube, drawn towards exp(−cost / 2 temperature)."""

    def __init__(
        self, cost: Cost, points: Floats, costs: Floats, random: np.random.Generator
    ) -> None:
        self.points, self.costs = points.copy(), costs.copy()
        self.best_point, self.best_cost = points[costs.argmin()], float(costs.min())
        self.tried = 0
        self._cost, self._random = cost, random
        self._visited = points
        self._stride = 1.0

    def settle(self, count: int) -> None:
        """Cool to temperature 1 within about `count` models. Walkers left behind are replaced."""
        temperatures = np.geomspace(_HOTTEST, 1, _COOLING_STAGES)
        for temperature, before in zip(temperatures, [np.inf, *temperatures], strict=False):
            self._resample((1 / temperature - 1 / before) if before < np.inf else 0.2 / temperature)
            for _ in range(max(count // (_COOLING_STAGES * len(self.points)), 1)):
                self._step(temperature)

    def sample(self, count: int, temperature: float) -> tuple[Floats, Floats]:
        """Points and costs from the last two thirds of a walk of about `count` models."""
        steps = max(count // len(self.points), 3)
        points, costs = [], []
        for _ in range(steps):
            self._step(temperature)
            points.append(self.points)
            costs.append(self.costs)
        return np.concatenate(points[steps // 3 :]), np.concatenate(costs[steps // 3 :])

    def _resample(self, cooling: float) -> None:
        share = np.cumsum(np.exp(-0.5 * cooling * (self.costs - self.costs.min())))
        rungs = (np.arange(len(share)) + self._random.random()) / len(share)
        kept = np.searchsorted(share / share[-1], rungs)
        self.points, self.costs = self.points[kept], self.costs[kept]

    def _step(self, temperature: float) -> None:
        random, (count, dimensions) = self._random, self.points.shape
        first, second = self._visited[random.integers(len(self._visited), size=(2, count))]
        moved = (
            random.random((count, dimensions)) < _MOVED_SHARES[random.integers(3, size=(count, 1))]
        )
        moved[np.arange(count), random.integers(dimensions, size=count)] = True
        stride = self._stride * np.exp(0.7 * random.normal(size=count)) / np.sqrt(moved.sum(axis=1))
        jump = first - second + 0.003 * random.normal(size=first.shape)
        proposed = self.points + stride[:, None] * moved * jump
        inside = ((proposed > 0) & (proposed < 1)).all(axis=1)
        costs = np.full(count, np.inf)
        if inside.any():
            costs[inside] = self._cost(proposed[inside])
        self.tried += int(inside.sum())

        accepted = costs < self.costs + 2 * temperature * random.exponential(size=count)
        self.points = np.where(accepted[:, None], proposed, self.points)
        self.costs = np.where(accepted, costs, self.costs)
        self._visited = np.vstack([self._visited[-_REMEMBERED_STEPS * count :], self.points])
        self._stride *= np.exp(0.5 * (accepted.mean() - _WANTED_ACCEPTANCE))
        if costs.min() < self.best_cost:
            self.best_point, self.best_cost = proposed[costs.argmin()], float(costs.min())
