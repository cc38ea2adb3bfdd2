from dataclasses import replace

from groundhum.config.stations import Setup, Station
from groundhum.daemon.buffer.rolling import Reach
from groundhum.daemon.live.data_folder import HeldFolder
from groundhum.daemon.monitoring.losses import (
    CurveWatch,
    expected_stations,
    gap_problems,
    recent_gaps,
)
from groundhum.daemon.status import Status
from groundhum.daemon.streams.spans import DAY, HOUR, MINUTE
from support.small_array import START_NS, results

STATIONS = tuple(Station(name, 0, 0) for name in "ABC")


def messages(now_ns, *gaps_by_channel, setups=None):
    reaches = [
        Reach(row // 3, 0, 0, tuple((START_NS + a, START_NS + b) for a, b in gaps))
        for row, gaps in enumerate(gaps_by_channel)
    ]
    gaps = recent_gaps(reaches, "ABC", setups or [Setup(None, None, STATIONS)], START_NS + now_ns)
    return [problem.message for problem in gap_problems("ABC", gaps)]


def test_an_outage_is_one_problem_for_a_day():
    channels = [[(HOUR, 3 * HOUR)]] * 4
    assert messages(DAY + 2 * HOUR, *channels) == [
        "Data of A, B are missing between 2024-01-01T01:00:00Z and 2024-01-01T03:00:00Z (2 h)."
    ]
    assert messages(DAY + 4 * HOUR, *channels) == []


def test_short_gaps_count_once_they_add_up_and_once_for_a_stations_channels():
    gaps = [(n * 10 * MINUTE, (n * 10 + 1) * MINUTE) for n in range(60)]
    assert messages(DAY, *[gaps[:59]] * 3) == []
    assert messages(DAY, gaps) == ["Short gaps took over an hour of the last day from A."]


def test_a_station_is_not_missed_while_it_is_carried_or_after_it_was_taken_away():
    first = Setup(None, START_NS + HOUR, STATIONS)
    setups = [first, Setup(START_NS + 2 * HOUR, None, STATIONS[:2])]
    assert messages(DAY, *[[(HOUR, 2 * HOUR)]] * 6, [(HOUR, 9 * HOUR)], setups=setups) == []
    assert "between 2024-01-01T02:00:00Z" in messages(DAY, [(HOUR, 3 * HOUR)], setups=setups)[0]
    assert expected_stations(setups, START_NS) == {"A", "B", "C"}
    assert expected_stations(setups, START_NS + DAY) == {"A", "B"}


def test_time_without_a_curve_leaves_outages_out_and_outlasts_a_restart(tmp_path):
    def empty(end_ns, windows):
        return replace(results(), dispersion=None, end_ns=START_NS + end_ns, windows=windows)

    watch = CurveWatch(Status("waiting", 0, 0), MINUTE)
    for end_ns, windows in ((10 * MINUTE, 10), (10 * MINUTE, 10), (HOUR, 60), (DAY, 5)):
        watch.see(empty(end_ns, windows))
    assert (watch.absent_s, watch.was_seen) == (65 * 60, False)
    with HeldFolder(tmp_path) as folder:
        times = {"results_end_ns": START_NS + DAY, "results_age_s": 0}
        folder.write_status(Status("ok", 0, 0, no_curve_s=watch.absent_s, **times))
    with HeldFolder(tmp_path) as folder:
        watch = CurveWatch(folder.first_status, MINUTE)
    watch.see(empty(DAY + MINUTE, 6))
    assert watch.absent_s == 66 * 60
    watch.see(results())
    assert (watch.absent_s, watch.was_seen) == (0, True)
