import io
from dataclasses import replace

import numpy as np

from groundhum.daemon.export.slowness_maps import SLOWNESS_FILE, slowness_files
from support.stored import results


def test_a_map_peaks_at_the_velocity_and_back_azimuth_of_its_pick():
    curve = results().fk.curve("capon")
    maps = np.load(io.BytesIO(slowness_files(results())[SLOWNESS_FILE]))
    power, axes = maps["capon_vertical_power"], maps["capon_vertical_slowness_s_m"]
    np.testing.assert_array_equal(maps["frequency_hz"], results().fk.frequency_hz)
    assert curve.valid.any()
    for f in np.flatnonzero(curve.valid):
        north, east = axes[
            f,
            np.unravel_index(power[f].argmax(), power[f].shape),
        ]
        towards = np.radians(curve.backazimuth_deg[f])
        pick = np.array([np.cos(towards), np.sin(towards)]) / curve.velocity_m_s[f]
        np.testing.assert_allclose([north, east], pick, atol=1.5 * (axes[f, 1] - axes[f, 0]))


def test_no_file_without_an_array():
    assert slowness_files(replace(results(), fk=None)) == {}
