from dataclasses import fields, replace

import numpy as np
import pytest
from scipy.special import j0

from groundhum.config.sections.fk import ALL_METHODS
from groundhum.processing.fk.estimate import fk_results
from groundhum.processing.fk.sums import fk_sums
from groundhum.processing.results.curves import Reason
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import plane_waves
from groundhum.processing.spectra.cross import Coherency
from groundhum.processing.spectra.window import Segment, Window
from support.fk import fk_plan, pair_fit, record, simulate

BAND = {"min_frequency_hz": 5, "max_frequency_hz": 9, "frequency_count": 8, "window_s": 30}
ARRAY = layout("random", 10, 70, seed=1)


def waves_from(rayleigh_deg, love_deg, stations=ARRAY, **more):
    sources = {"rayleigh_from": plane_waves(rayleigh_deg), "love_from": plane_waves(love_deg)}
    return Scenario(stations, SITES["m21"], rate_hz=25, **sources, **more)


class Altered:
    """A simulation whose channels pass through `change(number, channels)`."""

    def __init__(self, scenario, change):
        self.simulator, self.change = Simulator(scenario), change

    def window(self, start_ns, length_s):
        channels = self.simulator.window(start_ns, length_s).channels
        return Window(start_ns, tuple(self.change(n, channels) for n in range(len(channels))))


def altered(change, duration_s=300):
    scenario = waves_from(30, 250)
    source = Altered(scenario, change)
    plan = fk_plan(ARRAY, **BAND)
    return record(plan, source, scenario.start_ns, duration_s), source.simulator.truth(
        plan.frequency_hz
    )


@pytest.fixture(scope="module")
def two_waves():
    return simulate(waves_from(30, 250), 300, **BAND)


@pytest.mark.parametrize("backazimuth", [2, 117, 203, 331])
def test_every_method_recovers_plane_waves(backazimuth):
    recording, truth = simulate(waves_from(backazimuth, backazimuth + 130), 300, **BAND)
    results = recording.results(rayleigh=truth.rayleigh_m_s, love=truth.love_m_s)
    assert {curve.method for curve in results.curves} == set(ALL_METHODS)
    for curve in results.curves:
        if curve.component in ("north", "east"):
            continue
        love = curve.component == "transverse"
        wanted = truth.love_m_s if love else truth.rayleigh_m_s
        # On the horizontals, the other wave's side lobes push a conventional peak aside.
        rough = curve.method == "cvfk" and curve.component != "vertical"
        np.testing.assert_allclose(curve.velocity_m_s, wanted, rtol=0.06 if rough else 0.03)
        turn = (curve.backazimuth_deg - backazimuth - 130 * love + 180) % 360 - 180
        assert np.abs(turn).max() < (4 if rough else 1.5)
        assert curve.valid.all()
    np.testing.assert_allclose(results.curve("rtbf").ellipticity, -truth.ellipticity, rtol=0.08)


def test_north_and_east_see_the_wave_that_moves_them():
    recording, truth = simulate(waves_from(0, 0), 300, methods=("cvfk",), **BAND)
    north, east = (recording.results().curve("cvfk", name) for name in ("north", "east"))
    np.testing.assert_allclose(north.velocity_m_s, truth.rayleigh_m_s, rtol=0.02)
    np.testing.assert_allclose(east.velocity_m_s, truth.love_m_s, rtol=0.02)


def test_regions_hold_the_pick_and_maps_peak_at_it(two_waves):
    results = two_waves[0].results()
    for method in ("cvfk2", "capon", "music2", "rtbf"):
        curve = results.curve(method)
        assert (curve.region.low_m_s < curve.velocity_m_s).all()
        assert (curve.velocity_m_s < curve.region.high_m_s).all()
        assert (curve.velocity_mad_m_s < 0.15 * curve.velocity_m_s).all()
        picture = curve.slowness_map.power[3]
        axis = np.linspace(-1, 1, len(picture)) * curve.slowness_map.limit_s_m[3]
        north, east = axis[list(np.unravel_index(picture.argmax(), picture.shape))]
        assert np.degrees(np.arctan2(east, north)) == pytest.approx(30, abs=5)
        assert 1 / np.hypot(east, north) == pytest.approx(curve.velocity_m_s[3], rel=0.08)


