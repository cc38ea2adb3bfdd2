"""Amplification of vertically incident SH waves."""

import numpy as np

from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel


def sh_transfer(models: LayeredModel, frequency_hz: Floats, quality: float) -> Floats:
    """Surface motion over that of the outcropping half-space, for one model or a stack.

    Every layer of some thickness has the shear quality factor `quality`, through the complex
    velocity Vs (1 + i / 2Q). The half-space is elastic.
    """
    velocity = models.vs_m_s * np.where(models.thickness_m > 0, 1 + 0.5j / quality, 1)
    impedance = (models.density_kg_m3 * velocity)[..., None]
    delay_s = (models.thickness_m / velocity)[..., None]
    # Motion, and stress over angular frequency, carried down from the free surface.
    motion = np.ones((*velocity.shape[:-1], len(frequency_hz)), dtype=complex)
    stress = np.zeros_like(motion)
    for layer in range(velocity.shape[-1] - 1):
        down = np.exp(2j * np.pi * frequency_hz * delay_s[..., layer, :])
        cos = (down + 1 / down) / 2
        sin = (down - cos) / 1j
        stiffness = impedance[..., layer, :]
        motion, stress = (
            motion * cos + stress * sin / stiffness,
            stress * cos - motion * sin * stiffness,
        )
    return 1 / np.abs(motion - 1j * stress / impedance[..., -1, :])


def first_resonance(frequency_hz: Floats, transfer: Floats) -> tuple[Floats, Floats]:
    """Frequency and height of the first clear peak of each (model, frequency); NaN without one.

    A peak is clear if it rises at least half as far above 1 as the highest.
    """
    inner = transfer[:, 1:-1]
    clear = inner - 1 > 0.5 * (transfer.max(axis=1, keepdims=True) - 1)
    peaks = clear & (inner > transfer[:, :-2]) & (inner >= transfer[:, 2:]) & (inner > 1)
    first, found = peaks.argmax(axis=1) + 1, peaks.any(axis=1)
    height = transfer[np.arange(len(transfer)), first]
    return np.where(found, frequency_hz[first], np.nan), np.where(found, height, np.nan)
