import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.mspac import MspacSettings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.rings import WIDEST_GAP_RAD, azimuth_weights, choose_rings
from groundhum.processing.simulation.layouts import LAYOUTS, layout


def geometry(name, count, aperture_m=100):
    return Geometry(np.array([(s.x_m, s.y_m) for s in layout(name, count, aperture_m)]))


def test_weights_are_the_nearest_azimuths_and_parallel_pairs_share():
    weights = azimuth_weights(np.radians([0, 30, 90, 180, -180, 210]))
    np.testing.assert_allclose(np.degrees(weights), [20, 22.5, 75, 20, 20, 22.5])


@given(st.lists(st.integers(-180, 180), min_size=1, max_size=20), st.floats(-4, 4))
def test_weights_sum_to_pi_whatever_the_order_and_the_north(degrees, turn):
    azimuths = np.radians(degrees)
    weights = azimuth_weights(azimuths)
    assert weights.sum() == pytest.approx(np.pi)
    np.testing.assert_allclose(azimuth_weights(azimuths[::-1] + turn)[::-1], weights, atol=1e-9)


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("count", [7, 12, 40])
def test_chosen_rings_are_apart_cover_the_azimuths_and_hold_most_pairs(name, count):
    array = geometry(name, count)
    rings = choose_rings(array)
    used = np.concatenate([ring.pairs for ring in rings])
    assert len(rings) >= 2
    assert len(set(used)) == len(used) > 0.6 * len(array.pairs)
    assert max(ring.largest_gap_rad for ring in rings) <= WIDEST_GAP_RAD


def test_a_hexagon_gets_its_three_distances():
    rings = choose_rings(geometry("circle", 7))
    limits = [(ring.inner_m, ring.outer_m) for ring in rings]
    np.testing.assert_allclose(limits, [(50, 50), (86.6, 86.6), (100, 100)], atol=0.01)


def test_pairs_in_one_direction_make_no_ring():
    triangle = [(0, 0), (10, 0), (5, 8.66)]
    rings = choose_rings(Geometry(np.array([*triangle, (200.0, 0)])))
    assert [round(ring.outer_m) for ring in rings] == [10]
    assert choose_rings(Geometry(np.outer([0, 5, 12, 30.0], [1, 1]))) == ()


def test_rings_by_hand_allow_for_rounded_radii_and_must_hold_a_pair():
    array = geometry("circle", 7)
    rings = choose_rings(array, [(86.6, 86.6), (40, 90)])
    assert [len(ring.pairs) for ring in rings] == [6, 18]
    with pytest.raises(GroundhumError, match="no two stations are 60 to 70 m apart"):
        choose_rings(array, [(60, 70)])
    with pytest.raises(ValidationError, match="not an inner and an outer radius"):
        MspacSettings(rings_m=[(20, 10)])
