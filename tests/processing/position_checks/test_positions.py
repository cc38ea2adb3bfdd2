"""Stations that are not where the station file says."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.simulation.faults import ClockOffset
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import (
    ISOTROPIC,
    dominant_sector,
    plane_waves,
    point_source,
    village,
)
from support import misplacing
from support.station_faults import beside_traffic
from support.sweep import compare, recorded_blocks

STATIONS = layout("random", 10, 80, 4)
SETTINGS = Settings(analysis={"min_frequency_hz": 2.5, "max_frequency_hz": 8})
PLAN = make_plan(SETTINGS, STATIONS)
FIELDS = {"even": ISOTROPIC, "one side": dominant_sector(100)}


def simulator(sources, **changes):
    scenario = Scenario(STATIONS, SITES["soft"], 20, rayleigh_from=sources, love_from=sources)
    return Simulator(replace(scenario, **changes))


@cache
def simulated(field):
    source = simulator(FIELDS[field])
    return recorded_blocks(PLAN, source, 15), source.truth(PLAN.frequency_hz)


def named(results):
    return [(results.station_ids.index(f.station), f.kind) for f in results.findings]


def assert_true(results, truth):
    outcome = compare(PLAN, results.dispersion, truth)
    assert outcome.wrong == 0
    assert outcome.coverage > 0.7


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize(
    ("station", "by_m", "way"),
    [(0, 20, "west"), (3, -25j, "north"), (7, 15 + 15j, "south-west"), (5, -200, "east")],
)
def test_a_misplaced_station_is_located_and_left_out(field, station, by_m, way):
    blocks, truth = simulated(field)
    results = misplacing.analysed(misplacing.moved(PLAN, station, by_m), blocks)
    assert named(results) == [(station, "position")]
    (finding,) = results.findings
    assert finding.left_out
    assert finding.value == pytest.approx(abs(by_m), rel=0.15)
    assert f"m further {way}." in finding.message
    assert_true(results, truth)


@pytest.mark.parametrize("field", FIELDS)
def test_two_exchanged_stations_are_named_with_each_other(field):
    blocks, truth = simulated(field)
    results = misplacing.analysed(misplacing.exchanged(PLAN, 2, 6), blocks)
    assert named(results) == [(2, "position"), (6, "position")]
    assert f"where {STATIONS[6].id} is listed" in results.findings[0].message
    assert_true(results, truth)


def test_two_misplaced_stations_are_found_in_turn():
    blocks, truth = simulated("even")
    results = misplacing.analysed(misplacing.moved(misplacing.moved(PLAN, 1, 25), 8, 30j), blocks)
    assert sorted(named(results)) == [(1, "position"), (8, "position")]
    assert_true(results, truth)


def test_names_that_have_slipped_by_a_row_leave_no_curve_of_any_method():
    plan, source = make_plan(SETTINGS, misplacing.slipped(PLAN).stations), simulator(ISOTROPIC)
    first = source.scenario.start_ns // plan.block_ns
    results = estimate(plan, [compute_block(plan, source, first + n) for n in range(3)])
    (finding,) = results.findings
    assert (finding.station, finding.kind, finding.value) == ("", "position", 10)
    assert f"{STATIONS[0].id} where {STATIONS[1].id} is listed" in finding.message
    curves = [*results.fk.curves]
    for dispersion in (results.dispersion, results.mspac):
        curves += [dispersion.rayleigh, dispersion.love, dispersion.love_fraction]
    assert not np.any([curve.valid for curve in curves])


@pytest.mark.parametrize(
    "sources",
    [plane_waves(30), point_source(250, 120), village(160, 240, 80), *FIELDS.values()],
)
@pytest.mark.parametrize("faults", [(), (ClockOffset(4, 0.03),)])
def test_neither_a_close_source_nor_a_clock_passes_for_a_wrong_place(sources, faults):
    blocks = recorded_blocks(PLAN, simulator(sources, faults=faults), 10)
    assert named(misplacing.analysed(PLAN, blocks)) == [(4, "clock")] * len(faults)


def test_the_edge_of_an_array_beside_traffic_is_where_it_is_listed():
    scenario = beside_traffic("array of 10", 6)
    plan = make_plan(Settings(), scenario.stations)
    blocks = recorded_blocks(plan, Simulator(scenario), 15)
    assert misplacing.analysed(plan, blocks).findings == ()
    assert named(misplacing.analysed(misplacing.moved(plan, 6, 15j), blocks)) == [(6, "position")]
