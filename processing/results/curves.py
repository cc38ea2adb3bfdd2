"""Dispersion curves, the Love fraction, and why a point is not valid."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats, Integers, axes

#: The `motion` axis of `Waves`.
MOTIONS = ("vertical", "radial", "transverse")

Record = TypeVar("Record")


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
    NOT_A_SURFACE_WAVE = 11
    NO_LAYERED_MODE = 12
    ONE_SIDED = 13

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
    Reason.NOT_A_SURFACE_WAVE: "not a surface wave",
    Reason.NO_LAYERED_MODE: "fits no mode",
    Reason.ONE_SIDED: "waves from one side",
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
class Waves:
    """The waves that were measured, strongest first, with no mode number. NaN where there is none.

    `motion` is vertical, radial, transverse. `share` is of the power of that motion's channels, and
    `backazimuth_deg` is where most of it comes from.
    """

    velocity_m_s: Floats = axes("frequency", "motion", "wave", units="m/s")
    std_m_s: Floats = axes("frequency", "motion", "wave", units="m/s")
    share: Floats = axes("frequency", "motion", "wave")
    backazimuth_deg: Floats = axes("frequency", "motion", "wave", units="degree")


@dataclass(frozen=True)
class Mode:
    """Mode `number` (0 is the fundamental) of "rayleigh" or "love": as measured, with its `share`
    of that wave's power, and the 5th, 50th and 95th percentile of the ensemble's velocities."""

    wave: str
    number: int
    measured: Curve = axes(units="m/s")
    share: Floats = axes("frequency")
    low_m_s: Floats = axes("frequency", units="m/s")
    median_m_s: Floats = axes("frequency", units="m/s")
    high_m_s: Floats = axes("frequency", units="m/s")


@dataclass(frozen=True)
class Coherencies:
    """Real parts for pairs of stations in a few bands: vertical, radial and tangential.

    `fitted` is what the modes of a typical model give, from the measured directions.
    """

    frequency_hz: Floats = axes("band", units="Hz")
    distance_m: Floats = axes("band", "ring_component", "pair", units="m")
    measured: Floats = axes("band", "ring_component", "pair")
    fitted: Floats = axes("band", "ring_component", "pair")


@dataclass(frozen=True)
class Ground:
    """Equally likely models that explain the coherencies, as points of `inversion.prior`, padded
    with NaN. `basins` are the best ones of each kind, from which a later search can start."""

    members: Floats = axes("member", "coordinate")
    basins: Floats = axes("basin", "basin_coordinate")
    #: How many times their variance the data miss even the best model by; at least 1.
    strain: float = 1.0


@dataclass(frozen=True)
class Wavefield:
    """What the pair fit finds besides the fundamental curves.

    The powers are shares of the coherent horizontal power (of the vertical's where there are no
    horizontals), so both together sum to 1 at each frequency. `rayleigh_higher` and `love_higher`
    are mode 1 of `modes`.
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
    waves: Waves | None = None
    modes: tuple[Mode, ...] = ()
    coherencies: Coherencies | None = None
    ground: Ground | None = None

    @property
    def higher_modes(self) -> list[tuple[str, int, Curve]]:
        """The wave, number and measured curve of each that has a valid point."""
        listed = [(mode.wave, mode.number, mode.measured) for mode in self.modes if mode.number]
        # Results without `modes` have one unnumbered higher branch of each wave.
        unnumbered = [("rayleigh", 1, self.rayleigh_higher), ("love", 1, self.love_higher)]
        return [each for each in listed or unnumbered if each[2].valid.any()]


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


def gathered(records: Sequence[Record], rows: Sequence[int]) -> Record:
    """A record like the first, whose arrays by frequency have row `rows[n]` of `records[n]`."""
    changes: dict[str, Any] = {}
    for field in fields(records[0]):  # type: ignore[arg-type]
        parts = [getattr(record, field.name) for record in records]
        if is_dataclass(parts[0]):
            changes[field.name] = gathered(parts, rows)
        elif field.metadata.get("axes", ())[:1] == ("frequency",):
            changes[field.name] = np.array([p[row] for p, row in zip(parts, rows, strict=True)])
    return replace(records[0], **changes)  # type: ignore[type-var]
