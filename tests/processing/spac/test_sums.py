from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.array.rings import azimuth_weights
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.spac.sums import plan_rings, ring_bands, ring_sums
from groundhum.processing.spectra.transform import transform

STATIONS = layout("random", 9, 40)
NONE = np.zeros((9, 2), dtype=bool)


def one_window(**mspac):
    analysis = {"min_frequency_hz": 3, "max_frequency_hz": 12, "frequency_count": 4}
    plan = make_plan(Settings(analysis=analysis, mspac=mspac), STATIONS)
    simulator = Simulator(Scenario(STATIONS, SITES["soft"], rate_hz=40))
    return plan, transform(plan, simulator.window(simulator.scenario.start_ns, plan.window_s))


def equation_10(plan, spectra, f, ring, component, present):
    geometry = plan.geometry
    pairs = [pair for pair in ring.pairs if present[geometry.pairs[pair]].all()]
    weights = azimuth_weights(geometry.azimuths_rad[pairs]) / np.pi
    cross = geometric = arithmetic = 0
    for pair, weight in zip(pairs, weights, strict=True):
        east, north = geometry.offsets_m[pair] / geometry.distances_m[pair]
        direction = [(1, 0, 0), (0, north, east), (0, east, -north)][component]
        a, b = direction @ spectra.balanced[geometry.pairs[pair], :, slice(*ring_bands(plan)[f])]
        powers = np.vdot(a, a).real, np.vdot(b, b).real
        cross += weight * np.vdot(a, b).real
        geometric += weight * np.sqrt(np.prod(powers))
        arithmetic += weight * np.mean(powers)
    return cross / geometric, cross / arithmetic, weights @ geometry.distances_m[pairs]


def test_sums_equal_equation_10_over_the_stations_present():
    plan, spectra = one_window(rings_m=[(5, 22), (18, 40)], bandwidth=0.1)
    usable = spectra.usable.copy()
    usable[1, 4, 0] = usable[2, 6, 1] = False
    left_out = np.zeros((9, 2), dtype=bool)
    left_out[2] = left_out[7, 0] = True
    sums = ring_sums(plan, replace(spectra, usable=usable), left_out)
    assert (sums.windows == 1).all()
    np.testing.assert_allclose(sums.ratio_squared, sums.ratio**2)
    pooled = sums.cross.sum(axis=0) / sums.power.sum(axis=0)
    for index in np.ndindex(sums.ratio.shape):
        f, ring, component = index
        present = (usable[f] & ~left_out)[:, min(component, 1)]
        expected = equation_10(plan, spectra, f, plan_rings(plan)[ring], component, present)
        found = sums.ratio[index], pooled[index], sums.distance[index]
        assert found == pytest.approx(expected, abs=1e-5)


def test_a_ring_left_with_one_direction_is_skipped():
    plan, spectra = one_window()
    assert ring_sums(plan, spectra, NONE).windows.all()
    assert not ring_sums(plan, spectra, NONE | (np.arange(9) >= 2)[:, None]).windows.any()


def test_windows_of_40_periods_are_cut_from_the_long_one():
    plan, spectra = one_window(window_periods=40, bandwidth=0.1)
    cut = ring_sums(plan, spectra, NONE)
    whole = ring_sums(*one_window(bandwidth=0.1), NONE)
    np.testing.assert_array_equal(cut.windows[:, 0, 0], plan.frequency_hz * plan.window_s // 40)
    # The pieces hold nearly all of the window's energy, so together they give its correlation.
    np.testing.assert_allclose(
        cut.cross.sum(axis=0) / cut.power.sum(axis=0),
        whole.cross.sum(axis=0) / whole.power.sum(axis=0),
        atol=0.02,
    )
