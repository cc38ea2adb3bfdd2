"""The local fit: wavenumbers and directional powers by maximum likelihood.

The coherency matrix of a group of stations is modelled as incoherent noise plus, for each branch,
plane waves of one wavenumber with a non-negative power in each direction. The Gaussian likelihood
is climbed by Fisher scoring: least squares on the matrix whitened by the model. Whitening gives
little weight to the large, fluctuating part of the matrix, and much to the small part that pins the
wavenumber down.

Few stations cannot fix the power in every direction. A Gaussian prior pulls the powers toward a
given shape, as strongly as the data allow (MacKay 1992), and what it leaves open is part of the
stated uncertainty.
"""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cache, cached_property

import numpy as np
from scipy.linalg import lapack

from groundhum.processing.arrays import Complexes, Floats
from groundhum.processing.dispersion.least_squares import solve

# Added to the model's diagonal before whitening, so that the fit relies on no detail finer than
# sensors can deliver. Where the ground departs from the model, the RMS of that is added too.
_LEAST_LOADING = 0.03
_MOST_STEPS = 8
_LONGEST_STEP = 0.15
# Relative scatter of the powers of 36 directions around the prior's shape: first guess and least.
_FIRST_SCATTER, _LEAST_SCATTER = 1.5, 0.25


class Motion(Enum):
    VERTICAL = 0
    RADIAL = 1
    TRANSVERSE = 2


@dataclass(frozen=True)
class Branch:
    """Waves of one wavenumber (rad/m). `power` (direction,) is by back-azimuth, in even steps from
    north, as a share of the channels' power.

    `shape` sums to 1 and is what the prior expects; `scatter` is how far powers stray from it,
    relative to their mean. `anchor` is a ln wavenumber known from elsewhere, with its deviation.
    """

    motion: Motion
    wavenumber: float
    power: Floats
    shape: Floats
    scatter: float = _FIRST_SCATTER
    anchor: tuple[float, float] | None = None

    @classmethod
    def isotropic(cls, motion: Motion, wavenumber: float, share: float, count: int) -> "Branch":
        shape = np.full(count, 1 / count)
        return cls(motion, wavenumber, share * shape, shape)

    @property
    def share(self) -> float:
        return float(self.power.sum())


@dataclass(frozen=True)
class Observation:
    """`matrix` is (m, m) for verticals or (2m, 2m) for north then east; `positions_m` is (m, 2)."""

    matrix: Complexes
    positions_m: Floats
    snapshots: float
    loading: float = _LEAST_LOADING

    @cached_property
    def aperture_m(self) -> float:
        east, north = self.positions_m.T
        return float(np.hypot(east - east[:, None], north - north[:, None]).max())


@cache
def _directions(count: int) -> tuple[Floats, dict[Motion, Floats]]:
    """Unit vectors toward the sources, (2, direction), and each motion on the channels."""
    angle = np.arange(count) * 2 * np.pi / count
    east, north = np.sin(angle), np.cos(angle)
    motions = {
        Motion.VERTICAL: np.ones((1, 1, count), dtype=np.float32),
        Motion.RADIAL: (np.sqrt(2) * np.array([north, east])[:, None]).astype(np.float32),
        Motion.TRANSVERSE: (np.sqrt(2) * np.array([-east, north])[:, None]).astype(np.float32),
    }
    return np.array([east, north]), motions


def _steering(branch: Branch, positions_m: Floats) -> tuple[Complexes, Floats]:
    """(channel, direction) plane waves, and their phases."""
    toward, motions = _directions(len(branch.power))
    phase = (branch.wavenumber * positions_m @ toward).astype(np.float32)
    wave = np.empty(phase.shape, dtype=np.complex64)
    wave.real, wave.imag = np.cos(phase), np.sin(phase)
    motion = motions[branch.motion]
    return (motion * wave).reshape(-1, phase.shape[1]), np.concatenate([phase] * len(motion))


def plane_waves(motion: Motion, wavenumbers: Floats, positions_m: Floats, count: int) -> Complexes:
    """(wavenumber, channel, direction) steering vectors, each channel's mean square 1."""
    toward, motions = _directions(count)
    phase = wavenumbers.astype(np.float32)[:, None, None] * (positions_m @ toward).astype(
        np.float32
    )
    wave = np.empty(phase.shape, dtype=np.complex64)
    wave.real, wave.imag = np.cos(phase), np.sin(phase)
    return (motions[motion] * wave[:, None]).reshape(len(wavenumbers), -1, count)


