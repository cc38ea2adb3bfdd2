from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.sections.analysis import AnalysisSettings
from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.estimate import estimate
from groundhum.processing.results.curves import Reason
from groundhum.processing.simulation.faults import Dropout, Tone
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import Sector, plane_waves
from support.sweep import Outcome, compare, outcome, recorded_blocks, varied_scenario

BASE = Scenario(layout("random", 9, 70, seed=2), SITES["soft"], rate_hz=40)
BAND = AnalysisSettings(min_frequency_hz=2, max_frequency_hz=16)


def run(minutes=15, analysis=BAND, **changes):
    simulator = Simulator(replace(BASE, **changes))
    plan = make_plan(Settings(analysis=analysis), simulator.stations)
    results = estimate(plan, recorded_blocks(plan, simulator, minutes))
    truth = simulator.truth(plan.frequency_hz)
    return results, truth, compare(plan, results.dispersion, truth)


@pytest.mark.parametrize("alpha", [0.2, 0.5, 0.8])
def test_isotropic_field_is_recovered(alpha):
    results, truth, _ = run(minutes=240, alpha=alpha)
    curves = results.dispersion
    resolved = []
    for curve, true in ((curves.rayleigh, truth.rayleigh_m_s), (curves.love, truth.love_m_s)):
        inside = (true / curves.frequency_hz < 140) & (true / curves.frequency_hz > 25)
        assert curve.valid[inside].mean() > 0.9
        resolved.append(inside & curve.valid)
        np.testing.assert_allclose(curve.value[resolved[-1]], true[resolved[-1]], rtol=0.03)
    both = resolved[0] & resolved[1]
    assert curves.love_fraction.valid[both].all()
    np.testing.assert_allclose(curves.love_fraction.value[both], 1 - alpha, atol=0.05)


def test_varied_sites_arrays_and_sources():
    pooled = Outcome.pooled([outcome(varied_scenario(seed)) for seed in (1, 2, 3, 4, 5)])
    assert pooled.wrong < 0.02
    assert pooled.coverage >= 0.85
    assert pooled.fractions_right >= 0.9
    assert pooled.velocities_held >= 0.9


@pytest.mark.parametrize("backazimuth_deg", [33, 124, 207, 301])
def test_one_source_keeps_the_fraction_and_shows_its_direction(backazimuth_deg):
    results, _, measured = run(
        rayleigh_from=plane_waves(backazimuth_deg), love_from=Sector(backazimuth_deg + 90, 20)
    )
    assert measured.wrong == 0
    assert measured.fractions_right >= 0.9
    field, valid = results.wavefield, results.dispersion.love_fraction.valid
    assert valid.sum() > 15
    for power, expected in ((field.rayleigh_power, 0), (field.love_power, 90)):
        mean = power[valid].sum(axis=0) @ np.exp(1j * np.radians(field.backazimuth_deg))
        assert abs(np.angle(mean * np.exp(-1j * np.radians(backazimuth_deg + expected)))) < 0.1


def test_pure_noise_gives_nothing_valid():
    results, _, _ = run(noise=1.0)
    for curves in (results.dispersion, results.mspac):
        assert not (curves.rayleigh.valid | curves.love.valid | curves.love_fraction.valid).any()
    assert results.convergence.state == "waiting"


def test_rayleigh_waves_alone_give_no_love_curve():
    curves = run(alpha=1.0)[0].dispersion
    assert not curves.love.valid.any()
    assert curves.love_fraction.valid.sum() > 15
    assert curves.love_fraction.value[curves.love_fraction.valid].max() < 0.05


def test_verticals_alone_give_rayleigh_alone():
    results, _, measured = run(faults=tuple(Dropout(station, "NE") for station in range(9)))
    assert results.dispersion.rayleigh.valid.sum() > 20
    assert measured.wrong == 0
    assert (results.dispersion.love.reason == Reason.NO_DATA).all()


