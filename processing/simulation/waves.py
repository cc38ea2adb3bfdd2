"""The spectra that waves leave at the stations.

Spectra follow NumPy's convention, exp(+iωt). The vertical points up, so the motion of a retrograde
Rayleigh wave along its path leads the vertical by a quarter of a period.
"""

import numpy as np

from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.simulation.modes import REFERENCE_M, Arrival

# A point source on top of a station, or damped by many orders across the array, must still fit
# a digitiser's range.
_NEAREST_M, _LOUDEST = 1.0, 1000.0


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
        strength = np.minimum(strength * np.where(near, loss, 1.0), _LOUDEST)

    wavenumber = np.nan_to_num(2 * np.pi * frequency_hz / arrival.mode.velocity_m_s)
    phase = path_m * -wavenumber.astype(np.float32)
    wave = np.empty(phase.shape, dtype=np.complex64)
    wave.real, wave.imag = np.cos(phase), np.sin(phase)
    wave *= (amplitude * strength).astype(np.complex64)

    if arrival.mode.wave == "love":
        spectra[1] -= wave * heading_east.astype(np.float32)
        spectra[2] += wave * heading_north.astype(np.float32)
        return
    spectra[0] += wave * np.cos(arrival.mode.tilt_rad).astype(np.float32)
    along = 1j * np.sin(arrival.mode.tilt_rad)
    spectra[1] += wave * (along * heading_north).astype(np.complex64)
    spectra[2] += wave * (along * heading_east).astype(np.complex64)


def gaussian(random: np.random.Generator, *shape: int) -> Complexes:
    """Complex normal numbers with a mean square of 1."""
    parts = random.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]
