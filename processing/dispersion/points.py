"""The measurements at one frequency: from the tracked wavenumbers to values with deviations."""

from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.dispersion.agreement import fk_agrees, rings_agree
from groundhum.processing.dispersion.branches import DIRECTIONS, Branch, Guess, Motion, regrid
from groundhum.processing.dispersion.local_fit import Fit, fit_branches
from groundhum.processing.dispersion.modes import Mode, interpret, is_complete, with_further_branch
from groundhum.processing.dispersion.scoring import Observation
from groundhum.processing.numerics.arrays import Complexes, Floats

_PROFILE_REACH = 0.08
_FARTHEST_MODE = 1.6
_EVEN = 0.7
# Across the array, and as a ratio of velocities.
_DIRECTIONLESS_PHASE, _FAR_FASTER = 2.0, 3.0

#: The matrices that leave out each block, and the blocks' shares of the windows.
Resampled = tuple[Complexes, Floats]


@dataclass(frozen=True)
class Error:
    """Deviations of one value.

    `fit` is from the fit, with its misfit and all it leaves open; `sampling` is the part of that
    which more data reduces; `blocks` is from resampling, NaN with a single block.
    """

    fit: float
    sampling: float
    blocks: float


@dataclass(frozen=True)
class WavePoint:
    """One wave at one frequency. Errors are of ln wavenumber; shares are of the channels' power.

    `higher` is a resolved higher mode's wavenumber with its relative deviation. `oblique` says
    that the stations form a line, which waves of unknown direction cross. `widening` is the
    factor by which `error` exceeds the linear figure. `lead` is how much faster the verticals' wave
    is than the horizontals' slowest Rayleigh wave, in ln, with its deviation.
    """

    wavenumber: float
    error: Error
    doubt: float
    share: float
    share_deviation: float
    mixed: bool
    agreed: bool
    oblique: bool
    aperture_m: float
    higher: tuple[float, float] | None
    higher_share: float
    widening: float = 1.0
    lead: tuple[float, float] = (0.0, np.inf)

    @property
    def anchor(self) -> tuple[float, float]:
        """What another fit of the same wave may take as known."""
        deviation = np.hypot(self.error.fit, self.doubt)
        return np.log(self.wavenumber), min(max(deviation, 1e-3), 0.3)


@dataclass(frozen=True)
class Point:
    """`wave` is Rayleigh on the verticals and Love on the horizontals.

    `rayleigh` and `fraction` are what the horizontals add: their `radial` mode, measured given
    the verticals', and the Love share of their coherent power. `slowest_radial` is a
    ln wavenumber and its deviation that owe nothing to the verticals.
    """

    wave: WavePoint
    mode: Mode
    radial: Mode | None = None
    rayleigh: WavePoint | None = None
    fraction: tuple[float, Error] | None = None
    slowest_radial: tuple[float, float] | None = None

    @property
    def fit(self) -> Fit:
        return self.mode.fit

    @property
    def fundamental(self) -> Branch:
        return self.mode.branch

    @property
    def coherent_share(self) -> float:
        return min(sum(branch.share for branch in self.fit.branches), 1.0)

    @property
    def unassigned_share(self) -> float:
        """Of the coherent power, that of waves far faster than these and too long to have a
        direction, such as body waves from below. They fit as radial or as transverse motion."""
        longest = min(
            _DIRECTIONLESS_PHASE / self.fit.observed.aperture_m, self.wave.wavenumber / _FAR_FASTER
        )
        shares = [branch.share for branch in self.fit.branches[2:] if branch.wavenumber < longest]
        return sum(shares) / max(self.coherent_share, 1e-6)

    def power(self, *motions: Motion) -> Floats:
        """(DIRECTIONS,) of all branches with one of these motions."""
        branches = [branch for branch in self.fit.branches if branch.motion in motions]
        return regrid(np.sum([branch.power for branch in branches], axis=0), DIRECTIONS)


def measure_vertical(observed: Observation, resampled: Resampled, guess: Guess) -> Point:
    first = Branch.isotropic(Motion.VERTICAL, guess, 0.7)
    single = fit_branches(observed, (first,), adapt=True)
    mode = interpret(single, 0, with_further_branch(single, 0))
    return point_of(mode, None, resampled)