def test_a_higher_mode_is_reported_apart():
    results, truth, measured = run(
        minutes=30, stations=layout("random", 14, 90), rayleigh_higher=(0.2,)
    )
    higher = results.wavefield.rayleigh_higher
    assert higher.valid.sum() >= 8
    true = truth.rayleigh_higher_m_s[higher.valid]
    np.testing.assert_allclose(higher.value[higher.valid], true, rtol=0.1)
    assert measured.wrong < 0.03
    assert results.dispersion.rayleigh.valid[higher.valid].all()


def test_a_velocity_reversal_survives():
    analysis = AnalysisSettings(min_frequency_hz=4, max_frequency_hz=40)
    stations = layout("random", 10, 35)
    results, truth, measured = run(
        analysis=analysis, stations=stations, model=SITES["reversal"], rate_hz=100
    )
    rising = np.append(False, np.diff(truth.rayleigh_m_s) > 0)
    assert rising.sum() >= 8
    assert results.dispersion.rayleigh.valid[rising].mean() > 0.8
    assert measured.wrong == 0


def test_waves_shorter_than_the_spacing_are_called_aliased():
    results, truth, measured = run(stations=layout("circle", 7, 120), rayleigh_from=Sector(70, 20))
    short = truth.rayleigh_m_s / truth.frequency_hz < 35
    assert short.sum() > 10
    assert (results.dispersion.rayleigh.reason[short] == Reason.ALIASED).all()
    assert measured.wrong == 0


def test_a_line_of_stations_refuses_waves_from_one_side():
    line = stations_at(np.column_stack([[0, 3, 8, 15, 25, 40, 60], np.zeros(7)]))
    curves = run(stations=line, rayleigh_from=Sector(30, 50), love_from=Sector(30, 50))[
        0
    ].dispersion
    assert not (curves.rayleigh.valid | curves.love.valid).any()
    assert (curves.rayleigh.reason == Reason.ONE_SIDED).sum() > 10


def test_pick_up_is_listed_and_kept_out():
    results, _, measured = run(faults=(Tone(8.33, amplitude=2),))
    tones = [finding.value for finding in results.findings if finding.kind == "tone"]
    assert any(abs(tone - 8.33) < 0.03 for tone in tones)
    assert measured.wrong == 0
    assert measured.coverage > 0.85


def test_the_predicted_wait_brings_the_wanted_precision():
    analysis = BAND.model_copy(update={"precision": 0.012})
    early = run(minutes=5, analysis=analysis, noise=0.3)[0].convergence
    assert early.state == "converging"
    assert early.remaining_s > 300
    minutes = 5 * np.ceil((early.recorded_s + 2 * early.remaining_s) / 300)
    late = run(minutes=minutes, analysis=analysis, noise=0.3)[0].convergence
    assert late.love.share > max(early.love.share, 0.85)
    assert late.rayleigh.share > max(early.rayleigh.share, 0.85)


class WithBodyWaves(Simulator):
    """Adds motion from straight below, which is the same at every station."""

    def window(self, start_ns, length_s):
        window = super().window(start_ns, length_s)
        north = window.channels[1].samples
        common = np.random.default_rng(start_ns).normal(0, 0.45 * north.std(), (3, len(north)))
        channels = (
            replace(channel, samples=channel.samples + common[row % 3])
            for row, channel in enumerate(window.channels)
        )
        return replace(window, channels=tuple(channels))


def test_waves_with_no_direction_stay_out_of_the_fraction():
    simulator = WithBodyWaves(replace(BASE, alpha=0.5))
    plan = make_plan(Settings(analysis=BAND), simulator.stations)
    curves = estimate(plan, recorded_blocks(plan, simulator, 15)).dispersion
    band = (curves.frequency_hz > 3.5) & (curves.frequency_hz < 6)
    assert curves.love.valid[band].all()
    error, std = np.abs(curves.love_fraction.value - 0.5)[band], curves.love_fraction.std[band]
    assert np.median(error) < 0.05
    assert np.mean(error < 2 * std) > 0.8
