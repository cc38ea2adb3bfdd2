"""From a sensor's channels to ground motion up, north and east."""

from functools import lru_cache

import numpy as np

from groundhum.config.sections.corrections import Correction
from groundhum.config.station_files.responses import evaluate
from groundhum.config.stations import COMPONENTS, Response, Sensor
from groundhum.processing.numerics.arrays import Complexes

_NO_CORRECTION = Correction()
_PLAIN = Sensor()


def to_ground_motion(
    values: Complexes, sensor: Sensor, correction: Correction | None, window_s: float
) -> None:
    """Take the responses, the orientation and the operator's corrections out of (3, bin)."""
    if correction is None and sensor == _PLAIN:
        return
    factors, rotation = _operators(sensor, correction or _NO_CORRECTION, window_s, values.shape[1])
    values[:] = rotation @ (values * factors)


@lru_cache(maxsize=512)
def _operators(
    sensor: Sensor, correction: Correction, window_s: float, bins: int
) -> tuple[Complexes, Complexes]:
    omega = 2 * np.pi * np.arange(bins) / window_s
    signs = np.array([-1.0 if name in correction.flip else 1.0 for name in COMPONENTS])
    factors = np.array([_inverse_response(each, window_s, bins) for each in sensor.responses])
    factors *= (signs / np.asarray(correction.gain))[:, None]
    factors *= np.exp(1j * omega * correction.clock_offset_s)

    azimuth = np.radians(np.add(sensor.azimuth_deg, correction.rotation_deg))
    dip = np.radians(sensor.dip_deg)
    sensed = np.column_stack(
        [-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)]
    )
    return factors.astype(np.complex64), np.linalg.pinv(sensed).round(12).astype(np.complex64)


@lru_cache(maxsize=16)
def _inverse_response(response: Response, window_s: float, bins: int) -> Complexes:
    return np.concatenate([[0], 1 / evaluate(response, np.arange(1, bins) / window_s)])
