"""Surface-wave modes of layered models.

`models` is one `LayeredModel` or a stack of them, whose arrays are (model, layer). Results have
the same leading axis.
"""

import numpy as np

from groundhum.processing.forward import period_equation
from groundhum.processing.forward.roots import WAVENUMBER
from groundhum.processing.forward.waves import waves_of_each
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel

#: How finely roots are looked for: for a reference curve, and for the models of a search.
FINE, COARSE = 16, 2
# With a buried slow layer, a mode can lie this many half cycles of phase beyond its number.
_SPARE_MODES = 3


def phase_velocity(
    models: LayeredModel, frequency_hz: Floats, wave: str, mode: int = 0, fineness: int = FINE
) -> Floats:
    """In m/s, for "rayleigh" or "love". NaN where the mode has no root."""
    omega = 2 * np.pi * np.asarray(frequency_hz, dtype=np.float64)
    shape = *models.vs_m_s.shape[:-1], len(omega)
    if len(omega) == 0:
        return np.empty(shape)
    found = waves_of_each(_rows(models), omega, mode + _SPARE_MODES, fineness, False)
    wavenumber = found[:, :, int(wave == "love"), mode, WAVENUMBER]
    return (omega / np.where(wavenumber > 0, wavenumber, np.nan)).reshape(shape)


def ellipticity(models: LayeredModel, frequency_hz: Floats, velocity_m_s: Floats) -> Floats:
    """Horizontal over vertical amplitude of the Rayleigh mode with these phase velocities.

    Positive where the motion is retrograde.
    """
    speeds = np.atleast_2d(velocity_m_s).astype(np.float64)
    ratios = period_equation.ellipticities(_rows(models), 2 * np.pi * frequency_hz, speeds)
    return ratios.reshape(velocity_m_s.shape)


def fundamental_ellipticity(models: LayeredModel, frequency_hz: Floats) -> Floats:
    """With the coarse root search."""
    velocity = phase_velocity(models, frequency_hz, "rayleigh", fineness=COARSE)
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


def _rows(models: LayeredModel) -> Floats:
    """As `period_equation` takes them, without damping."""
    rows = np.stack([*models.columns, np.zeros(models.vs_m_s.shape)], axis=-2)
    return rows.reshape(-1, *rows.shape[-2:])
