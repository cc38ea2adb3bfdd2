"""Where the waves come from, as several small set-ups and all frequencies tell together.

One pair cannot tell a slow wave from the side from a fast one along it. But a site's sources stay
much the same from one frequency to the next and from one set-up to the next, and pairs lie at
different azimuths. So the power by direction, of Rayleigh and of Love waves, is

    D(θ) = 1 + Σₙ (aₙ cos nθ + bₙ sin nθ)

with harmonics that drift along ln f (Ornstein-Uhlenbeck). At roughly known wavenumbers the
coherencies are linear in them, and a Kalman filter gives their mean and covariance in each band.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.processing.dispersion.branches import Motion, directions
from groundhum.processing.dispersion.scoring import Observation, identity
from groundhum.processing.dispersion.templates import packed
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.cached import cached_property

DIRECTIONS = 72
_ORDERS = np.arange(1, 17)
# Standard deviations of the harmonics, as of a road that sends up to half of the power, over a
# floor from some fifty single sources.
_SPREADS = np.tile(np.hypot(0.45 / np.hypot(1, _ORDERS / 2.5), 0.15), 2)
_ANGLES = _ORDERS[:, None] * np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS
#: (harmonic, direction): the power that one standard deviation of each adds.
HARMONICS = _SPREADS[:, None] * np.vstack([np.cos(_ANGLES), np.sin(_ANGLES)]) / DIRECTIONS
# In ln f. Damping leaves ever nearer sources to the higher frequencies.
_DRIFT = 4.0
# How much of the harmonics may be one mode's own, and how much of the first few one set-up's own,
# as when traffic changes. The data choose among these.
_OF_MODES, _OF_SETUPS = (0.15, 0.3, 0.6, 1.2), (0.2, 0.5, 1.2, 3.0)
_IS_BROAD = np.tile(_ORDERS <= 3, 4)
# In whitened coherency, and the loading that whitens.
_MODEL_ERROR, _LOADING = 0.02, 0.05
# Standard deviations: of the incoherent share, of a mode's share s over √s, of ln k, which is so
# large that no error of the ground's passes into the directions, and of the squared spread of k.
_NOISE, _POWER, _WAVENUMBER, _SQUARED_SPREAD = 0.1, 0.4, 0.15, 0.01


@dataclass(frozen=True)
class Band:
    """The set-ups' verticals or horizontals at one frequency, with the waves that they should hold.

    `waves` is (wave, 3): motion as an index of `motions`, wavenumber and share of the power.
    Rows have the whitened matrices of all set-ups side by side, each number of unit variance.
    """

    setups: Sequence[Observation]
    waves: Floats
    width: float

    @property
    def motions(self) -> tuple[Motion, ...]:
        is_vertical = len(self.setups[0].matrix) == len(self.setups[0].positions_m)
        return (Motion.VERTICAL,) if is_vertical else (Motion.RADIAL, Motion.TRANSVERSE)

    @cached_property
    def _whitenings(self) -> list[Complexes]:
        found = []
        for setup in self.setups:
            values, axes = np.linalg.eigh(setup.matrix)
            error = math.hypot(setup.snapshots**-0.5, _MODEL_ERROR)
            found.append((axes / np.sqrt((np.maximum(values, 0) + _LOADING) * error)).conj().T)
        return found

    def rows(self, matrices: Sequence[Complexes]) -> Floats:
        """Of each set-up's stack of matrices."""
        return np.hstack(list(map(packed, self._whitenings, matrices)))

    @cached_property
    def data(self) -> Floats:
        return self.rows([setup.matrix for setup in self.setups])[0]

    @cached_property
    def noise(self) -> Floats:
        return _NOISE * self.rows([identity(len(setup.matrix)) for setup in self.setups])

    @cached_property
    def terms(self) -> Floats:
        """(value, by ln k and by squared spread; wave; direction; number) of unit power."""
        toward, amplitudes = directions(DIRECTIONS)
        motion = np.array([amplitudes[self.motions[int(m)]].T for m in self.waves[:, 0]])
        products = motion[:, :, :, None, None, None] * motion[:, :, None, None, :, None]
        matrices = []
        for setup in self.setups:
            along = (setup.positions_m[:, None] - setup.positions_m) @ toward
            phase = self.waves[:, 1, None, None, None] * along.transpose(2, 0, 1)
            value = np.exp(1j * phase - (self.width * phase) ** 2 / 2)
            terms = np.array([value, 1j * phase * value, -(phase**2) / 2 * value])
            matrices.append(products * terms[:, :, :, None, :, None, :])
        return self.rows(matrices).reshape(3, len(self.waves), DIRECTIONS, -1)

    def at(self, patterns: Floats) -> Floats:
        """(term, wave, number), where each motion's power comes from `patterns`."""
        return (patterns[self.waves[:, 0].astype(int), None] @ self.terms)[:, :, 0]

    @cached_property
    def _harmonics(self) -> Floats:
        return HARMONICS @ self.terms[0]

    def by_harmonic(self, power: Floats) -> Floats:
        """(wave, harmonic, number)."""
        return power[:, None, None] * self._harmonics

    def shared(self, power: Floats) -> Floats:
        """(Rayleigh's and then Love's harmonics, number)."""
        each = self.by_harmonic(power)
        return np.vstack([each[self.waves[:, 0] == motion].sum(axis=0) for motion in range(2)])

    def unshared(self, power: Floats, scales: Floats) -> Floats:
        """The covariance from each mode's own harmonics and each set-up's, at these `scales`."""
        modes = self.by_harmonic(power).reshape(-1, len(self.data))
        broad = self.shared(power)[_IS_BROAD]
        setup = np.repeat(range(len(self.setups)), [each.matrix.size for each in self.setups])
        is_same = setup[:, None] == setup
        own = modes.T @ modes * (1 + is_same) / 2
        return scales[0] ** 2 * own + scales[1] ** 2 * is_same * (broad.T @ broad)

    def others(self, patterns: Floats, power: Floats) -> Floats:
        """Rows of one standard deviation of the noise and of scattering."""
        return np.vstack([self.noise, _SQUARED_SPREAD * power[:, None] * self.at(patterns)[2]])


