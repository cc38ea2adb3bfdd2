from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.processing.planning.advice import advise
from groundhum.processing.results.curves import Reason
from groundhum.processing.results.findings import Finding
from support.staged import STATIONS, staged
from support.surveys import one_after_another, site, survey

USUAL = Settings()


def said(advice):
    return " ".join(advice.lines)


def test_the_target_decides_whether_a_result_is_enough():
    results = survey(60, (7, 100), site=site(0.04, depth_m=50))
    targets = {}, {"vs30_precision": 0.03}, {"depth_m": 45}, {"depth_m": 150}
    states = [advise(results, Settings(target=target)).state for target in targets]
    assert states == ["reached", "wait", "reached", "move"]


def test_a_small_array_is_told_the_missing_wavelengths_and_a_layout_for_them():
    results = survey(10, (5, 28), site=site())
    advice = advise(results, USUAL)
    assert (advice.state, advice.wait_s) == ("move", 0)
    np.testing.assert_allclose(advice.missing_wavelengths_m, [(28, 90)])
    assert "Missing wavelengths: 28 to 90 m" in said(advice)
    proposal = advice.proposal
    assert proposal.wavelengths_m[0] < 28 < 90 < proposal.wavelengths_m[1]
    assert sorted(proposal.station_ids) == list(results.station_ids)
    stays = results.station_ids.index(proposal.station_ids[0])
    assert proposal.positions_m[0].tolist() == results.positions_m[stays].tolist()


def test_a_wide_array_is_told_to_close_up():
    advice = advise(survey(200, (45, 400), site=site()), USUAL)
    assert advice.state == "move"
    assert advice.proposal.wavelengths_m[0] < 10


def test_a_young_set_up_has_its_time_before_the_move():
    advice = advise(survey(10, None, minutes=3, others=Reason.TOO_FEW_WINDOWS), USUAL)
    assert (advice.state, advice.wait_s) == ("move", 900)
    assert advice.missing_wavelengths_m[0][0] > 20


def test_a_young_set_up_that_is_of_no_use_is_moved_at_once():
    advice = advise(survey(2000, None, minutes=3, others=Reason.TOO_FEW_WINDOWS), USUAL)
    assert (advice.state, advice.wait_s) == ("move", 0)


def test_waiting_is_advised_only_while_sampling_errors_can_close_the_gap():
    def advice(width, remaining_s):
        return advise(survey(60, (7, 100), site=site(width), remaining_s=remaining_s), USUAL)

    assert (advice(0.06, 500).state, advice(0.06, 500).wait_s) == ("wait", 600)
    assert advice(0.06, 0).state == advice(0.1, 500).state == "move"


def test_a_few_minutes_are_never_enough():
    assert advise(survey(60, (7, 100), minutes=4, site=site(0.02)), USUAL).state == "wait"


def test_without_an_inversion_it_never_says_yes():
    advice = advise(survey(60, (7, 100)), USUAL)
    assert advice.state == "unverified"
    assert "--invert" in said(advice)
    assert advise(survey(10, (5, 28)), USUAL).state == "move"


def test_following_the_advice_in_vain_comes_to_an_end():
    setups = [survey(10, (5, 28), site=site())]
    while (advice := advise(one_after_another(*setups), USUAL)).proposal:
        minutes = round(advice.proposal.record_s / 60)
        tried = survey(10, (5, 28), minutes, site=site())
        setups.append(replace(tried, positions_m=advice.proposal.positions_m))
        assert len(setups) < 5
    assert advice.state == "blocked"


def test_waves_above_the_band_are_not_sought_with_a_layout():
    settings = Settings(analysis={"max_frequency_hz": 10})
    advice = advise(survey(60, (25, 100), site=site(0.08)), settings)
    assert advice.missing_wavelengths_m == ()
    assert "under 25 m lie above 10 Hz" in said(advice)
    settings = Settings(analysis={"max_frequency_hz": 5})
    assert advise(survey(60, (50, 100), site=site()), settings).state == "blocked"


def test_noise_is_named_with_what_helps():
    dead = Finding("XX.S02", "dead", 1, "", "", left_out=True)
    results = survey(40, None, others=Reason.LOW_COHERENCE, findings=(dead,))
    advice = advise(results, USUAL)
    assert advice.state == "blocked"
    assert "Too little coherence at 10 of 10 frequencies: check the sensors'" in said(advice)
    assert "Left out: XX.S02" in said(advice)


@pytest.mark.parametrize(("aperture_m", "state"), [(15, "blocked"), (300, "move")])
def test_sensors_that_share_no_waves_are_only_ever_brought_closer(aperture_m, state):
    assert advise(survey(aperture_m, None, others=Reason.LOW_COHERENCE), USUAL).state == state


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"placed": False}, "no positions"),
        ({"findings": (Finding("", "position", 7, "", "", left_out=True),)}, "does not fit"),
        ({"findings": (Finding("", "not_surface_waves", 3, "%", ""),)}, "not surface waves"),
        ({"findings": (Finding("", "setups_disagree", 30, "%", ""),)}, "disagree"),
    ],
)
def test_a_fault_outranks_a_precise_vs30(fields, words):
    advice = advise(survey(60, (7, 100), site=site(0.02), **fields), USUAL)
    assert (advice.state, advice.proposal) == ("blocked", None)
    assert words in advice.headline


def test_one_sensor_is_judged_by_its_hv_and_two_get_a_pair():
    assert "H/V" in advise(staged(STATIONS[:1]).latest, USUAL).target
    assert len(advise(staged(STATIONS[:2]).latest, USUAL).proposal.station_ids) == 2


def test_a_vs30_that_verticals_alone_leave_wide_asks_for_horizontals():
    def asks(width, love):
        results = survey(60, (7, 100), site=site(width))
        curve = replace(results.dispersion.love, reason=np.full(10, love, np.uint8))
        results = replace(results, dispersion=replace(results.dispersion, love=curve))
        return "three-component" in said(advise(results, USUAL))

    assert asks(0.08, Reason.NO_DATA)
    assert not asks(0.04, Reason.NO_DATA)
    assert not asks(0.08, Reason.LOW_ENERGY)
