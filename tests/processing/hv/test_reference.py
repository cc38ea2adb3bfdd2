"""The field recording hv-a2, against Geopsy's result and hvsrpy's."""

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.daemon.files.archive import open_archive
from groundhum.processing.array.plan import make_plan
from support.hv_peer import all_windows, geopsy_settings, our_hv, peer_hv, peer_verdicts
from support.reference import dataset

GEOPSY_F0_HZ = 0.707604


def analyse(settings):
    archive = open_archive([dataset("hv-a2") / "UT.STN11.A2_C50.miniseed"])
    plan = make_plan(settings, archive.stations)
    windows = all_windows(plan, archive)
    return our_hv(plan, windows), windows


def test_geopsys_settings_give_geopsys_curve():
    results, _ = analyse(geopsy_settings(frequency_count=2048))
    frequency_hz, mean, _, upper = np.loadtxt(dataset("hv-a2") / "UT_STN11_c050.hv").T
    np.testing.assert_allclose(results.frequency_hz, frequency_hz, rtol=1e-5)
    assert np.median(np.abs(results.hv[0] / mean - 1)) < 0.005
    assert np.median(np.abs(results.hv_log_std[0] / np.log(upper / mean) - 1)) < 0.02
    assert results.f0_hz == pytest.approx(GEOPSY_F0_HZ, rel=0.02)
    assert results.peaks[0].amplitude == pytest.approx(4.337, rel=0.01)


def test_default_settings_find_the_same_peak():
    results, _ = analyse(Settings())
    assert results.f0_hz == pytest.approx(GEOPSY_F0_HZ, rel=0.03)
    assert results.peaks[0].reliable
    assert results.peaks[0].clear
    assert results.one_dimensional is None


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("quadratic", "squared_average"),
        ("geometric", "geometric_mean"),
        ("arithmetic", "arithmetic_mean"),
        ("total", "total_horizontal_energy"),
        ("maximum", "maximum_horizontal_value"),
    ],
)
def test_curve_and_verdicts_equal_hvsrpys(ours, theirs):
    results, windows = analyse(geopsy_settings(horizontals=ours, frequency_count=2048))
    peer, peak = peer_hv(windows, 0, results.frequency_hz, theirs), results.peaks[0]
    assert np.median(np.abs(results.hv[0] / peer.mean_curve() - 1)) < 0.005
    assert [test.passed for test in peak.reliability + peak.clarity] == peer_verdicts(peer)
    assert peak.windows_f0_hz == pytest.approx(peer.mean_fn_frequency(), rel=0.05)
