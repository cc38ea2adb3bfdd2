import tomllib
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

from groundhum.config.sections.change import ChangeSettings
from groundhum.config.settings import Settings
from groundhum.processing.results.curves import Curve, Reason
from groundhum.processing.velocity_change import (
    HOUR_NS,
    change_findings,
    daily_cycle,
    history_step,
    velocity_change,
)

START_NS = 1_704_067_200 * 10**9
DEFAULTS = ChangeSettings()
CURVE_M_S = np.geomspace(600, 150, 30)


def history(change, seed=0, own=0.004, shared=0.001, fraction=0.5, hours=None):
    """Hourly rows. Each point scatters by `own`, and all of a row's points together by `shared`."""
    random = np.random.default_rng(seed)
    change = np.asarray(change, float)[:, None]
    shape = len(change), len(CURVE_M_S)
    common = 1 + change + shared * random.standard_normal(change.shape)

    def curve(value):
        return Curve(value, np.ones(shape), np.zeros(shape, int))

    start_ns = START_NS + HOUR_NS * (np.arange(len(change)) if hours is None else hours)
    return SimpleNamespace(
        start_ns=start_ns,
        end_ns=start_ns + HOUR_NS,
        rayleigh=curve(CURVE_M_S * common * (1 + own * random.standard_normal(shape))),
        love=curve(0.8 * CURVE_M_S * common * (1 + own * random.standard_normal(shape))),
        love_fraction=curve(fraction + np.zeros(shape)),
    )


def step(before, after, size):
    return np.r_[np.zeros(before), np.full(after, size)]


def reported(rows, settings=DEFAULTS):
    return change_findings(velocity_change(rows, settings))


@pytest.mark.parametrize("size", [-0.01, 0.01])
def test_a_change_of_one_percent_is_reported_with_its_size_and_start(size):
    change = velocity_change(history(step(40, 3, size)), DEFAULTS)
    assert change.since_ns == START_NS + 40 * HOUR_NS
    assert (change.reference_start_ns, change.reference_end_ns) == (
        START_NS,
        START_NS + 24 * HOUR_NS,
    )
    (finding,) = change_findings(change)
    assert (finding.kind, finding.station, finding.unit) == ("velocity_change", "", "%")
    assert finding.value == pytest.approx(100 * size, abs=0.2)
    assert ("lower" if size < 0 else "higher") in finding.message


def test_a_change_inside_the_reference_period_cuts_that_short_and_stays_reported():
    for after in (3, 14, 100):
        change = velocity_change(history(step(10, after, -0.01)), DEFAULTS)
        assert change.since_ns == change.reference_end_ns == START_NS + 10 * HOUR_NS


@pytest.mark.parametrize(
    "change", [step(40, 2, -0.05), step(40, 50, -0.002), np.r_[step(30, 10, -0.02), np.zeros(3)]]
)
def test_a_brief_or_small_or_past_change_is_not_reported(change):
    assert not reported(history(change))


def test_a_finding_does_not_flicker_with_one_weaker_hour():
    assert reported(history(np.r_[step(30, 5, -0.01), -0.003]))


@pytest.mark.parametrize("seed", range(5))
def test_scatter_that_all_frequencies_share_raises_the_threshold(seed):
    change = velocity_change(history(np.zeros(168), seed, shared=0.01), DEFAULTS)
    assert np.median(change.threshold) > 0.015
    assert (np.abs(change.both.value) > change.threshold).mean() < 0.1
    assert change.since_ns is None


def test_the_95_percent_interval_holds_the_truth_about_that_often():
    inside = []
    for seed in range(30):
        both = velocity_change(history(np.zeros(72), seed, shared=0.002), DEFAULTS).both
        inside.append(np.abs(both.value[24:]) < 1.96 * both.std[24:])
    assert 0.9 < np.mean(inside) < 0.99


def test_invalid_points_a_shrinking_band_and_a_few_wild_points_are_no_change():
    rows = history(np.zeros(48))
    rows.rayleigh.value[30:, :12] *= 3
    rows.rayleigh.reason[30:, :12] = Reason.ALIASED
    rows.love.value[30:, -3:] *= 1.4
    change = velocity_change(rows, DEFAULTS)
    assert abs(change.latest) < 0.003
    assert change.since_ns is None


def test_rayleigh_waves_alone_and_a_gap_of_days_will_do():
    rows = history(step(30, 3, -0.01), hours=np.r_[0:30, 200:203])
    rows.love.reason[:] = Reason.NO_DATA
    change = velocity_change(rows, DEFAULTS)
    assert change.since_ns == START_NS + 200 * HOUR_NS
    assert np.isnan(change.love.value).all()


def test_there_is_no_answer_without_enough_valid_history():
    rows = history(np.zeros(30))
    rows.rayleigh.reason[:] = rows.love.reason[:] = Reason.LOW_COHERENCE
    late = ChangeSettings(reference_start=datetime(2030, 1, 1))
    assert velocity_change(rows, DEFAULTS) is None
    assert velocity_change(history([]), DEFAULTS) is None
    assert velocity_change(history(np.zeros(6)), DEFAULTS) is None
    assert velocity_change(history(np.zeros(30)), late) is None


def test_a_chosen_reference_replaces_the_first_day():
    reference_ns = START_NS + 40 * HOUR_NS, START_NS + 60 * HOUR_NS
    change = velocity_change(history(step(40, 30, -0.02)), DEFAULTS, reference_ns)
    assert change.both.value[:40].mean() == pytest.approx(0.0204, abs=0.001)
    assert change.since_ns is None


def test_the_findings_fix_makes_the_present_the_reference():
    (finding,) = reported(history(step(30, 10, -0.02)))
    settings = Settings.model_validate(tomllib.loads(finding.fix)).change
    assert velocity_change(history(step(30, 40, -0.02)), settings).since_ns is None


def test_the_lasting_time_sets_the_steps():
    slow = ChangeSettings(lasting_hours=12)
    assert not reported(history(step(40, 8, -0.01)), slow)
    assert reported(history(step(40, 12, -0.01)), slow)
    assert history_step(slow) == "hour"
    assert history_step(ChangeSettings(lasting_hours=1)) == "10min"


def test_the_daily_cycle_is_found_by_utc_hour():
    wave = 0.5 + 0.2 * np.sin(2 * np.pi * np.arange(72) / 24)
    cycle = daily_cycle(history(np.zeros(72), fraction=wave[:, None]))
    np.testing.assert_allclose(cycle.mean, wave[:24])
    assert (cycle.days == 3).all()


def test_a_band_that_widens_by_day_is_no_cycle():
    rows = history(np.zeros(48), fraction=np.linspace(0.2, 0.8, 30))
    rows.love_fraction.reason[np.arange(48) % 24 < 8, 15:] = Reason.LOW_ENERGY
    assert np.ptp(daily_cycle(rows).mean) < 1e-9