def test_the_stacking_schemes_agree_on_one_wave(two_waves):
    recording, truth = two_waves
    stacks = recording.results().stacks
    for velocity in (stacks.stacked_maps_m_s, stacks.averaged_maxima_m_s, stacks.best_fifth_m_s):
        np.testing.assert_allclose(velocity, truth.rayleigh_m_s, rtol=0.03)


def test_the_best_fifth_are_the_most_coherent_windows(two_waves):
    recording = two_waves[0]
    picks, slowness = (np.zeros_like(recording.sums.class_picks) for _ in range(2))
    picks[:, (10, 40)], slowness[:, (10, 40)] = (8, 2), (8 / 100, 2 / 400)
    sums = replace(recording.sums, class_picks=picks, class_slowness=slowness)
    stacks = replace(recording, sums=sums).results().stacks
    np.testing.assert_allclose(stacks.best_fifth_m_s, 400, rtol=1e-5)
    np.testing.assert_allclose(stacks.averaged_maxima_m_s, 10 / (8 / 100 + 2 / 400), rtol=1e-5)


def test_the_azimuthal_stack_is_the_mean_beam_and_has_a_ridge_for_each_mode():
    plan = fk_plan(layout("random", 24, 200), ("cvfk",), **BAND)
    positions, omega = plan.geometry.positions_m, 2 * np.pi * plan.frequency_hz
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    matrix = np.zeros((8, 72, 72), dtype=np.complex64)
    for share, velocity in ((0.6, 200), (0.4, 400)):
        matrix[:, :24, :24] += share * j0(np.multiply.outer(omega / velocity, distances))
    coherency = Coherency(matrix, np.full((8, 48, 48), 50.0), np.full(8, 9.0), np.ones((8, 3, 24)))
    sums = fk_sums(plan, [], np.zeros(24, dtype=bool))
    results = fk_results(plan, sums, coherency, pair_fit(plan.frequency_hz))
    stack, nodes = results.stacks.azimuthal[0], results.velocity_m_s

    angles = np.radians(np.arange(360))
    along = np.column_stack([np.sin(angles), np.cos(angles)]) @ positions.T
    for node in (30, 50, 80, 150):
        vectors = np.exp(1j * omega[0] / nodes[node] * along)
        beam = np.einsum("pi,ij,pj->p", vectors.conj(), matrix[0, :24, :24], vectors).real
        assert stack[node] == pytest.approx(beam.mean() / 24**2, rel=0.01)
    ridges = np.flatnonzero((stack[1:-1] > stack[:-2]) & (stack[1:-1] > stack[2:])) + 1
    highest = np.sort(nodes[ridges[np.argsort(-stack[ridges])[:2]]])
    np.testing.assert_allclose(highest, [200, 400], rtol=0.04)


def test_the_main_mode_is_not_the_median_of_a_split_histogram(two_waves):
    recording = two_waves[0]
    nodes = recording.results().velocity_m_s
    counts = np.zeros_like(recording.sums.velocity)
    main, *others = np.searchsorted(nodes, [400, 150, 200, 250])
    counts[..., main], counts[..., others] = 40, 20
    curve = replace(recording, sums=replace(recording.sums, velocity=counts)).results().curves[0]
    np.testing.assert_allclose(curve.velocity_m_s, nodes[main], rtol=0.002)
    np.testing.assert_allclose(curve.histograms.median_m_s, nodes[others[2]], rtol=0.002)
    np.testing.assert_allclose(curve.velocity_mad_m_s, nodes[main] - nodes[others[2]], rtol=0.1)


