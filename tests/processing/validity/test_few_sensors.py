"""Pairs, lattices and verticals alone: what they cannot tell must not come out valid."""

from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.sections.analysis import AnalysisSettings
from groundhum.config.settings import Settings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.plan import make_plan
from groundhum.processing.array.response import repeating_wavelength
from groundhum.processing.estimate import analyse_setups, estimate
from groundhum.processing.forward.modes import phase_velocity
from groundhum.processing.results.curves import Reason
from groundhum.processing.results.layered_model import layered
from groundhum.processing.setups.planned import plan_of
from groundhum.processing.simulation.faults import Dropout
from groundhum.processing.simulation.forces import scatter_forces
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import Sector, plane_waves
from groundhum.processing.validity.curves import curves_of
from groundhum.processing.validity.velocities import Verdict, anchored
from support.sweep import recorded_blocks

SETTINGS = Settings(analysis=AnalysisSettings(min_frequency_hz=3, max_frequency_hz=16))
SOFT = SITES["soft"]
AN_L = 7.0 * np.array([(0, 0), *((n, 0) for n in range(1, 6)), *((0, n) for n in range(1, 6))])


def errors(curves, model, wave):
    """Of the valid points."""
    curve = getattr(curves, wave)
    return np.abs(curve.value / phase_velocity(model, curves.frequency_hz, wave) - 1)[curve.valid]


def rover(distances_m, sources):
    setups = []
    for n, (distance_m, own) in enumerate(zip(distances_m, sources, strict=True)):
        stations = stations_at(distance_m * np.array([[0, 0], [np.sin(2.1 * n), np.cos(2.1 * n)]]))
        scenario = Scenario(stations, SOFT, 40, n, rayleigh_from=own, love_from=own)
        plan = plan_of(SETTINGS, stations, True)
        setups.append((plan, recorded_blocks(plan, Simulator(scenario), 10)))
    analyses = analyse_setups(setups)
    curves = curves_of([each.measurement for each in analyses], analyses[0].ground).dispersion
    return np.concatenate([errors(curves, SOFT, wave) for wave in ("rayleigh", "love")])


def test_a_rover_measures_an_uneven_field():
    found = rover((5, 10, 18, 32), [Sector(70, 200)] * 4)
    assert np.sum(found < 0.05) > 35
    assert found.max() < 0.1


def test_sources_that_change_between_a_rovers_places_leave_no_wrong_point():
    found = rover((5, 10, 18, 32), [Sector(angle, 120) for angle in (20, 200, 270, 110)])
    assert not np.any(found > 0.1)


@pytest.mark.parametrize("sources", [plane_waves(50), Sector(75, 60)])
def test_one_pair_does_not_take_waves_from_the_side_for_fast_ones(sources):
    assert not np.any(rover((12,), [sources]) > 0.1)


def test_only_a_regular_layout_repeats():
    assert repeating_wavelength(Geometry(AN_L)) == pytest.approx(14, rel=0.03)
    assert repeating_wavelength(Geometry(AN_L[:6] * 4 / 7)) == pytest.approx(8, rel=0.03)
    scattered = np.array([(each.x_m, each.y_m) for each in layout("random", 11, 70, seed=4)])
    assert repeating_wavelength(Geometry(scattered)) == 0


def verticals(scenario, settings):
    without = tuple(Dropout(station, "NE") for station in range(len(scenario.stations)))
    plan = make_plan(settings, scenario.stations)
    simulator = Simulator(replace(scenario, faults=without))
    return estimate(plan, recorded_blocks(plan, simulator, 15)).dispersion


def test_a_lattice_calls_waves_under_two_spacings_aliased():
    scenario = Scenario(stations_at(1.6 * AN_L), SOFT, 40, rayleigh_from=plane_waves(20))
    curves = verticals(scenario, SETTINGS)
    short = phase_velocity(SOFT, curves.frequency_hz, "rayleigh") / curves.frequency_hz < 21
    assert short.sum() > 8
    assert (curves.rayleigh.reason[short] == Reason.ALIASED).all()
    assert errors(curves, SOFT, "rayleigh").max() < 0.1


def test_the_leaking_waves_of_thin_soil_are_not_its_fundamental():
    model = layered([(4, 450, 210, 1800), (10, 1500, 600, 2100), (0, 2500, 1300, 2300)])
    stations = layout("random", 11, 70, seed=4)
    positions_m = np.array([(station.x_m, station.y_m) for station in stations])
    forces = scatter_forces(Sector(distance_m=(100, 800)), positions_m, 400, 0.4, 1)
    quality = np.array([30.0, 70, 100])
    scenario = Scenario(stations, model, 40, noise=0.02, forces=forces, layer_quality=quality)
    plan = make_plan(SETTINGS, stations)
    curves = estimate(plan, recorded_blocks(plan, Simulator(scenario), 15)).dispersion
    assert np.sum(curves.rayleigh.reason == Reason.HIGHER_MODE) > 4
    assert not np.any(errors(curves, model, "rayleigh") > 0.1)
    assert np.sum(errors(curves, model, "love") < 0.05) > 10


def test_a_disputed_point_is_valid_only_where_shorter_waves_vouch_for_its_mode():
    def valid(disputed, withheld=()):
        verdicts = [
            Verdict(Reason.ALIASED if n in withheld else Reason.VALID, k, is_disputed=n in disputed)
            for n, k in enumerate((0.1, 0.2, 0.3, 0.4))
        ]
        return [verdict.reason == Reason.VALID for verdict in anchored(verdicts)]

    assert valid({0, 1}) == [True] * 4
    assert valid({0, 2}) == [True, True, False, True]
    assert valid({0, 1, 2}, withheld={3}) == [False] * 4
