"""The spectra that waves leave at the stations.

Spectra follow NumPy's convention, exp(+iωt). The vertical points up, so the motion of a retrograde
Rayleigh wave along its path leads the vertical by a quarter of a period.
"""

import numpy as np

from groundhum.processing.arrays import Complexes, Floats
from groundhum.processing.simulation.modes import REFERENCE_M, Arrival

# A point source on top of a station must not be infinitely loud.
_NEAREST_M = 1.0


def add_waves(
    spectra: Complexes,
    arrival: Arrival,
    frequency_hz: Floats,
    positions_m: Floats,
    amplitude: Complexes,
    origin: tuple[Floats, Floats],
) -> None:
    """Add one wave at each frequency to `spectra` (component, station, frequency).

    `origin` is each wave's back-azimuth and distance; `amplitude` has a mean square of 1.
    """
    angle, distance_m = origin
    east_m, north_m = positions_m.astype(np.float32).T[:, :, None]
    angle = angle.astype(np.float32)
    heading_east, heading_north = -np.sin(angle), -np.cos(angle)
    path_m = east_m * heading_east + north_m * heading_north
    strength = np.sqrt(arrival.power / arrival.path_loss)

    near = np.isfinite(distance_m)
    if near.any():
        # A plane wave is a source so far away that its front is flat across any array.
        range_m = np.where(near, distance_m, 1e10)
        east, north = east_m + range_m * heading_east, north_m + range_m * heading_north
        reach_m = np.maximum(np.hypot(east, north), _NEAREST_M)
        heading_east, heading_north = east / reach_m, north / reach_m
        path_m = np.where(near, reach_m - range_m, path_m).astype(np.float32)
        loss = np.sqrt(REFERENCE_M / reach_m) * np.exp(-arrival.damping_per_m * reach_m)
        strength = strength * np.where(near, loss, 1.0)

    wavenumber = np.nan_to_num(2 * np.pi * frequency_hz / arrival.mode.velocity_m_s)
    phase = path_m * -wavenumber.astype(np.float32)
    wave = np.empty(phase.shape, dtype=np.complex64)
    wave.real, wave.imag = np.cos(phase), np.sin(phase)
    wave *= (amplitude * strength).astype(np.complex64)

    if arrival.mode.wave == "love":
        motion = None, -heading_east, heading_north
    else:
        along = 1j * np.sin(arrival.mode.tilt_rad)
        motion = np.cos(arrival.mode.tilt_rad), along * heading_north, along * heading_east
    for component, factor in zip(spectra, motion, strict=True):
        if factor is not None:
            component += wave * factor.astype(np.complex64)


def gaussian(random: np.random.Generator, *shape: int) -> Complexes:
    """Complex normal numbers with a mean square of 1."""
    parts = random.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]