def test_sums_of_parts_add_up_to_the_whole(two_waves):
    recording = two_waves[0]
    nobody = np.zeros((len(ARRAY), 2), dtype=bool)
    parts = [recording.spectra[:8], recording.spectra[8:], []]
    first, second, empty = (fk_sums(recording.plan, part, nobody) for part in parts)
    total = first + second + empty
    for field in fields(total):
        ours, whole = getattr(total, field.name), getattr(recording.sums, field.name)
        np.testing.assert_allclose(ours, whole, rtol=1e-4)
    assert (total.velocity.sum(axis=2) == 10).all()


def test_a_station_that_is_left_out_has_no_say(two_waves):
    recording = two_waves[0]
    left_out = np.arange(len(ARRAY)) == 4
    signs = np.where(left_out, -1, 1).astype(np.float32)[:, None, None]
    flipped = [replace(window, balanced=window.balanced * signs) for window in recording.spectra]
    ours, theirs = (
        fk_sums(recording.plan, s, np.tile(left_out[:, None], 2))
        for s in (flipped, recording.spectra)
    )
    np.testing.assert_array_equal(ours.velocity, theirs.velocity)
    assert (ours.velocity.sum(axis=2) == 10).all()


def test_missing_stations_and_horizontals():
    recording, truth = altered(lambda n, channels: None if n % 3 or n in (0, 9) else channels[n])
    results = recording.results(rayleigh=truth.rayleigh_m_s)
    assert [(curve.method, curve.component) for curve in results.curves] == [
        (method, "vertical") for method in ("cvfk", "music", "cvfk2", "capon", "music2")
    ]
    for curve in results.curves:
        np.testing.assert_allclose(curve.velocity_m_s, truth.rayleigh_m_s, rtol=0.03)
        assert curve.valid.all()


def test_two_stations_give_no_curve():
    recording, _ = altered(lambda n, channels: channels[n] if n < 6 else None, 60)
    assert recording.results().curves == ()


def test_zero_slowness_has_no_direction():
    recording, _ = altered(lambda n, channels: channels[n % 3])
    for curve in recording.results().curves:
        if curve.component in ("vertical", "north", "east"):
            assert np.isnan(curve.backazimuth_deg).all()
            assert np.isnan(curve.velocity_m_s).all()
        assert not curve.valid.any()


def test_incoherent_noise_is_not_significant():
    random = np.random.default_rng(0)
    recording, _ = altered(
        lambda n, channels: Segment(random.normal(size=750), 25.0, channels[n].start_ns), 600
    )
    for curve in recording.results().curves:
        assert np.isin(curve.reason, [Reason.LOW_COHERENCE, Reason.BEYOND_RESOLUTION]).all()
        assert np.mean(curve.reason == Reason.LOW_COHERENCE) > 0.8


def test_a_line_of_stations_gives_only_apparent_velocities():
    line = stations_at(np.outer(np.arange(8) * 8.0, [1, 0]))
    recording, truth = simulate(waves_from(90, 60, line), 300, **BAND)
    results = recording.results(rayleigh=truth.rayleigh_m_s)
    assert len(results.curves) == 12
    assert not any(curve.valid.any() for curve in results.curves)


def test_the_matrix_methods_need_no_closed_block(two_waves):
    recording = two_waves[0]
    plan = recording.plan
    results = fk_results(plan, None, recording.coherency, pair_fit(plan.frequency_hz))
    assert {curve.method for curve in results.curves} == {"cvfk2", "capon", "music2", "rtbf"}
    assert results.stacks is None


def test_a_minute_is_too_short():
    recording, truth = simulate(waves_from(30, 250), 60, **BAND)
    for curve in recording.results(rayleigh=truth.rayleigh_m_s).curves:
        assert (curve.reason == Reason.TOO_FEW_WINDOWS).all()
