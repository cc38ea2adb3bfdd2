"""The posterior of layered ground, and the way down to its nearest mode."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from groundhum.processing.forward.period_equation import VS
from groundhum.processing.forward.roots import WAVENUMBER
from groundhum.processing.forward.waves import waves_of_each
from groundhum.processing.inversion.prior import (
    SHARED,
    Prior,
    ground_of,
    layer_count,
    sources_of,
    standardised,
)
from groundhum.processing.numerics.arrays import Floats, Integers

#: Degrees of freedom of Student's t, whose tails keep one bad frequency from steering the fit.
TAILS = 4.0
# Finite differences: of ln Vs and ln depth, and of the coordinates that the data feel less.
_FINE_STEP, _COARSE_STEP = 0.003, 0.03
_DAMPINGS = np.array([0.1, 1, 10, 100])
_LONGEST_STEP = 0.7
_MOST_STEPS = 25
# A missed root would make a family of its own, and so count the same ground twice.
_CURVE_POINTS, _CURVE_MODES, _CURVE_FINENESS = 12, 3, 16
# A descent has settled after two steps that gain less than this cost, and is given up if so many
# more steps like the last would not make it count.
_SETTLED, _PATIENCE = 0.3, 8
# Of the prior's precision. Finite differences cannot make the posterior much wider than the prior.
_LEAST_PRECISION = 0.25


class Misfit(Protocol):
    """Data in independent groups, with their degrees of `freedom` and `lengths` of residuals."""

    freedom: Floats
    lengths: Integers

    def __call__(self, models: Floats, sources: Floats) -> tuple[Floats, Floats, Floats]:
        """χ² (model, group), any further −2 ln likelihood (model,), and the residuals."""


@dataclass(frozen=True)
class Basin:
    """A mode of the posterior. `cost` is −2 ln of its density, and `hessian` half its curvature.

    `score` adds two for each unknown that the data fix (Akaike 1974), so that basins of different
    numbers of layers compare. `curve` is ln k of its fundamental Rayleigh mode across the band.
    """

    point: Floats
    cost: float
    hessian: Floats
    score: float
    curve: Floats

    @property
    def layers(self) -> int:
        return layer_count(self.point)


class Posterior:
    """`strain` multiplies every variance of the data, and so many groups count as one as
    `softening` gives."""

    def __init__(
        self, prior: Prior, misfit: Misfit, strain: float = 1.0, softening: float = 1.0
    ) -> None:
        self.prior, self.misfit, self.strain, self._softening = prior, misfit, strain, softening
        self.tried = 0
        self._omega = 2 * np.pi * np.geomspace(*prior.band_hz, _CURVE_POINTS)
        self._gaussian = cache(lambda n: (prior.centre(n), prior.spreads(n)))

    def terms(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The cost, each group's χ², the data's residuals and the prior's."""
        self.tried += len(points)
        squares, further, residuals = self.misfit(ground_of(points), sources_of(points))
        away = standardised(points, *self._gaussian(layer_count(points)))
        cost = np.log1p(squares / (TAILS * self.strain)) @ (TAILS + self.misfit.freedom)
        cost /= self._softening
        cost += further / self._softening + np.einsum("ij,ij->i", away, away)
        return np.where(np.isnan(cost), np.inf, cost), squares, residuals, away

    def cost(self, points: Floats) -> Floats:
        return self.terms(points)[0]

    def strain_at(self, point: Floats) -> float:
        """The likeliest `strain`, at least 1, if this model is true."""
        squares, freedom, strain = self.terms(point[None])[1][0], self.misfit.freedom, 1.0
        for _ in range(30):
            strain *= (TAILS + freedom) @ (squares / (TAILS * strain + squares)) / freedom.sum()
            strain = max(strain, 1.0)
        return float(strain)

    def linearised(self, point: Floats, sign: float) -> tuple[float, Floats, Floats]:
        """The cost, half its gradient, and half its Gauss-Newton Hessian."""
        steps = sign * np.where(np.arange(len(point)) < SHARED, _COARSE_STEP, _FINE_STEP)
        cost, squares, residuals, away = self.terms(np.vstack([point, point + np.diag(steps)]))
        weights = (TAILS + self.misfit.freedom) / (TAILS * self.strain + squares[0])
        weights /= self._softening
        changes, strays = residuals[1:] - residuals[0], away[1:] - away[0]
        changes *= np.repeat(np.sqrt(weights), self.misfit.lengths).astype(changes.dtype)
        products = changes @ changes.T + strays @ strays.T
        rises = np.nan_to_num(cost[1:] - cost[0] - products.diagonal(), posinf=0)
        return float(cost[0]), rises / (2 * steps), np.nan_to_num(products) / np.outer(steps, steps)

    def descend(self, point: Floats, hopeless: float = math.inf) -> Basin:
        """Levenberg-Marquardt. It gives up once the cost will plainly stay above `hopeless`."""
        layers = layer_count(point)
        spreads, damping, stalls = self._gaussian(layers)[1], 10.0, 0
        for number in range(_MOST_STEPS):
            cost, gradient, hessian = self.linearised(point, (-1) ** number)
            values, axes = np.linalg.eigh(hessian * np.outer(spreads, spreads))
            values = np.maximum(values, _LEAST_PRECISION)
            steps = -(gradient * spreads @ axes / (values + damping * _DAMPINGS[:, None])) @ axes.T
            steps *= spreads * np.minimum(_LONGEST_STEP / abs(steps).max(axis=1), 1)[:, None]
            costs = self.cost(point + steps)
            gain = cost - costs.min()
            if gain > 0:
                point, cost = point + steps[costs.argmin()], float(costs.min())
                damping = min(max(damping * _DAMPINGS[costs.argmin()] / 2, 1.0), 1e4)
            else:
                damping = min(100 * damping, 1e4)
            stalls = 0 if gain > _SETTLED else stalls + 1
            if stalls == 2 or (number >= 2 and cost - _PATIENCE * max(gain, 0) > hopeless):
                break
        hessian = (axes * values) @ axes.T / np.outer(spreads, spreads)
        score = cost + 2 * np.maximum(1 - 1 / values, 0).sum()
        return Basin(point, cost, hessian, float(score), self.curve(point))

    def curve(self, point: Floats) -> Floats:
        """As in `Basin`. Where the fundamental leaks, it has the half-space's Vs."""
        model = ground_of(point[None])
        modes = waves_of_each(model, self._omega, _CURVE_MODES, _CURVE_FINENESS, False)
        return np.log(np.maximum(modes[0, :, 0, 0, WAVENUMBER], self._omega / model[0, VS, -1]))
