"""An update from an earlier analysis beside a full fit of the same blocks."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.dispersion.pair_fit import pair_fit
from groundhum.processing.dispersion.verticals import fit_verticals
from groundhum.processing.inversion.interpret import interpret
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.spectra.cross import coherency
from groundhum.processing.spectra.quality import quality, tone_bands
from groundhum.processing.validity.curves import curves_of
from support.sweep import recorded_blocks

SCENARIO = Scenario(layout("random", 8, 80), SITES["soft"], rate_hz=40, rayleigh_higher=(0.15,))
PLAN = make_plan(Settings(), SCENARIO.stations)


def fit(blocks, starts=None, left_out=()):
    total, out = reduce(add, blocks), np.zeros((8, 2), dtype=bool)
    out[list(left_out)] = True
    whole, parts = coherency(total.cross).without(out), [block.cross for block in blocks]
    checked, tones = quality(PLAN, total.quality), tone_bands(PLAN, total.quality)
    return pair_fit(fit_verticals(PLAN, whole, parts, checked, tones, starts))


def curves(result, ground):
    found = curves_of([result.measurement], ground).dispersion
    return found.rayleigh, found.love, found.love_fraction


def ground_of(result):
    return interpret([result.measurement], PLAN.settings.inversion)


@pytest.fixture(scope="module")
def blocks():
    return recorded_blocks(PLAN, Simulator(SCENARIO), 45)


@pytest.fixture(scope="module")
def earlier(blocks):
    return fit(blocks[:-1])


@pytest.fixture(scope="module")
def ground(earlier):
    return ground_of(earlier)


def test_a_few_new_windows_move_the_curves_as_in_a_full_fit(blocks, earlier, ground):
    warm, full = fit(blocks[1:], earlier.starts), fit(blocks[1:])
    assert len(warm.starts) < 0.2 * len(full.starts)
    for ours, theirs, before in zip(
        *(curves(f, ground) for f in (warm, full, earlier)), strict=True
    ):
        both = ours.valid & theirs.valid & before.valid
        assert both.sum() > 0.8 * theirs.valid.sum() > 10
        error, moved = (np.abs(curve.value - theirs.value)[both] for curve in (ours, before))
        assert np.quantile(error / theirs.std[both], 0.9) < 0.5
        assert np.median(error) < 0.5 * np.median(moved)
        assert np.median(ours.std[both] / theirs.std[both]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("count", "left_out"), [(4, ()), (8, range(2))])
def test_other_data_or_stations_get_a_full_fit(blocks, earlier, ground, count, left_out):
    warm, full = (fit(blocks[:count], starts, left_out) for starts in (earlier.starts, None))
    for ours, theirs in zip(curves(warm, ground), curves(full, ground), strict=True):
        np.testing.assert_array_equal(ours.value, theirs.value)


def test_other_ground_is_not_held_back_by_the_earlier_fit(earlier):
    model = SCENARIO.model
    stiffer = replace(model, vs_m_s=1.15 * model.vs_m_s, vp_m_s=1.15 * model.vp_m_s)
    blocks = recorded_blocks(PLAN, Simulator(replace(SCENARIO, model=stiffer)), 40)
    warm, full = fit(blocks, earlier.starts), fit(blocks)
    ground = ground_of(full)
    for ours, theirs in zip(curves(warm, ground), curves(full, ground), strict=True):
        both = ours.valid & theirs.valid
        assert both.sum() > 10
        assert (np.abs(ours.value - theirs.value) < theirs.std)[both].all()
