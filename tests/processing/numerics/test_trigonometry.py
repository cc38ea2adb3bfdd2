import numpy as np
import pytest

from groundhum.processing.numerics.trigonometry import cos_sin


@pytest.mark.parametrize("reach", [1e-4, 4, 300])
def test_cos_sin_equal_numpy(reach):
    angles = np.linspace(-reach, reach, 2001, dtype=np.float32)
    cos, sin = np.array([cos_sin(angle) for angle in angles]).T
    rounding = 2e-7 * reach
    np.testing.assert_allclose(cos, np.cos(angles.astype(float)), rtol=0, atol=1e-6 + rounding)
    np.testing.assert_allclose(sin, np.sin(angles.astype(float)), rtol=1e-6, atol=rounding)
