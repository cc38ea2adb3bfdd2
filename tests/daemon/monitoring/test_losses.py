from groundhum.daemon.buffer.rolling import Reach
from groundhum.daemon.monitoring.losses import gap_problems, recent_gaps
from groundhum.daemon.streams.spans import DAY, HOUR, MINUTE
from support.small_array import START_NS


def messages(now_ns, *gaps_by_channel):
    reaches = [
        Reach(row // 3, 0, 0, tuple((START_NS + a, START_NS + b) for a, b in gaps))
        for row, gaps in enumerate(gaps_by_channel)
    ]
    gaps = recent_gaps(reaches, 3, START_NS + now_ns)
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