def measure_horizontal(
    observed: Observation, resampled: Resampled, guess: Guess, vertical: Point | Guess
) -> Point:
    """`vertical` is the verticals' measurement, or else a first guess of Rayleigh's wavenumber."""
    known = vertical
    if isinstance(known, Point):
        known = Guess(known.wave.wavenumber, known.fundamental.natural_width)
    rayleigh = Branch.isotropic(Motion.RADIAL, known, 0.4)
    if isinstance(vertical, Point):
        # The same waves move the ground both ways, so they come from the same directions.
        power = vertical.fundamental.power + 0.1 / len(vertical.fundamental.power)
        shape = power / power.sum()
        rayleigh = replace(rayleigh, power=0.4 * shape, shape=shape, anchor=vertical.wave.anchor)
    love = Branch.isotropic(Motion.TRANSVERSE, guess, 0.4)

    fit = fit_branches(observed, (rayleigh, love), adapt=True)
    with_radial = with_further_branch(fit, 0)
    radial = interpret(fit, 0, with_radial)
    fit = with_radial or fit
    mode = interpret(fit, 1, with_further_branch(fit, 1))
    if radial.higher is not None:
        # Take the branch from the last fit, which the Love branches have improved.
        radial = replace(radial, fit=mode.fit)
    return point_of(mode, radial, resampled)


def point_of(
    mode: Mode, radial: Mode | None, resampled: Resampled, examined: WavePoint | None = None
) -> Point:
    """The second opinions on `mode` are taken over from an earlier point, if one is `examined`."""
    verdict = (examined.widening, examined.agreed) if examined else _examine(mode)
    wave = _wave_point(mode, resampled, *verdict)
    if radial is None:
        return Point(wave, mode)
    fit = mode.fit
    is_love = np.array([branch.motion == Motion.TRANSVERSE for branch in fit.branches])
    shares = fit.shares
    total = max(shares.sum(), 1e-6)
    fraction = float(shares[is_love].sum() / total)
    error = _error(fit, fit.power_gradient((is_love - fraction) / total), resampled)
    rayleigh = _wave_point(radial, resampled, 1.0, True)
    return Point(wave, mode, radial, rayleigh, (fraction, error), _slowest_radial(fit))


def _slowest_radial(fit: Fit) -> tuple[float, float] | None:
    """ln k and its deviation of the slowest strong Rayleigh branch, by the horizontals alone."""
    radial = [n for n, branch in enumerate(fit.branches) if branch.motion == Motion.RADIAL]
    least = 0.25 * sum(fit.branches[n].share for n in radial)
    strong = [n for n in radial if fit.branches[n].share > max(least, 3 * fit.share_deviation(n))]
    if not is_complete(fit):
        # Far from the first, a branch of an imperfect fit is an alias of its misfit.
        reach = _FARTHEST_MODE * fit.branches[0].wavenumber
        strong = [n for n in strong if fit.branches[n].wavenumber < reach]
    if not strong:
        return None
    number = max(strong, key=lambda n: fit.branches[n].wavenumber)
    branch = fit.branches[number]
    weight = fit.step.deviation(fit.wavenumber_gradient(number)) ** -2
    # Take the verticals' part out of the weighted mean.
    anchor_weight = branch.anchor[1] ** -2 * fit.step.prior_variance / fit.step.variance
    own = max(weight - anchor_weight, 1e-3 * weight)
    shift = (np.log(branch.wavenumber) - branch.anchor[0]) * anchor_weight / own
    return np.log(branch.wavenumber) + shift, own**-0.5


def _examine(mode: Mode) -> tuple[float, bool]:
    """By how much the linear deviation falls short, and whether other methods agree."""
    fit, number = mode.fit, mode.number
    deviation = max(fit.step.deviation(fit.wavenumber_gradient(number)), 1e-6)
    if not (mode.branch.share > 2 * fit.share_deviation(number) and deviation < 0.1):
        return 1.0, True
    widening = 1.0
    # With power in every direction and nothing unexplained, the linear figure is the truth.
    if not (is_complete(fit) and mode.branch.power.all()):
        widening = max(fit.profile_deviation(number, _PROFILE_REACH) / deviation, 1)
    return widening, rings_agree(fit, number) and fk_agrees(fit, number)


def _wave_point(mode: Mode, resampled: Resampled, widening: float, agreed: bool) -> WavePoint:
    fit, number = mode.fit, mode.number
    error = _error(fit, fit.wavenumber_gradient(number), resampled)
    error = Error(*(widening * part for part in (error.fit, error.sampling, error.blocks)))
    higher = None
    if mode.higher is not None:
        deviation = fit.step.deviation(fit.wavenumber_gradient(mode.higher))
        higher = fit.branches[mode.higher].wavenumber, deviation
    return WavePoint(
        mode.wavenumber,
        error,
        mode.doubt,
        mode.branch.share,
        fit.share_deviation(number),
        mode.mixed,
        agreed,
        fit.observed.limits.is_line and max(branch.scatter for branch in fit.branches) > _EVEN,
        fit.observed.aperture_m,
        higher,
        mode.higher_share,
        widening,
    )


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
