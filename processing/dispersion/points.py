"""The waves at one frequency: from a tracked wavenumber to values with standard deviations."""

from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.dispersion.branches import DIRECTIONS, Branch, Guess, Motion, regrid
from groundhum.processing.dispersion.further_branch import are_two_waves, with_further_branch
from groundhum.processing.dispersion.local_fit import Fit, fit_branches
from groundhum.processing.dispersion.scoring import Observation
from groundhum.processing.numerics.arrays import Complexes, Floats

#: The matrices that leave out each block, and the blocks' shares of the windows.
Resampled = tuple[Complexes, Floats]


@dataclass(frozen=True)
class Error:
    """Standard deviations of one value.

    `fit` is from the fit, with its misfit and all it leaves open; `sampling` is the part of that
    which more data reduces; `blocks` is from resampling, NaN with a single block.
    """

    fit: float
    sampling: float
    blocks: float


@dataclass(frozen=True)
class Wave:
    """One branch of a fit. `std` is of its ln wavenumber, and `spread` is the part of its width
    that the band does not explain. Shares are of the channels' power."""

    motion: Motion
    wavenumber: float
    std: float
    spread: float
    share: float
    share_std: float

    @property
    def anchor(self) -> tuple[float, float]:
        """What another fit of the same wave may take as known."""
        return np.log(self.wavenumber), min(max(np.hypot(self.std, self.spread / 2), 1e-3), 0.3)


@dataclass(frozen=True)
class Point:
    """`waves` are the fit's branches. `wave` is the strongest vertical or transverse one, `error`
    that of its ln wavenumber, and `fraction` the transverse share of the horizontals' waves."""

    fit: Fit
    waves: tuple[Wave, ...]
    wave: Wave
    error: Error
    fraction: tuple[float, Error] | None = None

    @property
    def branch(self) -> Branch:
        return self.fit.branches[self.waves.index(self.wave)]

    @property
    def coherent_share(self) -> float:
        return min(sum(wave.share for wave in self.waves), 1.0)

    def power(self, *motions: Motion) -> Floats:
        """(DIRECTIONS,) of all branches with one of these motions."""
        branches = [branch for branch in self.fit.branches if branch.motion in motions]
        return regrid(np.sum([branch.power for branch in branches], axis=0), DIRECTIONS)


def measure_vertical(observed: Observation, resampled: Resampled, guess: Guess) -> Point:
    fit = fit_branches(observed, (Branch.isotropic(Motion.VERTICAL, guess, 0.7),), adapt=True)
    richer = with_further_branch(fit, 0)
    return point_of(richer if richer and are_two_waves(richer) else fit, resampled)


def measure_horizontal(
    observed: Observation, resampled: Resampled, guess: Guess, vertical: Point | Guess
) -> Point:
    """`vertical` is the verticals' measurement, or else a first guess of Rayleigh's wavenumber."""
    known = vertical
    if isinstance(known, Point):
        known = Guess(known.wave.wavenumber, known.branch.natural_width)
    rayleigh = Branch.isotropic(Motion.RADIAL, known, 0.4)
    if isinstance(vertical, Point):
        # The same waves move the ground both ways, so they come from the same directions.
        power = vertical.branch.power + 0.1 / len(vertical.branch.power)
        shape = power / power.sum()
        rayleigh = replace(rayleigh, power=0.4 * shape, shape=shape, anchor=vertical.wave.anchor)
    love = Branch.isotropic(Motion.TRANSVERSE, guess, 0.4)
    fit = fit_branches(observed, (rayleigh, love), adapt=True)
    for number in range(2):
        fit = with_further_branch(fit, number) or fit
    return point_of(fit, resampled)


def point_of(fit: Fit, resampled: Resampled) -> Point:
    waves = tuple(
        Wave(
            branch.motion,
            branch.wavenumber,
            fit.step.deviation(fit.wavenumber_gradient(number)),
            fit.surplus_width(number),
            branch.share,
            fit.share_deviation(number),
        )
        for number, branch in enumerate(fit.branches)
    )
    main = max((w for w in waves if w.motion != Motion.RADIAL), key=lambda wave: wave.share)
    error = _error(fit, fit.wavenumber_gradient(waves.index(main)), resampled)
    if main.motion == Motion.VERTICAL:
        return Point(fit, waves, main, error)
    is_love = np.array([wave.motion == Motion.TRANSVERSE for wave in waves])
    total = max(fit.shares.sum(), 1e-6)
    fraction = float(fit.shares[is_love].sum() / total)
    of_fraction = _error(fit, fit.power_gradient((is_love - fraction) / total), resampled)
    return Point(fit, waves, main, error, (fraction, of_fraction))


def _error(fit: Fit, gradient: Floats, resampled: Resampled) -> Error:
    """The blocks' figure is a delete-one jackknife of the linearised fit, for unequal blocks."""
    deviation = max(fit.step.deviation(gradient), 1e-6)
    matrices, shares = resampled
    counted = (shares > 0) & (shares < 0.9)
    blocks = np.nan
    if counted.sum() >= 2:
        changes = matrices[counted] - fit.observed.matrix
        shifts = (
            changes.reshape(len(changes), -1) @ fit.step.influence(gradient).conj().ravel()
        ).real
        blocks = np.sqrt(shifts**2 @ (1 - shares[counted]) / shares[counted].sum())
    return Error(deviation, deviation / np.sqrt(fit.excess_misfit), float(blocks))
