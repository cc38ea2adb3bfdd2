"""The f-k methods' slowness maps as NumPy arrays."""

import io
from typing import Any

import numpy as np

from groundhum.processing.results.record import Results

SLOWNESS_FILE = "slowness_maps.npz"


def slowness_files(results: Results) -> dict[str, bytes]:
    """By name: one file, or none without a map.

    frequency_hz                       (frequency,)
    <method>_<component>_power         (frequency, north, east), from 0 to 1 at the peak
    <method>_<component>_slowness_s_m  (frequency, point): both axes, which point to the source
    A frequency without a map is NaN in both.
    """
    if results.fk is None:
        return {}
    arrays: dict[str, Any] = {}
    for curve in results.fk.curves:
        if (image := curve.slowness_map) is not None:
            name = f"{curve.method}_{curve.component}"
            scale = np.where(np.isfinite(image.limit_s_m), 1 / 255, np.nan).astype(np.float32)
            arrays[f"{name}_power"] = image.power.astype(np.float32) * scale[:, None, None]
            axis = np.linspace(-1, 1, image.power.shape[-1])
            arrays[f"{name}_slowness_s_m"] = np.outer(image.limit_s_m, axis)
    if not arrays:
        return {}
    file = io.BytesIO()
    np.savez(file, frequency_hz=results.fk.frequency_hz, **arrays)
    return {SLOWNESS_FILE: file.getvalue()}
