from groundhum.daemon.buffer.rolling import Reach
from groundhum.daemon.seedlink.backfill import PAUSES_S, Gap, Schedule, find_gaps, resume_time
from support.packets import at


def test_a_connection_resumes_at_the_earliest_end_but_for_stragglers():
    assert resume_time([], None) is None
    assert resume_time([], at(7)) == at(7)
    assert resume_time([at(9000), at(8950), at(100)], at(0)) == at(8949)
    assert resume_time([at(100)], at(500)) == at(500)


def test_gaps_before_within_and_after_what_a_station_holds():
    reaches = [
        Reach(0, at(100), at(9000), ((at(200), at(210)),)),
        Reach(0, at(100), at(9000), ((at(205), at(220)),)),
        Reach(0, at(100), at(300), ()),
        Reach(1, at(0), at(4000), ()),
        Reach(5, at(0), at(10), ()),
    ]
    wanted = (at(0), at(8999))
    inner = [Gap(at(200), at(220), 0), Gap(at(4000), at(8999), 1)]
    assert find_gaps(reaches, range(3), wanted, from_start=False) == inner
    leading = [Gap(at(0), at(100), 0), Gap(at(0), at(8999), 2)]
    assert find_gaps(reaches, range(3), wanted, from_start=True) == leading + inner


def test_a_gap_is_asked_for_ever_more_rarely_and_then_given_up():
    schedule, gaps, times = Schedule(), [Gap(at(50), at(70), 0)], []
    for now_s in range(30_000):
        if batch := schedule.due(gaps, now_s):
            schedule.asked(batch, now_s)
            times.append(now_s)
    assert times == [sum(PAUSES_S[: n + 1]) for n in range(len(PAUSES_S))]


def test_gaps_far_apart_get_requests_of_their_own():
    gaps = [Gap(at(0), at(10), 0), Gap(at(60), at(70), 1), Gap(at(9000), at(9010), 0)]
    schedule = Schedule()
    assert schedule.due(gaps, 0) == []
    assert schedule.due(gaps, 5) == gaps[:2]
    schedule.asked(gaps[:2], 5)
    assert schedule.due(gaps, 6) == gaps[2:]
