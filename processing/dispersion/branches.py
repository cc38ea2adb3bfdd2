"""The model of the local fit: waves of one wavenumber from all directions, and their coherency."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from groundhum.processing.dispersion import waves
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.cached import cached_property

#: Directions of a fit, unless its sources are too sharp for so few, and of the results.
DIRECTIONS = 36
UNANCHORED = (0.0, np.inf)


class Motion(IntEnum):
    VERTICAL = 0
    RADIAL = 1
    TRANSVERSE = 2


@dataclass(frozen=True)
class Guess:
    """A tracked wavenumber, and the relative spread (RMS) that one mode's has within the band."""

    wavenumber: float
    width: float


@dataclass(frozen=True)
class Branch:
    """Waves around one wavenumber (rad/m), which they miss by the share `width` (RMS).

    `natural_width` is the part of that which the band and the dispersion account for.
    `power` (direction,) is by back-azimuth, in even steps from north, as a share of the channels'
    power. `shape` sums to 1 and is what the prior expects of it; `scatter` is how far the powers of
    36 directions stray from that, relative to their mean. `anchor` is a ln wavenumber known from
    elsewhere, with its deviation.
    """

    motion: Motion
    wavenumber: float
    power: Floats
    shape: Floats
    width: float
    natural_width: float
    scatter: float = 1.5
    anchor: tuple[float, float] = UNANCHORED

    @classmethod
    def isotropic(
        cls, motion: Motion, guess: Guess, share: float, count: int = DIRECTIONS
    ) -> "Branch":
        shape = np.full(count, 1 / count)
        return cls(motion, guess.wavenumber, share * shape, shape, guess.width, guess.width)

    @cached_property
    def share(self) -> float:
        return float(self.power.sum())


def regrid(power: Floats, count: int) -> Floats:
    """Halve or double the directions, keeping the total."""
    if len(power) > count:
        return _interpolation(count) @ power
    return power @ _interpolation(len(power)) / 2 if len(power) < count else power


@cache
def _interpolation(count: int) -> Floats:
    """(count, 2 count): linear, around the circle."""
    own = np.eye(2 * count)[::2]
    return own + (np.roll(own, 1, axis=1) + np.roll(own, -1, axis=1)) / 2


@cache
def directions(count: int) -> tuple[Floats, tuple[Floats, ...]]:
    """Unit vectors toward the sources, (2, direction), and for each `Motion` its amplitudes on a
    station's channels, (channel, direction), of mean square 1."""
    angle = np.arange(count) * 2 * np.pi / count
    east, north = np.sin(angle), np.cos(angle)
    motions = ([np.ones(count)], [north, east], [-east, north])
    return np.array([east, north], dtype=np.float32), tuple(
        (np.sqrt(len(rows)) * np.array(rows)).astype(np.float32) for rows in motions
    )


def by_axis(positions_m: Floats) -> Floats:
    """(station, 2) as the kernels take it. No copy is made of what `by_axis(...).T` gave."""
    return np.ascontiguousarray(positions_m.T, dtype=np.float32)


def plane_waves(
    motions: Sequence[Motion], wavenumbers: Floats, positions_m: Floats, count: int
) -> Complexes:
    """(channel, wavenumber and direction) steering vectors, with a motion for each wavenumber."""
    toward, amplitudes = directions(count)
    stacked = np.array([amplitudes[motion] for motion in motions])
    return waves.steer(by_axis(positions_m), toward, stacked, wavenumbers)


def model_terms(branch: Branch, positions_m: Floats) -> Complexes:
    """(term, channel, channel): the coherency that a branch gives these stations, last, and its
    derivatives."""
    return waves.matrix_terms(by_axis(positions_m), *_sources(branch))


def model_matrix(branch: Branch, positions_m: Floats) -> Complexes:
    return model_terms(branch, positions_m)[waves.VALUE]


def model_pairs(branch: Branch, offsets_m: Floats) -> Complexes:
    """(product, pair): ZZ, or else NN, NE and EE, of a station this far from another."""
    terms = waves.pair_terms(by_axis(offsets_m), *_sources(branch))[:, :, waves.VALUE]
    return terms[:, 0] + 1j * terms[:, 1]


def _sources(branch: Branch) -> tuple[Floats, Floats, Floats, float, float]:
    toward, amplitudes = directions(len(branch.power))
    power = np.ascontiguousarray(branch.power, dtype=np.float64)
    return toward, amplitudes[branch.motion], power, float(branch.wavenumber), float(branch.width)