@dataclass(frozen=True)
class Directions:
    """Of one band, from the others: `mean` and `root` of the covariance of the harmonics."""

    mean: Floats
    root: Floats

    @property
    def patterns(self) -> Floats:
        """(Rayleigh and Love, direction)."""
        return 1 / DIRECTIONS + self.mean.reshape(2, -1) @ HARMONICS


_SIZE = 2 * len(HARMONICS)
_EVEN = Directions(np.zeros(_SIZE), np.eye(_SIZE))


def fitted_power(band: Band, known: Directions, unshared: Floats) -> Floats:
    """(wave,) the likeliest shares."""
    covariance, value, spread = _loose(band, known, band.waves[:, 2], unshared)
    shared = known.root.T @ band.shared(band.waves[:, 2])
    left = band.data - band.waves[:, 2] @ value
    change = spread**2 * (value @ np.linalg.solve(covariance + shared.T @ shared, left))
    return np.maximum(band.waves[:, 2] + change, band.waves[:, 2] / 4)


def _loose(
    band: Band, known: Directions, power: Floats, unshared: Floats
) -> tuple[Floats, Floats, Floats]:
    """The data's covariance at given shared harmonics; the waves' rows; their powers' spreads."""
    value, shifts, _ = band.at(known.patterns)
    spread = _POWER * np.sqrt(band.waves[:, 2])
    free = spread[:, None] * value, _WAVENUMBER * power[:, None] * shifts
    rows = np.vstack([*free, band.others(known.patterns, power)])
    return (
        np.eye(len(band.data)) + rows.T @ rows + band.unshared(power, unshared),
        value,
        spread,
    )


def find_directions(
    log_hz: Floats, bands: Sequence[Sequence[Band]], bands_as_one: float
) -> tuple[list[Directions], Floats]:
    """At each frequency, and the likeliest unshared scales. So many neighbours share their data."""
    found, unshared = [_EVEN] * len(bands), np.array([_OF_MODES[1], _OF_SETUPS[1]])
    some = slice(None, None, round(bands_as_one))

    def evidence(scales: Floats, chosen: slice) -> list[Floats]:
        seen = [_seen(bands[f], found[f], powers[f], scales) for f in range(len(bands))[chosen]]
        return [np.array(part) for part in zip(*seen, strict=True)]

    def cost(scales: Floats) -> float:
        information, pull, costs = evidence(scales, some)
        return float(costs.sum() - _filtered(log_hz[some], information, pull)[1])

    for is_first in (True, False):
        powers = [
            [fitted_power(band, known, unshared) for band in own]
            for own, known in zip(bands, found, strict=True)
        ]
        if not is_first:
            unshared = min(np.array([(each, unshared[1]) for each in _OF_MODES]), key=cost)
            unshared = min(np.array([(unshared[0], each) for each in _OF_SETUPS]), key=cost)
        information, pull, _ = (part / bands_as_one for part in evidence(unshared, slice(None)))
        rising = _filtered(log_hz, information, pull)[0]
        falling = _filtered(log_hz[::-1], information[::-1], pull[::-1])[0][::-1]
        found = []
        for (below, below_pull), (above, above_pull) in zip(rising, falling, strict=True):
            root = np.linalg.inv(np.linalg.cholesky(below + above - np.eye(_SIZE))).T
            found.append(Directions(root @ (root.T @ (below_pull + above_pull)), root))
    return found, unshared


def _seen(
    bands: Sequence[Band], known: Directions, powers: Sequence[Floats], unshared: Floats
) -> tuple[Floats, Floats, float]:
    """I, b and c, where −2 ln likelihood of the harmonics h is hᵀIh − 2bᵀh + c."""
    information, pull, cost = np.zeros((_SIZE, _SIZE)), np.zeros(_SIZE), 0.0
    for band, power in zip(bands, powers, strict=True):
        covariance, value, _ = _loose(band, known, power, unshared)
        factor, shared = np.linalg.cholesky(covariance), band.shared(power)
        left = band.data - power @ value + known.mean @ shared
        white = np.linalg.solve(factor, np.column_stack([shared.T, left]))
        products = white.T @ white
        information, pull = information + products[:-1, :-1], pull + products[-1, :-1]
        cost += products[-1, -1] + 2 * np.log(factor.diagonal()).sum()
    return information, pull, cost


def _filtered(
    log_hz: Floats, information: Floats, pull: Floats
) -> tuple[list[tuple[Floats, Floats]], float]:
    """Each band's precision and pull from those before it, and the harmonics' gain in 2 ln L."""
    mean, covariance, gain, before = np.zeros(_SIZE), np.eye(_SIZE), 0.0, []
    steps = np.abs(np.diff(log_hz, prepend=log_hz[0]))
    for step, own, own_pull in zip(steps, information, pull, strict=True):
        kept = math.exp(-step / _DRIFT)
        precision = np.linalg.inv(kept**2 * covariance + (1 - kept**2) * np.eye(_SIZE))
        drawn = precision @ (kept * mean)
        before.append((precision, drawn))
        gain -= kept * mean @ drawn - np.linalg.slogdet(precision)[1]
        covariance = np.linalg.inv(precision + own)
        mean = covariance @ (drawn + own_pull)
        gain += mean @ (drawn + own_pull) + np.linalg.slogdet(covariance)[1]
    return before, gain
