from dataclasses import fields, make_dataclass

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.daemon.store.codec import decode, encode
from groundhum.processing.array.plan import make_plan
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.spectra import header_flags as flag
from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags, flag_findings, worst
from groundhum.processing.spectra.quality import QualitySums, quality_sums, station_states
from groundhum.processing.spectra.transform import transform
from groundhum.processing.spectra.window import Segment, Window

PLAN = make_plan(Settings(), layout("circle", 5, 50))
NOISE = np.random.default_rng(0).normal(0, 1000, (15, 3000))
LOCKED = HeaderFlags(flag.CLOCK_LOCKED)


def spectra(flags, rows=range(3, 6), plan=PLAN):
    segments = (Segment(x, 100.0, 0, flags if n in rows else NO_FLAGS) for n, x in enumerate(NOISE))
    return transform(plan, Window(0, tuple(segments)))


def states(window):
    return [WINDOW_STATES[state] for state in station_states(window)]


@pytest.mark.parametrize(
    ("bit", "state"),
    [(flag.CALIBRATION, "calibration"), (flag.CLIPPING, "clipped"), (flag.SATURATION, "clipped")],
)
def test_a_flagged_channel_costs_its_own_group(bit, state):
    window = spectra(HeaderFlags(bit), rows=[3])
    assert states(window) == ["used", state, "used", "used", "used"]
    assert window.usable[:, 1].any(axis=0).tolist() == [False, True]
    assert not window.values[1, 0].any()


def test_a_questionable_time_leaves_the_array_methods_and_stays_in_hv():
    window = spectra(HeaderFlags(flag.TIME_QUESTIONABLE))
    assert states(window) == ["used", "mistimed", "used", "used", "used"]
    assert not window.usable[:, 1].any()
    np.testing.assert_array_equal(window.values, spectra(NO_FLAGS).values)


def test_a_flag_that_is_stuck_can_be_ignored():
    plan = make_plan(Settings(analysis={"reject_flagged": False}), PLAN.stations)
    window = spectra(HeaderFlags(flag.CALIBRATION | flag.TIME_QUESTIONABLE), plan=plan)
    np.testing.assert_array_equal(window.usable, spectra(NO_FLAGS).usable)


def test_an_array_whose_one_clock_is_questionable_is_used():
    window = spectra(HeaderFlags(flag.TIME_QUESTIONABLE), rows=range(15))
    np.testing.assert_array_equal(window.usable, spectra(NO_FLAGS).usable)


@pytest.mark.parametrize(
    ("windows", "expected"),
    [
        ([NO_FLAGS] * 4, []),
        ([LOCKED] * 4, []),
        ([HeaderFlags(0, 100)] * 4, []),
        ([HeaderFlags(flag.CLOCK_LOCKED, 100)] * 3 + [HeaderFlags(0, 90)], []),
        ([LOCKED] + [NO_FLAGS] * 3, [("clock_unlocked", 75)]),
        ([HeaderFlags(0, 20)] * 4, [("timing_quality", 20)]),
        ([HeaderFlags(0, 100)] + [NO_FLAGS] * 3, [("timing_quality", 25)]),
        ([HeaderFlags(flag.CALIBRATION)] + [NO_FLAGS] * 3, [("calibration", 25)]),
        ([HeaderFlags(flag.CLIPPING), NO_FLAGS], [("clipping", 50)]),
        ([HeaderFlags(flag.TIME_QUESTIONABLE)], [("time_questionable", 100)]),
    ],
)
def test_findings_tell_what_a_digitiser_reports_and_absence_is_no_fault(windows, expected):
    sums = quality_sums(PLAN, [spectra(flags) for flags in windows])
    findings = flag_findings(PLAN.station_ids, sums.flags)
    assert [(finding.kind, finding.value) for finding in findings] == expected
    assert all(finding.station == PLAN.station_ids[1] for finding in findings)


def test_the_worst_of_several_records():
    good = HeaderFlags(flag.CLOCK_LOCKED, 100)
    clipped = HeaderFlags(flag.CLOCK_LOCKED | flag.CLIPPING, 90)
    assert worst([good, clipped]) == clipped
    assert worst([good, clipped, HeaderFlags(0, 95)]) == (flag.CLIPPING, 90)


def test_sums_stored_with_six_states_and_no_flags_merge_with_new_ones():
    plain, new = (
        quality_sums(PLAN, [spectra(f)]) for f in (NO_FLAGS, HeaderFlags(flag.CALIBRATION))
    )
    parts = {f.name: getattr(plain, f.name) for f in fields(plain) if f.name != "flags"}
    parts["windows"] = plain.windows[:, :6]
    old = decode(QualitySums, encode(make_dataclass("Stored", list(parts))(**parts)))
    for total in (old + new, new + old):
        np.testing.assert_array_equal(total.windows, (plain + new).windows)
        np.testing.assert_array_equal(total.flags, new.flags)
    assert flag_findings(PLAN.station_ids, (old + old).flags) == ()
