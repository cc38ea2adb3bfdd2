import numpy as np
import pytest

from groundhum.processing.forward.sh_transfer import first_resonance, sh_transfer
from groundhum.processing.results.layered_model import layered
from groundhum.processing.simulation.sites import SITES

FREQUENCY_HZ = np.geomspace(0.1, 20, 2000)


@pytest.mark.parametrize("quality", [5, 15, np.inf])
def test_one_layer_matches_the_closed_form(quality):
    velocity = 200 * (1 + 0.5j / quality)
    phase = 2 * np.pi * FREQUENCY_HZ * 25 / velocity
    contrast = 1900 * velocity / (2500 * 1000)
    expected = 1 / np.abs(np.cos(phase) + 1j * contrast * np.sin(phase))
    np.testing.assert_allclose(sh_transfer(SITES["m21"], FREQUENCY_HZ, quality), expected)


def test_splitting_a_layer_changes_nothing():
    split = layered([(10, 500, 200, 1900), (15, 500, 200, 1900), *[(0, 2000, 1000, 2500)] * 2])
    np.testing.assert_allclose(
        sh_transfer(split, FREQUENCY_HZ, 15), sh_transfer(SITES["m21"], FREQUENCY_HZ, 15)
    )


def test_the_first_resonance_is_a_quarter_wave_and_uniform_ground_has_none():
    uniform = layered([(25, 500, 200, 1900)] * 2)
    transfer = [sh_transfer(model, FREQUENCY_HZ, 1e3) for model in (SITES["m21"], uniform)]
    frequency_hz, height = first_resonance(FREQUENCY_HZ, np.array(transfer))
    assert frequency_hz[0] == pytest.approx(200 / (4 * 25), rel=0.005)
    assert height[0] == pytest.approx(2500 * 1000 / (1900 * 200), rel=0.01)
    assert np.isnan([frequency_hz[1], height[1]]).all()
