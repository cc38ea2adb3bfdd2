from dataclasses import replace
from types import SimpleNamespace

from groundhum.config.sections.notify import NotifySettings
from groundhum.daemon.monitoring.announcements import Announcer, Told
from groundhum.daemon.runtime.health import Trouble, judge
from groundhum.daemon.status import LinkStatus, StationStatus, Status
from groundhum.processing.results.findings import Finding

MIDNIGHT_S, STEP_S = 1_704_067_200, 10
UP, DOWN = LinkStatus("a:1", True), LinkStatus("a:1", False, "refused", 1)
TURNED = Finding("XX.A", "orientation", 30, "degrees", "XX.A is turned.", left_out=True)


class Watched:
    def __init__(self, **settings):
        self.settings, self.told, self.now_s = NotifySettings(**settings), Told(), MIDNIGHT_S
        self.restart()

    def restart(self, plan="one"):
        self.announcer = Announcer(self.settings, "dam", plan, self.told)

    def run(self, seconds, silent="", link=UP, findings=(), curves="converging", age_s=0):
        """The messages of that time. Without `curves` there is no estimate."""
        stations = [StationStatus(f"XX.{n}", "silent" if n in silent else "live") for n in "ABC"]
        status = Status("ok", 0, 0, "", (), (link,), tuple(stations), (), 1, 1, age_s)
        status = judge(status, Trouble(findings=findings), 1000, 330)
        results = SimpleNamespace(findings=findings, convergence=SimpleNamespace(state=curves))
        messages = []
        for _ in range(seconds // STEP_S):
            self.now_s += STEP_S
            status = replace(status, updated_ns=self.now_s * 10**9)
            messages += self.announcer.step(status, results if curves else None, STEP_S)
        return messages


def titles(messages):
    return [message.title for message in messages]


def test_a_problem_is_sent_once_when_it_has_lasted_and_once_when_it_ends():
    array = Watched(after_s=600)
    assert array.run(590, silent="A") == array.run(400) == array.run(590, silent="A") == []
    assert titles(array.run(10, silent="A")) == ["dam: No new data from XX.A."]
    assert array.run(9000, silent="A") == []
    (over,) = array.run(9000)
    assert (over.kind, over.title) == ("success", "dam: over: No new data from XX.A.")


def test_one_more_station_or_finding_is_news_and_those_of_one_moment_share_a_message():
    array = Watched(after_s=60)
    (first,) = array.run(600, silent="AB")
    assert (first.title, first.body.count("No new data")) == ("dam: 2 problems", 2)
    assert titles(array.run(600, silent="ABC")) == ["dam: No new data from XX.C."]
    assert titles(array.run(600, silent="ABC", findings=(TURNED,))) == ["dam: XX.A is turned."]


def test_a_link_that_comes_and_goes_is_one_problem_and_its_consequences_none():
    array, messages = Watched(after_s=600), []
    for _ in range(20):
        messages += array.run(400, link=DOWN, silent="ABC", age_s=999) + array.run(60)
    assert titles(messages) == ["dam: a:1 is unreachable (refused). Retrying."]


def test_a_restart_neither_repeats_a_problem_nor_ends_it_before_it_can_know():
    array, faults = Watched(after_s=20), {"silent": "B", "findings": (TURNED,)}
    assert len(array.run(100, **faults)) == 1
    array.restart()
    assert array.run(130, curves=None) == array.run(900, silent="B", curves=None) == []
    assert array.run(100, **faults) == []
    array.restart()
    assert titles(array.run(300)) == ["dam: over: 2 problems"]


def test_a_velocity_change_is_sent_at_once_and_convergence_once_for_each_plan():
    array = Watched(after_s=9000)
    change = Finding("", "velocity_change", -2, "%", "Velocities are lower.", "[change]")
    assert titles(array.run(10, findings=(change,))) == ["dam: Velocities are lower."]
    array.run(900)
    assert titles(array.run(100, curves="converged")) == ["dam: the curves have converged"]
    assert array.run(100) == array.run(100, curves="converged") == []
    array.restart(plan="another")
    assert len(array.run(100, curves="converged")) == 1


def test_the_sign_of_life_comes_at_the_first_start_and_then_daily_if_wanted():
    assert Watched().run(900) == []
    array = Watched(daily_hour=1)
    assert len(array.run(3590)) == 1
    (sign,) = array.run(10)
    assert (sign.title, sign.body[:15]) == ("dam: running, ok", "3 of 3 stations")
    array.restart()
    assert array.run(86390) == []
    assert len(array.run(10)) == 1
