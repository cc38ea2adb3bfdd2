from dataclasses import replace

import pytest

from support.packets import (
    NOW,
    SECOND,
    T0,
    at,
    holds,
    open_buffer,
    packet,
    recording,
    whole_rows,
    write,
)

HOUR, DAY, YEAR = 3600, 86_400, 365 * 86_400
UNSET = -T0 // SECOND


def running(folder, count=3, now=NOW, **settings):
    """A buffer with 20 finished minutes, which nothing but the bounds keeps from eviction."""
    buffer = open_buffer(folder, count, now, **settings)
    write(buffer, recording(0, 1200, range(count), step_s=30))
    finish(buffer)
    return buffer


def finish(buffer):
    buffer.take_changes()
    buffer.checkpoint([])
    buffer.flush()


@pytest.mark.parametrize("error_s", [UNSET, -10 * YEAR, 900, 5 * HOUR, 3 * YEAR, 30 * YEAR])
@pytest.mark.parametrize("count", [1, 3])
def test_one_bad_stamp_moves_nothing(tmp_path, error_s, count):
    buffer = running(tmp_path, count, max_age_hours=0.5)
    buffer.write(packet(0, "HHZ", 1200 + error_s, 100))
    finish(buffer)
    assert buffer.data_time_ns == at(1200)
    assert set(buffer.ends()) == {at(1200)}
    write(buffer, recording(1200, 1260, range(count)))
    assert buffer.data_time_ns == at(1260)
    assert holds(buffer, 0, 1260)
    assert buffer.state().bad_stamps == (error_s != 900)


@pytest.mark.parametrize("error_s", [UNSET, 1800, 5 * HOUR, 3 * YEAR, 30 * YEAR])
def test_a_station_whose_clock_stays_wrong_moves_nothing(tmp_path, error_s):
    buffer = running(tmp_path)
    for start in range(1200, 2400, 20):
        write(buffer, recording(start, start + 20, [0, 1]))
        write(buffer, recording(start + error_s, start + error_s + 20, [2]))
    finish(buffer)
    assert buffer.data_time_ns == at(2400)
    assert holds(buffer, 0, 1200)
    assert buffer.state().held_packets < 100


def test_a_station_left_alone_with_a_wrong_clock_moves_nothing(tmp_path):
    buffer = running(tmp_path)
    write(buffer, recording(3 * YEAR, 3 * YEAR + 1200, [0]))
    assert buffer.data_time_ns == at(1200)


@pytest.mark.parametrize("error_s", [UNSET, -10 * YEAR, 3 * YEAR, 30 * YEAR])
def test_a_bad_first_stamp_does_not_set_the_time(tmp_path, error_s):
    buffer = open_buffer(tmp_path)
    write(buffer, recording(error_s, error_s + 10, [0]) + recording(0, 30))
    assert buffer.spans() == [(at(0), at(60))]
    assert holds(buffer, 0, 30)


@pytest.mark.parametrize("now", [NOW, 0, 3 * NOW], ids=["right", "1970", "far ahead"])
def test_an_array_resumes_after_weeks_whatever_the_wall_clock(tmp_path, now):
    buffer = running(tmp_path, now=now)
    back = 21 * DAY
    write(buffer, recording(back, back + 400))
    assert buffer.data_time_ns == at(back + 400)
    assert holds(buffer, back, back + 400)
    assert buffer.state().bad_stamps == 0


def test_a_jump_ages_the_buffer_only_once_it_has_lasted(tmp_path):
    buffer = running(tmp_path)
    back = 21 * DAY
    write(buffer, recording(back, back + 300))
    finish(buffer)
    assert holds(buffer, 0, 1200)
    write(buffer, recording(back + 300, back + 900))
    finish(buffer)
    assert buffer.spans() == [(at(back), at(back + 900))]


def test_one_survivor_resumes_where_the_wall_clock_agrees(tmp_path):
    back = 21 * DAY
    buffer = running(tmp_path, now=at(back))
    write(buffer, recording(back, back + 120, [1]))
    assert whole_rows(buffer, back, back + 120) == [3, 4, 5]
    assert buffer.data_time_ns == at(back + 120)


@pytest.mark.parametrize(("error_s", "lasting_s"), [(3 * YEAR, 120), (30 * YEAR, 1200)])
def test_an_array_that_jumps_ahead_together_can_come_back(tmp_path, error_s, lasting_s):
    buffer = running(tmp_path, now=at(1200) if lasting_s > 600 else NOW)
    write(buffer, recording(error_s, error_s + lasting_s))
    assert buffer.data_time_ns == at(error_s + lasting_s)
    finish(buffer)
    write(buffer, recording(1200, 1400))
    assert buffer.data_time_ns == at(1400)
    assert set(buffer.ends()) == {at(1400)}
    assert buffer.spans() == [(at(0), at(1440))]
    assert holds(buffer, 0, 1400)


def test_a_station_hours_behind_is_stored_and_holds_nothing_back(tmp_path):
    buffer = running(tmp_path)
    write(buffer, recording(5 * HOUR, 5 * HOUR + 120, [0, 1]))
    write(buffer, recording(1200, 1500, [2]))
    assert buffer.data_time_ns == at(5 * HOUR + 120)
    assert whole_rows(buffer, 1200, 1500) == [6, 7, 8]
    assert buffer.ends()[6] == at(1500)


def test_one_server_may_run_hours_ahead_of_the_others(tmp_path):
    buffer = running(tmp_path)
    for step in range(20):
        write(buffer, recording(1200 + 600 * step, 1800 + 600 * step, [0], step_s=300))
        write(buffer, recording(1200 + 10 * step, 1210 + 10 * step, [1, 2]))
    assert whole_rows(buffer, 13_000, 13_200) == [0, 1, 2]
    assert holds(buffer, 1200, 1400)


@pytest.mark.parametrize("rate_hz", [0.001, 1e9, float("nan")])
def test_an_absurd_rate_is_not_stored(tmp_path, rate_hz):
    buffer = running(tmp_path)
    assert not buffer.write(replace(packet(0, "HHZ", 1200, 10), rate_hz=rate_hz))
    assert set(buffer.ends()) == {at(1200)}
