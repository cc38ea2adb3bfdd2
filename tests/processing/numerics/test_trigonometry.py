import numpy as np
import pytest

from groundhum.processing.numerics.trigonometry import angle_of, cos_sin


@pytest.mark.parametrize("reach", [1e-4, 4, 300])
def test_cos_sin_equal_numpy(reach):
    angles = np.linspace(-reach, reach, 2001, dtype=np.float32)
    cos, sin = np.array([cos_sin(angle) for angle in angles]).T
    rounding = 2e-7 * reach
    np.testing.assert_allclose(cos, np.cos(angles.astype(float)), rtol=0, atol=1e-6 + rounding)
    np.testing.assert_allclose(sin, np.sin(angles.astype(float)), rtol=1e-6, atol=rounding)


def test_the_angle_equals_numpy_even_close_to_the_axis():
    x, y = np.meshgrid(np.linspace(-3, 3, 41), np.geomspace(1e-9, 1e3, 37))
    np.testing.assert_allclose(np.vectorize(angle_of)(x, y), np.arctan2(y, x), rtol=1e-9)