def model_matrix(branch: Branch, positions_m: Floats) -> Complexes:
    """The coherency that a branch gives these stations."""
    waves, _ = _steering(branch, positions_m)
    return (waves * branch.power.astype(np.float32)) @ waves.conj().T


class Step:
    """The problem linearised at some branches, and its solution.

    The unknowns are each branch's change of ln wavenumber, the noise, then all powers.
    `variance` is that of one whitened datum: the larger of sampling error and actual misfit.
    """

    def __init__(
        self,
        observed: Observation,
        branches: tuple[Branch, ...],
        noise: float,
        variance: float,
        whitening: Complexes | None = None,
        held: int | None = None,
    ) -> None:
        count, directions = len(branches), len(branches[0].power)
        steering = [_steering(branch, observed.positions_m) for branch in branches]
        waves = np.concatenate([wave for wave, _ in steering], axis=1)
        power = np.concatenate([branch.power for branch in branches])
        size = len(waves)
        weighted = waves * power.astype(np.float32)
        if whitening is None:
            model = weighted @ waves.conj().T
            model.flat[:: size + 1] += noise + observed.loading
            whitening = lapack.ctrtri(lapack.cpotrf(model, lower=1)[0], lower=1)[0]
        self.whitening = whitening

        # Whitened matrices of the unknowns that are not plane waves, and last of the data.
        dense = np.empty((count + 2, size, size), dtype=np.complex64)
        for number, (wave, phase) in enumerate(steering):
            own = weighted[:, number * directions : (number + 1) * directions]
            half = 1j * (own * phase) @ wave.conj().T
            dense[number] = half + half.conj().T
        dense[count], dense[count + 1] = np.eye(size), observed.matrix
        dense = whitening @ dense @ whitening.conj().T
        white = whitening @ waves
        self._dense, self._white = dense, white

        flat = dense.view(np.float32).reshape(count + 2, -1).astype(np.float64)
        among = flat @ flat.T
        across = (white.conj() * (dense @ white)).real.sum(axis=1)
        overlap = white.conj().T @ white
        first = count + 1
        gram = np.empty((first + len(power), first + len(power)))
        gram[:first, :first] = among[:first, :first]
        gram[:first, first:], gram[first:, :first] = across[:first], across[:first].T
        gram[first:, first:] = overlap.real**2 + overlap.imag**2
        b = np.concatenate([among[first, :first], across[first]])

        hessian, target = gram.copy(), b.copy()
        self.spans = [
            slice(first + n * directions, first + (n + 1) * directions) for n in range(count)
        ]
        self._ridges = []
        offset = 0.0
        for number, (branch, span) in enumerate(zip(branches, self.spans, strict=True)):
            deviation = branch.scatter * max(branch.share, 0.05) / np.sqrt(36 * directions)
            self._ridges.append(variance / deviation**2)
            hessian[span, span] += self._ridges[-1] * _straying(branch.shape)
            # A wavenumber that the data leave open stays where it is.
            hessian[number, number] += variance / (1e-4 if number == held else 0.5) ** 2
            if branch.anchor is not None:
                pull = variance / branch.anchor[1] ** 2
                distance = branch.anchor[0] - np.log(branch.wavenumber)
                hessian[number, number] += pull
                target[number] += pull * distance
                offset += pull * distance**2
        x = np.concatenate([np.zeros(count), [noise], power])
        self._active, self._factor = solve(hessian, target, x, count)
        self.x = x

        self.observed, self.branches = observed, branches
        self.noise = float(x[count])
        self.prior_variance = variance
        self.residual = max(float(among[first, first] - 2 * b @ x + x @ gram @ x), 0.0)
        self.cost = float(among[first, first] + offset - target @ x)

    def advance(self) -> tuple[tuple[Branch, ...], float]:
        """The branches after this step, with their priors refitted, and the variance of a datum."""
        active = len(self._active)
        self._root = lapack.dtrtri(self._factor[:active, :active], lower=1)[0]
        spread = np.zeros(len(self.x))
        spread[self._active] = np.einsum("ij,ij->j", self._root, self._root)
        moved, fitted = [], 1.0
        for number, (branch, span) in enumerate(zip(self.branches, self.spans, strict=True)):
            power = self.x[span]
            share = power.sum()
            # How many of the powers the data fix, rather than the prior.
            fixed = np.count_nonzero(power) - self._ridges[number] * spread[span].sum()
            fixed = max(fixed, 1.0)
            fitted += fixed + 1
            strayed = np.sum((power - share * branch.shape) ** 2) / fixed
            scatter = np.sqrt(strayed * 36 * len(power)) / max(share, 0.05)
            change = min(max(self.x[number], -_LONGEST_STEP), _LONGEST_STEP)
            moved.append(
                replace(
                    branch,
                    wavenumber=branch.wavenumber * np.exp(change),
                    power=power,
                    scatter=max(scatter, _LEAST_SCATTER),
                )
            )
        size = len(self.whitening)
        # The diagonal is 1 by construction, so only its mean is a datum.
        self.freedom = max(size * size - len(self.observed.positions_m) + 1 - fitted, 1.0)
        signal = 1 - self.observed.loading * np.vdot(self.whitening, self.whitening).real / size
        self.sampling_variance = float(signal**2 / self.observed.snapshots)
        self.variance = max(self.residual / self.freedom, self.sampling_variance)
        return tuple(moved), self.variance

    def deviation(self, gradient: Floats) -> float:
        """The standard deviation of a linear function of the unknowns. Follows `advance`."""
        return float(np.sqrt(self.variance) * np.linalg.norm(self._root @ gradient[self._active]))

    def influence(self, gradient: Floats) -> Complexes:
        """Q such that a change dC of the observed matrix changes that function by Re Σ conj(Q) dC."""
        weights = np.zeros(len(self.x), dtype=np.float32)
        weights[self._active] = self._root.T @ (self._root @ gradient[self._active])
        first = len(self.branches) + 1
        inner = (self._white * weights[first:]) @ self._white.conj().T
        inner += (weights[:first, None, None] * self._dense[:first]).sum(axis=0)
        return self.whitening.conj().T @ inner @ self.whitening


