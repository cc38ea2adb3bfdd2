from hypothesis import given
from hypothesis import strategies as st

from groundhum.daemon.live.backlog import Backlog, Task
from support.small_array import SECOND, plan


def backlog_at(frontier_s, stored=()):
    backlog = Backlog(plan(), wait_s=30, stored=stored)
    backlog.close_to(frontier_s * SECOND)
    return backlog


@given(st.integers(1000, 3000), st.integers(1, 900))
def test_a_span_touches_the_blocks_of_the_windows_that_overlap_it(start_s, length_s):
    start, end = start_s * SECOND, (start_s + length_s) * SECOND
    overlapping = {
        index
        for index in range(20)
        for window in plan().window_starts(index)
        if window < end and start < window + plan().window_ns
    }
    assert backlog_at(0).blocks([(start, end)]) == overlapping


def test_a_new_block_is_due_as_its_last_window_closes():
    backlog = backlog_at(314)
    backlog.touch([0, 1], now_s=0)
    assert backlog.take(1, 12) is None
    backlog.close_to(315 * SECOND)
    assert backlog.take(1, 12) == Task(0, again=False)
    assert backlog.unfinished() == [0, 1]
    assert backlog.lag_s(1) == 300


def test_a_stored_or_unfinished_block_is_due_once_its_samples_stop_and_a_future_one_never():
    backlog = backlog_at(400, stored=[0])
    backlog.touch([0, 1, 50], now_s=0)
    backlog.touch([1], now_s=20)
    assert backlog.take(29, 12) is None
    assert backlog.take(30, 12) == Task(0, again=True)
    assert backlog.take(49, 12) is None
    assert backlog.take(50, 12) == Task(1, again=False)
    assert backlog.take(9999, 12) is None


def test_samples_that_come_while_a_block_is_computed_keep_it_unfinished():
    backlog = backlog_at(400)
    backlog.touch([0])
    task = backlog.take(0, 12)
    backlog.touch([0], now_s=1)
    backlog.finish(task)
    assert backlog.take(31, 12) == Task(0, again=True)


def test_the_last_hour_alternates_with_the_oldest_blocks():
    backlog = backlog_at(100 * 300 + 15)
    backlog.touch(range(100))
    order = [backlog.take(0, 3).index for _ in range(9)]
    assert order == [99, 0, 98, 1, 97, 2, 3, 4, 5]


def test_a_failed_block_waits_ever_longer_and_holds_up_no_other():
    backlog = backlog_at(9000)
    backlog.touch([0, 1])
    backlog.put_back(backlog.take(0, 12), now_s=0)
    assert backlog.take(0, 12).index == 1
    assert backlog.take(0.4, 12) is None
    backlog.put_back(backlog.take(0.5, 12), now_s=0.5)
    assert backlog.take(1.4, 12) is None
    assert backlog.take(1.5, 12) == Task(0, again=False, failures=2)
