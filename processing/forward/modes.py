"""Surface-wave modes of layered models.

`models` is one `LayeredModel` or a stack of them, whose arrays are (model, layer). Results have
the same leading axis, and frequencies must rise.
"""

import numpy as np

from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel

#: Relative steps of the root search: for a reference curve, and for the models of a search.
FINE, COARSE = 0.002, 0.03


def phase_velocity(
    models: LayeredModel, frequency_hz: Floats, wave: str, mode: int = 0, step: float = FINE
) -> Floats:
    """In m/s, for "rayleigh" or "love". NaN where the mode has no root."""
    from groundhum.processing.forward.roots import mode_speeds

    stack = _in_km(models)
    speeds = np.empty((len(stack), mode + 1, len(frequency_hz)))
    if speeds.size:
        mode_speeds(stack, 2 * np.pi * frequency_hz, wave == "love", step, speeds)
    return 1000 * speeds[:, mode].reshape(*models.vs_m_s.shape[:-1], len(frequency_hz))


def ellipticity(models: LayeredModel, frequency_hz: Floats, velocity_m_s: Floats) -> Floats:
    """Horizontal over vertical amplitude of the Rayleigh mode with these phase velocities.

    Positive where the motion is retrograde.
    """
    from groundhum.processing.forward.roots import surface_ratios

    speeds = np.atleast_2d(velocity_m_s / 1000)
    ratios = np.empty(speeds.shape)
    surface_ratios(_in_km(models), 2 * np.pi * frequency_hz, speeds, ratios)
    return ratios.reshape(velocity_m_s.shape)


def fundamental_ellipticity(models: LayeredModel, frequency_hz: Floats) -> Floats:
    """With the coarse root search."""
    velocity = phase_velocity(models, frequency_hz, "rayleigh", step=COARSE)
    return ellipticity(models, frequency_hz, velocity)


def ellipticity_extremes(frequency_hz: Floats, ratio: Floats) -> tuple[Floats, Floats]:
    """The frequencies of the peak of each ellipticity (model, frequency) and of the trough above.

    Where the vertical or the horizontal motion changes sign, the first such frequency counts.
    """
    tilt = np.unwrap(np.arctan(np.nan_to_num(ratio)), period=np.pi)
    log_hz = np.log(frequency_hz)
    peak = _nearest_to_zero(log_hz, np.cos(tilt))
    trough = _nearest_to_zero(log_hz, np.where(log_hz >= peak[:, None], np.sin(tilt), np.nan))
    lost = np.isnan(ratio).any(axis=1)
    return np.where(lost, np.nan, np.exp(peak)), np.where(lost, np.nan, np.exp(trough))


def _nearest_to_zero(x: Floats, y: Floats) -> Floats:
    """Where each row of `y` first crosses zero, or else comes closest, between the evenly set x."""
    row = np.arange(len(y))
    crossing = y[:, :-1] * y[:, 1:] < 0
    first = crossing.argmax(axis=1)
    size = np.nan_to_num(np.abs(y), nan=2.0)
    least = np.clip(size.argmin(axis=1), 1, len(x) - 2)
    before, at, after = (size[row, least + shift] for shift in (-1, 0, 1))
    bend = np.maximum(before - 2 * at + after, 1e-12)
    vertex = least + np.clip((before - after) / (2 * bend), -1, 1)
    zero = first + size[row, first] / (size[row, first] + size[row, first + 1] + 1e-300)
    return np.interp(np.where(crossing.any(axis=1), zero, vertex), np.arange(len(x)), x)


def _in_km(models: LayeredModel) -> Floats:

    return np.concatenate(models.columns, axis=-1).reshape(-1, 4, models.vs_m_s.shape[-1]) / 1000
