from dataclasses import replace

import pytest

from groundhum.daemon.monitoring.status_text import report
from groundhum.daemon.runtime.health import Trouble, judge, station_state
from groundhum.daemon.status import (
    ArchiveStatus,
    LinkStatus,
    MessageStatus,
    StageStatus,
    StationStatus,
    Status,
)
from groundhum.processing.results.findings import Finding

WELL = Status(
    "waiting",
    1,
    2,
    links=(LinkStatus("a:1", True),),
    stations=(StationStatus("XX.A", "live", 5, 1.0, 0, (3, 1, 0, 0, 2, 0)),),
    stages=(StageStatus("block"),),
    results_end_ns=5,
    results_age_s=10,
    findings=("XX.A is turned.",),
)


def finding(station, kind, **more):
    return Trouble(findings=(Finding(station, kind, 1, "", "Found.", **more),))


@pytest.mark.parametrize(
    ("change", "trouble", "state", "kinds"),
    [
        ({}, Trouble(), "ok", []),
        ({"results_age_s": 331}, Trouble(), "warning", ["stale"]),
        ({"results_end_ns": None, "results_age_s": None}, Trouble(), "warning", ["stale"]),
        ({"lag_s": 900}, Trouble(), "warning", ["behind"]),
        ({"links": (LinkStatus("a:1", False, "refused", 1),)}, Trouble(), "warning", ["link"]),
        ({"stations": (StationStatus("XX.A", "waiting"),)}, Trouble(), "warning", ["station"]),
        ({"stages": (StageStatus("inversion", error="x"),)}, Trouble(), "warning", ["stage"]),
        ({"stages": (StageStatus("block", error="x"),)}, Trouble(), "error", ["stage"]),
        ({}, Trouble(low_on_disk=True), "warning", ["disk"]),
        ({}, Trouble(clock="jumped", write_error="full"), "error", ["disk", "clock"]),
        ({}, Trouble(stalled="Ingest has stopped"), "error", ["stage"]),
        ({}, finding("XX.A", "polarity", left_out=True), "warning", ["finding"]),
        ({}, finding("", "mirror"), "warning", ["finding"]),
        ({}, finding("", "unreadable_edit"), "warning", ["finding"]),
        ({}, finding("XX.A", "carried"), "ok", []),
        ({}, finding("XX.A@1", "polarity", left_out=True), "ok", []),
        ({}, finding("", "tone"), "ok", []),
        ({}, finding("", "velocity_change", fix="[change]"), "warning", ["change"]),
        ({"no_curve_s": 3000}, Trouble(), "ok", []),
        ({"no_curve_s": 3600}, Trouble(), "warning", ["curve"]),
        ({"no_curve_s": 10 * 3600, "had_curve": True}, Trouble(), "ok", []),
        ({"no_curve_s": 12 * 3600, "had_curve": True}, Trouble(), "warning", ["curve"]),
        ({"messages": (MessageStatus("1", error="x"),)}, Trouble(), "warning", ["notify"]),
        ({"archive": ArchiveStatus(1, "", 2, 0)}, Trouble(), "ok", []),
        ({"archive": ArchiveStatus(1, "full", 2, 0)}, Trouble(), "warning", ["archive"]),
        ({"stations": (StationStatus("A", "live", unlocked_s=7200),)}, Trouble(), "ok", []),
        (
            {"stations": (StationStatus("A", "live", unlocked_s=9e4),)},
            Trouble(),
            "warning",
            ["clock"],
        ),
    ],
)
def test_the_state_is_that_of_the_worst_problem(change, trouble, state, kinds):
    status = judge(replace(WELL, **change), trouble, uptime_s=1000, stale_after_s=330)
    assert (status.state, [problem.kind for problem in status.problems]) == (state, kinds)
    assert status.healthy == (state != "error")
    assert Status.from_json(status.to_json()) == status


def test_a_daemon_that_has_just_started_is_only_waiting():
    new = Status(
        "ok",
        1,
        2,
        links=(LinkStatus("a:1", False, "not yet"),),
        stations=(StationStatus("XX.A", "waiting"),),
    )
    assert judge(new, Trouble(), uptime_s=5, stale_after_s=330).state == "waiting"


@pytest.mark.parametrize(
    ("end_s", "age_s", "state"),
    [
        (None, 999, "waiting"),
        (990, 5, "live"),
        (1000, 121, "silent"),
        (100, 5, "behind"),
        (100, 31, "silent"),
    ],
)
def test_station_states(end_s, age_s, state):
    assert station_state(end_s and end_s * 10**9, age_s, 1000 * 10**9, wait_s=30) == state


def test_the_report_has_findings_and_counts_and_no_control_characters():
    text = report(replace(WELL, links=(LinkStatus("\x1b[2Ja:1", True),)))
    assert "XX.A is turned." in text
    assert next(line for line in text.splitlines() if " live " in line).split()[-3:] == [
        "3",
        "1",
        "2",
    ]
    assert "\x1b" not in text
