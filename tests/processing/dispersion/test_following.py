"""An update from an earlier analysis beside a full fit of the same blocks."""

from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.daemon.store.codec import encode
from groundhum.processing.array.plan import make_plan
from groundhum.processing.estimate import analyse, updated
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from support.sweep import recorded_blocks

SCENARIO = Scenario(layout("random", 8, 80), SITES["soft"], rate_hz=40, rayleigh_higher=(0.15,))
PLAN = make_plan(Settings(), SCENARIO.stations)


def curves(analysis):
    found = analysis.results.dispersion
    return found.rayleigh, found.love, found.love_fraction


@pytest.fixture(scope="module")
def blocks():
    return recorded_blocks(PLAN, Simulator(SCENARIO), 45)


@pytest.fixture(scope="module")
def earlier(blocks):
    return analyse(PLAN, blocks[:-1])


def test_a_few_new_windows_move_the_curves_as_in_a_full_fit(blocks, earlier):
    quick, full = updated(PLAN, blocks[1:], earlier), analyse(PLAN, blocks[1:], earlier.ground)
    for ours, theirs, before in zip(*map(curves, (quick, full, earlier)), strict=True):
        both = ours.valid & theirs.valid & before.valid
        assert both.sum() > 0.8 * theirs.valid.sum() > 10
        error, moved = (np.abs(curve.value - theirs.value)[both] for curve in (ours, before))
        assert np.quantile(error / theirs.std[both], 0.9) < 0.5
        assert np.median(error) < 0.5 * np.median(moved)
        assert np.median(ours.std[both] / theirs.std[both]) == pytest.approx(1, abs=0.05)


def test_the_same_windows_give_the_same_curves(blocks, earlier):
    again = updated(PLAN, blocks[:-1], earlier)
    for ours, theirs in zip(curves(again), curves(earlier), strict=True):
        np.testing.assert_array_equal(ours.value, theirs.value)


def test_a_remembered_fit_under_a_new_ground_gives_what_a_new_fit_does(blocks, earlier):
    ground = replace(earlier.ground, members=earlier.ground.members[:7])
    quick, full = (analyse(PLAN, blocks[:-1], ground, same) for same in (earlier, None))
    assert encode(quick.results) == encode(full.results) != encode(earlier.results)


def test_far_fewer_windows_take_a_full_fit(blocks, earlier):
    assert updated(PLAN, blocks[:4], earlier) is None


def test_a_station_that_is_gone_takes_a_full_fit(blocks, earlier):
    kept = np.float32(np.arange(24) % 8 > 0)
    without = [
        replace(block, cross=replace(block.cross, packed=block.cross.packed * kept * kept[:, None]))
        for block in blocks[:-1]
    ]
    assert updated(PLAN, without, earlier) is None


def test_other_ground_takes_a_full_fit(earlier):
    model = SCENARIO.model
    stiffer = replace(model, vs_m_s=1.15 * model.vs_m_s, vp_m_s=1.15 * model.vp_m_s)
    blocks = recorded_blocks(PLAN, Simulator(replace(SCENARIO, model=stiffer)), 40)
    assert updated(PLAN, blocks, earlier) is None
