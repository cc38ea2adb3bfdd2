"""Surface-wave modes of a layered model, by disba."""

import numpy as np

from groundhum.processing.arrays import Floats
from groundhum.processing.ground.model import LayeredModel


def phase_velocity(model: LayeredModel, frequency_hz: Floats, wave: str, mode: int = 0) -> Floats:
    """In m/s at rising frequencies, for "rayleigh" or "love". NaN where the mode has no root."""
    from disba import DispersionError, PhaseDispersion

    velocity = np.full(len(frequency_hz), np.nan)
    slowest = model.vs_m_s.min()
    guide_m = model.thickness_m[model.vs_m_s < 1.2 * slowest].sum() + 1e-3
    octave = np.floor(np.log2(frequency_hz))
    for index in (np.flatnonzero(octave == each)[::-1] for each in np.unique(octave)):
        gap = (slowest / (guide_m * frequency_hz[index[0]])) ** 2 / 4
        step = float(slowest / 1000 * np.clip(gap / 2, 1e-5, 2e-3))
        try:
            curve = PhaseDispersion(*_in_km(model), dc=step)(1 / frequency_hz[index], mode, wave)
        except DispersionError:
            continue
        velocity[index[: len(curve.velocity)]] = 1000 * curve.velocity
    return np.where(velocity < model.vs_m_s[-1], velocity, np.nan)


def ellipticity(model: LayeredModel, frequency_hz: Floats, velocity_m_s: Floats) -> Floats:
    """Horizontal over vertical amplitude of the Rayleigh mode with these phase velocities.

    Positive where the motion is retrograde.
    """
    from disba._cps._swegn96 import svup

    layers = _in_km(model)
    ratio = np.full(len(frequency_hz), np.nan)
    for i in np.flatnonzero(np.isfinite(velocity_m_s)):
        omega = 2 * np.pi * frequency_hz[i]
        minors = svup(omega, 1000 * omega / velocity_m_s[i], *layers)[0][0]
        ratio[i] = minors[2] / minors[1]
    return ratio


def _in_km(model: LayeredModel) -> tuple[Floats, Floats, Floats, Floats]:
    return (
        model.thickness_m / 1000,
        model.vp_m_s / 1000,
        model.vs_m_s / 1000,
        model.density_kg_m3 / 1000,
    )
