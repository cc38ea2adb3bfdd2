"""The modes of a scenario's ground, and how the wavefield's power is shared among them."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.forward.modes import ellipticity, phase_velocity
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.simulation.scenario import Scenario, Share, Truth
from groundhum.processing.simulation.sources import Sources

LOWEST_HZ = 0.05

#: An undamped point source this far away is as strong as a plane wave.
REFERENCE_M = 1000.0

_POINTS_PER_OCTAVE = 40

# At the trough Rayleigh motion is purely vertical, and a set α would need a spike of vertical
# power that no real spectrum has. So the ellipticity levels off at this size; from 0.55 up it is
# the model's within 1%.
_LEAST_ELLIPTICITY = 0.3


@dataclass(frozen=True)
class Mode:
    """One mode against frequency. `tilt_rad` is the arctangent of its ellipticity."""

    wave: str
    velocity_m_s: Floats
    tilt_rad: Floats


@dataclass(frozen=True)
class Arrival:
    """One mode's part of the field: its three-component power and its damping of amplitude.

    `path_loss` is the mean power that reaches the array's centre from a source of unit power.
    """

    mode: Mode
    sources: Sources
    power: Floats
    damping_per_m: Floats
    path_loss: Floats


class ModeTable:
    """Modes computed once on a fine grid of frequencies, and read at any."""

    def __init__(self, model: LayeredModel, highest_hz: float) -> None:
        self._model = model
        count = round(_POINTS_PER_OCTAVE * np.log2(highest_hz / LOWEST_HZ))
        self._grid_hz = np.geomspace(LOWEST_HZ, highest_hz, count)
        self._modes: dict[tuple[str, int], Mode] = {}

    def exact_mode(self, wave: str, number: int, frequency_hz: Floats) -> Mode:
        if (wave, number) not in self._modes:
            self._modes[wave, number] = self._compute(wave, number)
        mode = self._modes[wave, number]
        velocity = np.interp(frequency_hz, self._grid_hz, mode.velocity_m_s, right=np.nan)
        return Mode(wave, velocity, np.interp(frequency_hz, self._grid_hz, mode.tilt_rad))

    def mode(self, wave: str, number: int, frequency_hz: Floats) -> Mode:
        """With an ellipticity that levels off before its trough."""
        exact = self.exact_mode(wave, number, frequency_hz)
        velocity, ratio = exact.velocity_m_s, np.tan(exact.tilt_rad)
        floor = _LEAST_ELLIPTICITY * np.exp(-0.4 * (ratio / _LEAST_ELLIPTICITY) ** 2)
        return Mode(wave, velocity, np.arctan(np.copysign(np.hypot(ratio, floor), ratio)))

    def _compute(self, wave: str, number: int) -> Mode:
        velocity = phase_velocity(self._model, self._grid_hz, wave, number)
        tilt = np.full(len(velocity), np.pi / 2)
        if wave == "rayleigh":
            ratio = np.nan_to_num(ellipticity(self._model, self._grid_hz, velocity))
            tilt = np.unwrap(np.arctan(ratio), period=np.pi)
        return Mode(wave, velocity, tilt)


def share_at(share: Share, frequency_hz: Floats) -> Floats:
    value = share(frequency_hz) if callable(share) else share
    return np.clip(np.broadcast_to(value, frequency_hz.shape), 0.0, 1.0)


def arrivals(
    scenario: Scenario, table: ModeTable, frequency_hz: Floats, time_s: float
) -> list[Arrival]:
    """Every mode of the field at that time. With the noise, the horizontal power is 1."""
    drift = scenario.drift
    alpha = share_at(drift.alpha(time_s) if drift.alpha else scenario.alpha, frequency_hz)
    rayleigh = _wave_arrivals(scenario, table, frequency_hz, time_s, "rayleigh")
    love = _wave_arrivals(scenario, table, frequency_hz, time_s, "love")
    (rayleigh_modes, rayleigh_left), (love_modes, love_left) = rayleigh, love
    alpha = alpha * rayleigh_left / (alpha * rayleigh_left + (1 - alpha) * love_left + 1e-300)

    horizontal = sum(each.power * np.sin(each.mode.tilt_rad) ** 2 for each in rayleigh_modes)
    coherent = 1 - share_at(scenario.noise, frequency_hz)
    scales = coherent * alpha / (horizontal + 1e-300), coherent * (1 - alpha)
    return [
        Arrival(each.mode, each.sources, each.power * scale, each.damping_per_m, each.path_loss)
        for modes, scale in zip((rayleigh_modes, love_modes), scales, strict=True)
        for each in modes
    ]


def _wave_arrivals(
    scenario: Scenario, table: ModeTable, frequency_hz: Floats, time_s: float, wave: str
) -> tuple[list[Arrival], Floats]:
    """One wave's modes with powers that sum to 1, and the share of it that damping leaves."""
    drift, is_love = scenario.drift, wave == "love"
    moving = drift.love_from if is_love else drift.rayleigh_from
    steady = scenario.love_from if is_love else scenario.rayleigh_from
    sources = moving(time_s) if moving else steady
    factor = drift.velocity_factor(time_s) if drift.velocity_factor else 1.0
    quality = scenario.quality[is_love] if scenario.quality else np.inf

    higher = scenario.love_higher if is_love else scenario.rayleigh_higher
    modes = [table.mode(wave, number, frequency_hz) for number in range(len(higher) + 1)]
    shares = [
        share_at(share, frequency_hz) * np.isfinite(mode.velocity_m_s)
        for share, mode in zip(higher, modes[1:], strict=True)
    ]
    shares.insert(0, np.maximum(1 - sum(shares), 0) * np.isfinite(modes[0].velocity_m_s))

    distance_m = sources.draw(np.random.default_rng(0), 256)[1]
    undamped = _path_loss(distance_m, np.zeros(1))
    velocities = [factor * mode.velocity_m_s for mode in modes]
    dampings = [np.nan_to_num(np.pi * frequency_hz / (quality * each)) for each in velocities]
    losses = [_path_loss(distance_m, each) if scenario.quality else undamped for each in dampings]
    powers = [share * loss / undamped for share, loss in zip(shares, losses, strict=True)]
    left = np.sum(powers, axis=0)
    return [
        Arrival(Mode(wave, velocity, mode.tilt_rad), sources, power / (left + 1e-300), *path)
        for mode, velocity, power, *path in zip(
            modes, velocities, powers, dampings, losses, strict=True
        )
    ], left


