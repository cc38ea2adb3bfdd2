"""Sensors that are all turned or mirrored against the station file's grid."""

import tomllib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import analyse, estimate, updated
from groundhum.processing.simulation.faults import Flipped, Turned
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import ISOTROPIC, Sector, dominant_sector
from groundhum.processing.spectra.cross import turned
from support import misplacing
from support.sweep import compare, recorded_blocks

STATIONS = layout("random", 9, 70, 2)
ANALYSIS = {"min_frequency_hz": 3, "max_frequency_hz": 8}
PLAN = make_plan(Settings(analysis=ANALYSIS), STATIONS)
SCENARIO = Scenario(STATIONS, SITES["soft"], rate_hz=20, alpha=0.3)
FIELDS = {
    "even": (ISOTROPIC, ISOTROPIC),
    "two sides": (dominant_sector(70), Sector(200, 60)),
}


@cache
def simulated(field):
    rayleigh_from, love_from = FIELDS[field]
    simulator = Simulator(replace(SCENARIO, rayleigh_from=rayleigh_from, love_from=love_from))
    return recorded_blocks(PLAN, simulator, 20), simulator.truth(PLAN.frequency_hz)


def assert_true(results, truth):
    outcome = compare(PLAN, results.dispersion, truth)
    assert outcome.wrong == 0
    assert outcome.coverage > 0.9
    assert len(outcome.fraction_error) > 10
    assert np.median(np.abs(outcome.fraction_error)) < 0.02


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("angle_deg", [0, 20, -45, 70, 90])
def test_a_turned_grid_is_measured_and_allowed_for(field, angle_deg):
    blocks, truth = simulated(field)
    results = misplacing.analysed(misplacing.turned_grid(PLAN, angle_deg), blocks)
    assert [finding.kind for finding in results.findings] == ["bearing"] * bool(angle_deg)
    for finding in results.findings:
        assert abs((finding.value - angle_deg + 90) % 180 - 90) <= 3
    assert_true(results, truth)


@pytest.mark.parametrize("field", FIELDS)
def test_swapped_columns_are_named_and_allowed_for(field):
    blocks, truth = simulated(field)
    results = misplacing.analysed(misplacing.columns_swapped(PLAN), blocks)
    assert [finding.kind for finding in results.findings] == ["mirror"]
    assert_true(results, truth)


def test_every_east_channel_reversed_is_a_mirror_image():
    simulator = Simulator(replace(SCENARIO, faults=tuple(Flipped(s, "E") for s in range(9))))
    results = estimate(PLAN, recorded_blocks(PLAN, simulator, 20))
    assert [finding.kind for finding in results.findings] == ["mirror"]
    assert_true(results, simulator.truth(PLAN.frequency_hz))


def test_the_fix_ends_the_finding_and_gives_back_the_other_methods():
    simulator = Simulator(replace(SCENARIO, faults=tuple(Turned(s, 40) for s in range(9))))
    first, truth = SCENARIO.start_ns // PLAN.block_ns, simulator.truth(PLAN.frequency_hz)

    def results_with(fix):
        plan = make_plan(Settings(analysis=ANALYSIS, **tomllib.loads(fix)), STATIONS)
        assert (plan.fingerprint == PLAN.fingerprint) == (not fix)
        return estimate(plan, [compute_block(plan, simulator, first + n) for n in range(4)])

    before = results_with("")
    (finding,) = before.findings
    assert "clockwise" in finding.message.split()
    after = results_with(finding.fix)
    assert after.findings == ()
    assert after.mspac.love_fraction.valid.sum() > before.mspac.love_fraction.valid.sum() + 5
    for curve in before.fk.curves:
        if curve.component == "transverse":
            assert not (curve.valid & ~before.dispersion.love.valid).any()
    for results in (before, after):
        assert_true(results, truth)


def test_an_update_keeps_the_bearing():
    blocks, truth = simulated("even")
    plan = misplacing.turned_grid(PLAN, 50)
    earlier = analyse(plan, blocks)
    results = updated(plan, blocks, earlier).results
    assert [finding.kind for finding in results.findings] == ["bearing"]
    assert_true(results, truth)


def test_turning_a_matrix_turns_each_stations_channels():
    random = np.random.default_rng(0)
    matrix, frame = random.normal(size=(2, 6, 6, 2)) @ (1, 1j), random.normal(size=(2, 2))
    whole = np.kron(frame, np.eye(3))
    np.testing.assert_allclose(turned(matrix, frame), whole @ matrix @ whole.T)
