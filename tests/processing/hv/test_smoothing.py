import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.processing.array.plan import make_plan
from groundhum.processing.hv.smoothing import smoother


def plan_with(window_s, **hv):
    return make_plan(Settings(analysis={"window_s": window_s}, hv=hv), [Station("A", 0, 0)])


@pytest.mark.parametrize("constant", [15, 40])
def test_smoothing_equals_the_konno_ohmachi_formula(constant):
    plan = plan_with(60, smoothing=constant, frequency_count=30)
    smooth = smoother(plan)
    spectra = np.random.default_rng(0).random((2, 3, plan.bin_count), dtype=np.float32)
    bins_hz = np.arange(1, plan.bin_count) / plan.window_s
    x = constant * np.log10(bins_hz[:, None] / smooth.frequency_hz)
    weights = np.where(np.abs(x) <= 3, np.sinc(x / np.pi) ** 4, 0)
    expected = spectra[..., 1:] @ weights / weights.sum(axis=0)
    np.testing.assert_allclose(smooth(spectra), expected, rtol=1e-4)


def test_a_short_window_raises_the_lowest_frequency_and_leaves_no_hole():
    plan = plan_with(4, smoothing=200)
    smooth = smoother(plan)
    assert smooth.frequency_hz[0] == 1
    np.testing.assert_allclose(smooth(np.ones((1, plan.bin_count), dtype=np.float32)), 1, rtol=1e-5)