def _path_loss(distance_m: Floats, damping_per_m: Floats) -> Floats:
    near_m = distance_m[np.isfinite(distance_m)]
    points = np.exp(-2 * damping_per_m[:, None] * near_m) @ (REFERENCE_M / near_m)
    return (points + (len(distance_m) - len(near_m))) / len(distance_m) + 1e-300


def truth(scenario: Scenario, table: ModeTable, frequency_hz: Floats, time_s: float) -> Truth:
    field = arrivals(scenario, table, frequency_hz, time_s)
    horizontal = np.array([each.power * np.sin(each.mode.tilt_rad) ** 2 for each in field])
    vertical = np.sum([each.power for each in field] - horizontal, axis=0)
    love = horizontal[[each.mode.wave == "love" for each in field]].sum(axis=0)
    coherent, noise = horizontal.sum(axis=0), share_at(scenario.noise, frequency_hz)
    drift = scenario.drift.velocity_factor
    factor = drift(time_s) if drift else 1.0

    def velocity(wave: str, number: int) -> Floats:
        return factor * table.mode(wave, number, frequency_hz).velocity_m_s

    with np.errstate(divide="ignore", invalid="ignore"):
        return Truth(
            frequency_hz=frequency_hz,
            rayleigh_m_s=velocity("rayleigh", 0),
            love_m_s=velocity("love", 0),
            love_fraction=love / coherent,
            rayleigh_higher_m_s=velocity("rayleigh", 1),
            love_higher_m_s=velocity("love", 1),
            ellipticity=np.tan(field[0].mode.tilt_rad),
            hv=np.sqrt((coherent + noise) / (vertical + noise / 2)),
            vertical_coherence=vertical / (vertical + noise / 2),
            horizontal_coherence=coherent / (coherent + noise),
        )
