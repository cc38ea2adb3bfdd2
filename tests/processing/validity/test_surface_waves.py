from types import SimpleNamespace

import numpy as np
import pytest

from groundhum.processing.validity.surface_waves import body_wave_findings

BANDS = 16


def is_named(measured, bands_with_modes):
    """Of waves with this ellipticity and coherence, on ground whose modes give 0.9 and 0.7."""
    measurement = SimpleNamespace(polarisation=np.tile(measured, (BANDS, 1)))
    views = [[SimpleNamespace(measurement=measurement, f=f)] for f in range(BANDS)]
    expected = np.full((BANDS, 2), np.nan)
    expected[:bands_with_modes] = 0.9, 0.7
    return bool(body_wave_findings(views, expected))


@pytest.mark.parametrize("bands_with_modes", [BANDS, 8, 2, 0])
def test_a_flat_ellipse_is_named_however_many_bands_the_ground_calls_leaking(bands_with_modes):
    assert is_named((0.35, 0.25), bands_with_modes)
    assert not is_named((0.8, 0.6), bands_with_modes)
    assert not is_named((0.8, 0.1), bands_with_modes)
