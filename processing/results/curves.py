"""Dispersion curves, the Love fraction, and why a point is not valid."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats, Integers, axes


class Reason(IntEnum):
    """Stores hold these numbers: add new ones, never renumber."""

    VALID = 0
    NO_DATA = 1
    TOO_FEW_WINDOWS = 2
    BEYOND_RESOLUTION = 3
    ALIASED = 4
    LOW_COHERENCE = 5
    LOW_ENERGY = 6
    MACHINE_TONE = 7
    HIGHER_MODE = 8
    METHODS_DISAGREE = 9
    UNCERTAIN = 10

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = {
    Reason.VALID: "",
    Reason.NO_DATA: "no data",
    Reason.TOO_FEW_WINDOWS: "too few windows",
    Reason.BEYOND_RESOLUTION: "beyond resolution",
    Reason.ALIASED: "aliased",
    Reason.LOW_COHERENCE: "too little coherence",
    Reason.LOW_ENERGY: "too little energy",
    Reason.MACHINE_TONE: "machine tone",
    Reason.HIGHER_MODE: "higher or mixed mode",
    Reason.METHODS_DISAGREE: "methods disagree",
    Reason.UNCERTAIN: "too uncertain",
}


@dataclass(frozen=True)
class Curve:
    """One quantity against frequency. NaN where there is no value; `reason` holds `Reason`s."""

    value: Floats = axes("frequency", units="inherit")
    std: Floats = axes("frequency", units="inherit")
    reason: Integers = axes("frequency")

    @property
    def valid(self) -> Flags:
        return np.asarray(self.reason == Reason.VALID)


@dataclass(frozen=True)
class Sections:
    """The least misfit at each value of one parameter, as in fig. 4 of Köhler et al. (2007)."""

    velocity_m_s: Floats = axes("velocity", units="m/s")
    alpha_grid: Floats = axes("alpha_grid")
    rayleigh: Floats = axes("frequency", "velocity")
    love: Floats = axes("frequency", "velocity")
    alpha: Floats = axes("frequency", "alpha_grid")


@dataclass(frozen=True)
class Dispersion:
    """Fundamental-mode phase velocities and the Love share of horizontal power, 1 − α."""

    frequency_hz: Floats = axes("frequency", units="Hz")
    rayleigh: Curve = axes(units="m/s")
    love: Curve = axes(units="m/s")
    love_fraction: Curve = axes()
    misfit: Floats = axes("frequency")
    sections: Sections = axes()


@dataclass(frozen=True)
class Wavefield:
    """What the pair fit finds besides the fundamental curves.

    The powers are shares of the coherent horizontal power (of the vertical's where there are no
    horizontals), so both together sum to 1 at each frequency.
    """

    frequency_hz: Floats = axes("frequency", units="Hz")
    backazimuth_deg: Floats = axes("backazimuth", units="degree")
    rayleigh_power: Floats = axes("frequency", "backazimuth")
    love_power: Floats = axes("frequency", "backazimuth")
    rayleigh_higher: Curve = axes(units="m/s")
    love_higher: Curve = axes(units="m/s")
    vertical_coherence: Floats = axes("frequency")
    horizontal_coherence: Floats = axes("frequency")
    shortest_wavelength_m: float = axes(units="m")
    longest_wavelength_m: float = axes(units="m")


@dataclass(frozen=True)
class WaveConvergence:
    """One wave's widest band at the wanted precision (NaN if none), and the wait for the rest.

    `share` is the converged part of the points that more data can bring there. `remaining_s` is
    the further recording that nine in ten of the others need; NaN while that cannot be told.
    """

    low_hz: float
    high_hz: float
    share: float
    remaining_s: float


@dataclass(frozen=True)
class Convergence:
    """`state` is "waiting", "converging" or "converged"."""

    state: str
    precision: float
    recorded_s: float
    remaining_s: float
    rayleigh: WaveConvergence
    love: WaveConvergence
