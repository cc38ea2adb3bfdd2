"""The model of the local fit: waves of one wavenumber from all directions, and their coherency."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property

import numpy as np

from groundhum.processing.arrays import Complexes, Floats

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
        return power[::2] + (power[1::2] + np.roll(power[1::2], 1)) / 2
    if len(power) < count:
        return np.column_stack([power / 2, (power + np.roll(power, -1)) / 4]).ravel()
    return power


@cache
def directions(count: int) -> tuple[Floats, tuple[Floats, ...]]:
    """Unit vectors toward the sources, (2, direction), and for each `Motion` its amplitudes on a
    station's channels, (channel, 1, direction), of mean square 1."""
    angle = np.arange(count) * 2 * np.pi / count
    east, north = np.sin(angle), np.cos(angle)
    motions = ([np.ones(count)], [north, east], [-east, north])
    return np.array([east, north], dtype=np.float32), tuple(
        (np.sqrt(len(rows)) * np.array(rows)[:, None]).astype(np.float32) for rows in motions
    )


def phasors(phase: Floats) -> Complexes:
    """exp(i phase), several times faster than NumPy's complex exponential."""
    values = np.empty(phase.shape, dtype=np.complex64)
    np.cos(phase, out=values.real)
    np.sin(phase, out=values.imag)
    return values


def plane_waves(motion: Motion, wavenumbers: Floats, positions_m: Floats, count: int) -> Complexes:
    """(wavenumber, channel, direction) steering vectors. Channels are all north, then all east."""
    toward, motions = directions(count)
    along = positions_m.astype(np.float32) @ toward
    waves = phasors(wavenumbers.astype(np.float32)[:, None, None] * along)
    return (motions[motion] * waves[:, None]).reshape(len(wavenumbers), -1, count)


def model_matrix(branch: Branch, positions_m: Floats) -> Complexes:
    """The coherency that a branch gives these stations, half from each side of its centre."""
    wavenumbers = branch.wavenumber * (1 + branch.width * np.array([-1, 1]))
    waves = plane_waves(branch.motion, wavenumbers, positions_m, len(branch.power))
    halves = (waves * (branch.power / 2).astype(np.float32)) @ waves.conj().swapaxes(1, 2)
    return halves[0] + halves[1]
