"""The array response, and the wavenumbers that a layout resolves."""

import math
from functools import lru_cache

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.limits import Limits
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.results.fk import ArrayLimits

#: The furthest search, in radians across the aperture: wavelengths down to a fifteenth of it.
MAX_SEARCH_RAD = 96.0

_HALF_POWER = 0.5
_SIDE_LOBE = 0.25
# A lobe this high cannot be told from the central peak in field data.
_GRATING_LOBE = 0.8
_RAYS, _SAMPLES = 180, 384


def steering(positions_m: Floats, wavenumber: Floats) -> Complexes:
    """(..., station): exp(i k·r) for wavenumbers (..., 2), east and north.

    These are the stations' phases for a wave that comes *from* the direction of k.
    """
    phase = wavenumber.astype(np.float32) @ positions_m.T.astype(np.float32)
    phasors = np.empty(phase.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(phase), np.sin(phase)
    return phasors


def response(geometry: Geometry, wavenumber: Floats) -> Floats:
    """(...): |mean exp(i k·r)|², the beam of a wave that reaches all stations at once."""
    return np.abs(steering(geometry.centred_m, wavenumber).mean(axis=-1)) ** 2


def response_map(geometry: Geometry, limit_rad_m: float, size: int = 201) -> tuple[Floats, Floats]:
    """An axis from −limit to +limit, and the response (north, east) on it."""
    axis = np.linspace(-limit_rad_m, limit_rad_m, size)
    return axis, response(geometry, np.stack(np.meshgrid(axis, axis), axis=-1))


def aliasing_curves(limits: ArrayLimits, frequency_hz: Floats) -> Floats:
    """(3, frequency): the velocity whose half wavelength is the least, mean, greatest spacing."""
    spacings = [limits.min_spacing_m, limits.mean_spacing_m, limits.max_spacing_m]
    return 2 * np.outer(spacings, frequency_hz)


def array_limits(geometry: Geometry) -> ArrayLimits:
    """The wavenumbers, in rad/m, that two or more stations in different places resolve.

    They are read off the `response` along rays a degree apart, as Geopsy defines k_min and k_max.
    Stations that form a line have only the ray along it.
    """
    return _limits(np.asarray(geometry.positions_m, np.float64).tobytes())[0]


def repeating_wavelength(geometry: Geometry) -> float:
    """In m: twice the wavelength of the first grating lobe, or 0 for a layout without one."""
    return _limits(np.asarray(geometry.positions_m, np.float64).tobytes())[1]


@lru_cache(maxsize=256)
def _limits(positions: bytes) -> tuple[ArrayLimits, float]:
    geometry = Geometry(np.frombuffer(positions).reshape(-1, 2))
    variances, principal = np.linalg.eigh(np.cov(geometry.centred_m.T, bias=True))
    width, length = np.sqrt(np.maximum(variances, 0))
    collinear = len(geometry.positions_m) == 2 or Limits.of(geometry).is_line
    angles = np.arange(_RAYS) * math.pi / _RAYS
    rays = principal.T[1:] if collinear else np.column_stack([np.sin(angles), np.cos(angles)])

    furthest = MAX_SEARCH_RAD / geometry.aperture_m
    sampled = 2 * math.pi / max(_neighbour_distance(geometry), 2 * math.pi / furthest)
    k = np.linspace(0, max(2 * sampled, 2 / (length if collinear else width)), _SAMPLES)
    power = np.array([response(geometry, np.outer(k, ray)) for ray in rays])

    k_min = 2 * float(np.minimum(_first_rise(k, -power, -_HALF_POWER), k[-1]).max())
    # A dense, irregular layout has no such lobe: its spacing is then the limit.
    k_max = _first_return(k, power, _SIDE_LOBE, _SIDE_LOBE)
    k_max = k_max if math.isfinite(k_max) else max(sampled, k_min)
    grating = _first_return(k, power, _HALF_POWER, _GRATING_LOBE)
    k_search = min(max(2 * k_max, sampled), grating / 2, furthest)
    spacings = geometry.min_spacing_m, float(geometry.distances_m.mean()), geometry.aperture_m
    # The lobe is as wide as the central peak, and `grating` is its near flank.
    centre = grating + float(_first_rise(k, -power, -_GRATING_LOBE).min())
    return ArrayLimits(k_min, k_max, k_search, *spacings, collinear), 4 * math.pi / centre


def _neighbour_distance(geometry: Geometry) -> float:
    """The median distance from a station to the next."""
    nearest = np.full(len(geometry.positions_m), np.inf)
    for stations in geometry.pairs.T:
        np.minimum.at(nearest, stations, geometry.distances_m)
    return float(np.median(nearest))


def _first_rise(k: Floats, power: Floats, level: float, dip: float = math.inf) -> Floats:
    """Where each ray first rises through `level` once it has been below `dip`; inf if never."""
    dipped = np.minimum.accumulate(power, axis=1)[:, :-1] < dip
    rises = dipped & (power[:, :-1] < level) & (power[:, 1:] >= level)
    rays = np.flatnonzero(rises.any(axis=1))
    at = rises[rays].argmax(axis=1)
    before, after = power[rays, at], power[rays, at + 1]
    crossing = np.full(len(power), np.inf)
    crossing[rays] = k[at] + k[1] * (level - before) / (after - before)
    return crossing


def _first_return(k: Floats, power: Floats, dip: float, level: float) -> float:
    return float(_first_rise(k, power, level, dip).min())
