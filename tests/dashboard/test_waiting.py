import threading

import pytest

from groundhum.dashboard import waiting
from groundhum.dashboard.selection import Selection
from support.running import wait_for


class Slow:
    """Answers for the present at once, and for the past when `done` is set."""

    default_horizon = "hour"

    def __init__(self):
        self.done, self.asked = threading.Event(), []

    def results(self, horizon, at_ns):
        self.asked.append(at_ns)
        if horizon == "day":
            raise OSError("unreadable")
        return len(self.asked) if at_ns is None or self.done.wait() else None


@pytest.fixture
def slow(monkeypatch):
    monkeypatch.setattr(waiting, "_PATIENCE_S", 0.01)
    deployment = Slow()
    yield deployment
    deployment.done.set()


def past(deployment, minute):
    return Selection(deployment, {"time": f"2024-01-01T00:{minute:02}"})


def test_viewers_of_one_time_share_one_estimate_and_a_new_revision_asks_again(slow):
    desk = waiting.Waiting()
    assert [desk.ready(past(slow, 5), "a") for _ in range(3)] == [None] * 3
    slow.done.set()
    assert wait_for(lambda: desk.ready(past(slow, 5), "a")).results == 1
    assert wait_for(lambda: desk.ready(past(slow, 5), "b")).results == 2


def test_many_past_times_take_few_threads_and_leave_the_present_alone(slow):
    desk = waiting.Waiting()
    assert not any(desk.ready(past(slow, minute), "a") for minute in range(20))
    wait_for(lambda: len(slow.asked) >= waiting._MOST_PAST_TIMES)
    assert (
        wait_for(lambda: desk.ready(Selection(slow), "a")).results == waiting._MOST_PAST_TIMES + 1
    )
    slow.done.set()
    assert wait_for(lambda: desk.ready(past(slow, 19), "a")).results


def test_an_error_reaches_the_page(slow):
    desk = waiting.Waiting()
    ready = wait_for(lambda: desk.ready(Selection(slow, {"horizon": "day"}), "a"))
    with pytest.raises(OSError, match="unreadable"):
        _ = ready.results