def _straying(shape: Floats) -> Floats:
    """S such that p'Sp = |p − shape Σp|²."""
    matrix = (shape @ shape - shape) - shape[:, None]
    matrix.flat[:: len(shape) + 1] += 1
    return matrix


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
    def residual(self) -> Complexes:
        """The observed matrix less the waves and the noise."""
        waves = sum(model_matrix(branch, self.observed.positions_m) for branch in self.branches)
        noise = self.step.noise * np.eye(len(self.observed.matrix), dtype=np.float32)
        return self.observed.matrix - waves - noise

    def share_deviation(self, number: int) -> float:
        return self.step.deviation(self.power_gradient(np.eye(len(self.branches))[number]))

    def wavenumber_gradient(self, number: int) -> Floats:
        gradient = np.zeros(len(self.step.x))
        gradient[number] = 1
        return gradient

    def power_gradient(self, weights: Floats) -> Floats:
        """Of the weighted sum of the branches' shares."""
        gradient = np.zeros(len(self.step.x))
        for span, weight in zip(self.step.spans, weights, strict=True):
            gradient[span] = weight
        return gradient

    def profile_deviation(self, number: int, reach: float) -> float:
        """The deviation of a ln wavenumber from how the cost rises at ±`reach`, on the lower side.

        Unlike the linear figure, this lets directions that are now empty take up power.
        """
        step, rises = self.step, []
        for sign in (-1, 1):
            branches = list(step.branches)
            moved = self.branches[number].wavenumber * np.exp(sign * reach)
            branches[number] = replace(branches[number], wavenumber=moved)
            trial = Step(
                step.observed,
                tuple(branches),
                step.noise,
                step.prior_variance,
                step.whitening,
                number,
            )
            rises.append((trial.cost - step.cost) / step.variance)
        return reach / np.sqrt(max(min(rises), 1e-2))


def fit_branches(observed: Observation, branches: tuple[Branch, ...], adapt: bool) -> Fit:
    """Climb from these branches to the nearest maximum of the likelihood.

    With `adapt`, the loading follows the misfit that the first steps leave.
    """
    noise = max(1 - sum(branch.share for branch in branches), 0.02)
    variance = 1 / observed.snapshots
    for number in range(_MOST_STEPS):
        step = Step(observed, branches, noise, variance)
        branches, variance = step.advance()
        noise = step.noise
        moving = max(abs(step.x[n]) * min(5 * b.share, 1) for n, b in enumerate(branches))
        if adapt and number == 1:
            unexplained = np.sqrt(max(variance - 1.5 * step.sampling_variance, 0))
            observed = replace(observed, loading=observed.loading + min(unexplained, 0.3))
        if number >= 2 and moving < 0.004:
            break
    return Fit(branches, step)
