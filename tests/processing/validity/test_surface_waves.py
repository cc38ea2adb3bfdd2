from types import SimpleNamespace

import numpy as np
import pytest

from groundhum.processing.results.curves import Curve, Reason
from groundhum.processing.validity.surface_waves import body_wave_findings, is_guided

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


def love(velocity, reason=Reason.VALID):
    return Curve(velocity, 0.02 * velocity, np.broadcast_to(reason, velocity.shape))


def test_only_a_long_fall_of_valid_velocities_shows_a_guided_wave():
    falling = np.geomspace(1100, 450, 25)
    assert is_guided(love(falling))
    assert not is_guided(love(falling[::-1]))
    assert not is_guided(love(falling[::3]))
    assert not is_guided(love(falling, np.where(falling < 700, Reason.VALID, Reason.UNCERTAIN)))


def test_p_waves_that_give_way_to_s_waves_or_a_stray_point_show_none():
    assert not is_guided(love(np.repeat([3400.0, 2000], 10)))
    assert not is_guided(love(np.array([9000.0, *[3000] * 18, 1000])))
