from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.sections.inversion import InversionSettings
from groundhum.processing.forward import modes as forward
from groundhum.processing.forward.sh_transfer import first_resonance, sh_transfer
from groundhum.processing.inversion.combined import sediment_models
from groundhum.processing.inversion.invert import invert_observations
from groundhum.processing.inversion.observations import Ellipticity
from support.ground import exact_curves

PULHEIM, CHORWEILER = (230.0, 0.16, 195.0), (200.0, 0.22, 190.0)
FREQUENCY_HZ = np.geomspace(0.3, 2.2, 500)


def stack_of(site):
    return sediment_models(*np.array(site)[:, None])


def extremes(site):
    ratio = forward.fundamental_ellipticity(stack_of(site), FREQUENCY_HZ)
    return [float(hz[0]) for hz in forward.ellipticity_extremes(FREQUENCY_HZ, ratio)]


@pytest.mark.parametrize(
    ("site", "peak_hz", "resonance_hz", "height"),
    [(PULHEIM, 0.60, 0.64, 6.1), (CHORWEILER, 0.71, 0.75, 5.7)],
)
def test_the_papers_sites(site, peak_hz, resonance_hz, height):
    assert extremes(site)[0] == pytest.approx(peak_hz, abs=0.01)
    found = first_resonance(FREQUENCY_HZ, sh_transfer(stack_of(site), FREQUENCY_HZ, 15))
    assert found[0] == pytest.approx(resonance_hz, abs=0.01)
    assert found[1] == pytest.approx(height, abs=0.1)


@pytest.fixture(scope="module")
def pulheim():
    peak_hz, trough_hz = extremes(PULHEIM)
    curves = exact_curves(stack_of(PULHEIM).pick(0), 0.7, 2.2, ("rayleigh",), count=10)
    return replace(curves, peak_hz=peak_hz, trough_hz=trough_hz)


def combined(observations, **table):
    return invert_observations(observations, InversionSettings(method="combined", combined=table))


def accepted(grid):
    v0, exponent, thickness = np.nonzero(grid.accepted)
    return grid.v0_m_s[v0], grid.exponent[exponent], grid.thickness_m[thickness]


def test_the_curve_and_the_peak_recover_pulheim(pulheim):
    site = combined(pulheim)
    for values, true in zip(accepted(site.combined), PULHEIM, strict=True):
        assert values.min() <= true <= values.max()
    assert site.contrast_depth_m.value == pytest.approx(195, rel=0.06)
    for depth_m in (60, 120, 180):
        assert site.best.average_vs(depth_m) == pytest.approx(0.84 * 230 * depth_m**0.16, rel=0.06)
    assert site.resonance_hz.value == pytest.approx(0.64, rel=0.04)
    assert not site.vs30_m_s.known


def test_ellipticity_alone_trades_velocity_against_thickness(pulheim):
    shape_hz = np.geomspace(0.4, 2.2, 12)
    shape = np.abs(forward.fundamental_ellipticity(stack_of(PULHEIM), shape_hz)[0])
    observations = replace(pulheim, ellipticity=Ellipticity(shape_hz, shape, 0.05 * shape))
    grid = {"v0_m_s": (130, 330), "exponent": (0.16, 0.16), "thickness_m": (90, 330), "steps": 25}
    for misfit in ("r_ell", "r_ellmax", "r_ellextr"):
        v0, _, thickness = accepted(combined(observations, thresholds={misfit: 1}, **grid).combined)
        assert thickness.max() > 2 * thickness.min()
        np.testing.assert_allclose(thickness**0.84 / v0, 195**0.84 / 230, rtol=0.13)
    v0, _, _ = accepted(combined(observations, thresholds={"r_c": 1}, **grid).combined)
    assert v0.max() < 1.1 * v0.min()


def test_r_c_is_one_along_the_error_bars(pulheim):
    (curve,) = pulheim.branches
    shifted = replace(curve, velocity_m_s=curve.velocity_m_s * 1.1, std_m_s=curve.velocity_m_s / 10)
    grid = {"v0_m_s": (230, 230), "exponent": (0.16, 0.16), "thickness_m": (195, 195)}
    settings = InversionSettings(method="combined", combined=grid, systematic_error=0.001)
    site = invert_observations(replace(pulheim, branches=(shifted,)), settings)
    assert site.combined.r_c.item() == pytest.approx(1, abs=0.005)


def test_an_empty_set_gives_no_numbers_and_the_least_misfits(pulheim):
    site = combined(replace(pulheim, peak_hz=np.nan), v0_m_s=(100, 110), exponent=(0, 0.1), steps=3)
    assert site.best is None
    assert not site.contrast_depth_m.known
    assert "the least r_c is" in site.notes[0]
    assert site.notes[1] == "there is no H/V to give r_ellmax"
