import numpy as np
import pytest

from groundhum.processing.inversion.quantities import contrast_depth
from groundhum.processing.results.layered_model import LayeredModel


def test_a_contrast_just_below_the_depth_limit_is_not_given():
    thickness_m = np.column_stack([np.linspace(86, 92, 21), np.zeros(21)])
    vs = np.tile([300.0, 900.0], (21, 1))
    models = LayeredModel(thickness_m, 2 * vs, vs, np.full(vs.shape, 2000.0))
    assert contrast_depth(models, 3, 100).value == pytest.approx(89)
    assert contrast_depth(models, 3, 76).reason == "the data need no strong contrast above 76 m"
