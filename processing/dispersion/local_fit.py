"""The local fit: wavenumbers and directional powers by maximum likelihood.

The coherency matrix of a group of stations is modelled as incoherent noise plus, for each branch,
plane waves of one wavenumber with a non-negative power in each direction.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.dispersion.branches import DIRECTIONS, Branch, model_matrix, regrid
from groundhum.processing.dispersion.scoring import Observation, Step, identity
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.cached import cached_property

_MOST_STEPS = 7
# The scatter of a field that fills a quarter of the circle.
_SHARP = 1.7
# The slope of the dispersion, and so the natural width, is only roughly known.
_WIDTH_MARGIN = 1.3
_MOST_ADDED_LOADING = 0.3


@dataclass(frozen=True)
class Fit:
    branches: tuple[Branch, ...]
    step: Step

    @property
    def observed(self) -> Observation:
        return self.step.observed

    @property
    def excess_misfit(self) -> float:
        """The squared misfit over what sampling alone would leave; 1 for a perfect model."""
        return self.step.variance / self.step.sampling_variance

    @cached_property
    def models(self) -> list[Complexes]:
        return [model_matrix(branch, self.observed.positions_m) for branch in self.branches]

    @cached_property
    def residual(self) -> Complexes:
        """The observed matrix less the waves and the noise."""
        matrix = self.observed.matrix
        return matrix - sum(self.models, self.step.noise * identity(len(matrix)))

    @cached_property
    def shares(self) -> Floats:
        """The branches' shares; with sharp sources, rescaled by unweighted least squares.

        To the likelihood a sharp source's power is one number among hundreds, and it gives some up
        for the least flaw in that source's shape.
        """
        shares = np.array([branch.share for branch in self.branches])
        if all(branch.scatter < _SHARP for branch in self.branches):
            return shares
        matrices = *self.models, identity(len(self.observed.matrix)), self.observed.matrix
        columns = np.array(matrices, dtype=np.complex128).reshape(len(matrices), -1)
        products = (columns.conj() @ columns.T).real
        # A branch too weak to be scaled keeps its share.
        pull = 1e-4 * products[-1, -1]
        scales = np.linalg.solve(
            products[:-1, :-1] + pull * np.eye(len(products) - 1),
            products[-1, :-1] + pull * np.append(np.ones(len(self.models)), self.step.noise),
        )
        return np.maximum(scales[:-1], 0) * shares

    def wavenumber_gradient(self, number: int) -> Floats:
        """Of a branch's ln wavenumber."""
        gradient = np.zeros(len(self.step.x))
        gradient[number] = 1
        return gradient

    def power_gradient(self, weights: Floats) -> Floats:
        """Of the weighted sum of the branches' shares."""
        powers = np.repeat(weights, len(self.branches[0].power))
        return np.concatenate([np.zeros(self.step.first_power), powers])

    def share_deviation(self, number: int) -> float:
        return self.step.deviation(self.power_gradient(np.arange(len(self.branches)) == number))

    def surplus_width(self, number: int) -> float:
        """The width of a branch that neither the band nor chance explains."""
        unknown = len(self.branches) + number
        deviation = self.step.deviation(self.wavenumber_gradient(unknown))
        natural = _WIDTH_MARGIN * self.branches[number].natural_width
        return math.sqrt(max(self.step.x[unknown] - deviation - natural**2, 0))


def fit_branches(observed: Observation, branches: tuple[Branch, ...], adapt: bool) -> Fit:
    """Climb from these branches to the nearest maximum of the likelihood.

    With `adapt`, the RMS misfit that the first steps leave beyond sampling joins the loading.
    """
    noise = max(1 - sum(branch.share for branch in branches), 0.02)
    variance = 1 / observed.snapshots
    branches = _with_directions(branches, max(len(branch.power) for branch in branches))
    for number in range(_MOST_STEPS):
        step = Step(observed, branches, noise, variance)
        branches = step.advance()
        noise, variance = step.noise, step.variance
        if adapt and number == 1:
            unexplained = math.sqrt(max(variance - 1.5 * step.sampling_variance, 0))
            added = min(unexplained, _MOST_ADDED_LOADING)
            observed = replace(observed, loading=observed.loading + added)
        moving = max(abs(step.x[n]) * min(5 * b.share, 1) for n, b in enumerate(branches))
        if number < 2 and _need_more_directions(observed, branches):
            branches = _with_directions(branches, 2 * DIRECTIONS)
        elif number >= 2 and moving < 0.004 + 0.03 * math.sqrt(variance):
            break
    return Fit(branches, step)


def _need_more_directions(observed: Observation, branches: tuple[Branch, ...]) -> bool:
    """Whether the array can tell a source between two directions from those two."""
    return len(branches[0].power) == DIRECTIONS and any(
        branch.wavenumber * observed.aperture_m > (6 if branch.scatter > _SHARP else 24)
        for branch in branches
    )


def _with_directions(branches: tuple[Branch, ...], count: int) -> tuple[Branch, ...]:
    return tuple(
        branch
        if len(branch.power) == count
        else replace(branch, power=regrid(branch.power, count), shape=regrid(branch.shape, count))
        for branch in branches
    )
