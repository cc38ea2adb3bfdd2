import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from groundhum.daemon.runtime.stages import StageFailed, Stages
from support.running import DEADLINE_S, wait_for


def test_stages_run_side_by_side():
    stages, both = Stages(DEADLINE_S), threading.Barrier(2, timeout=DEADLINE_S)
    with ThreadPoolExecutor() as pool:
        assert set(pool.map(lambda name: stages.run(name, both.wait), ("fk", "estimate"))) == {0, 1}


def test_in_turn_a_waiting_stage_comes_before_a_busy_loops_next():
    stages, order, go = Stages(DEADLINE_S, in_turn=True), [], threading.Event()

    def busy_loop():
        stages.run("block", lambda: (order.append("first"), go.wait(), order.append("done")))
        stages.run("block", lambda: order.append("second"))

    loop = threading.Thread(target=busy_loop)
    other = threading.Thread(target=stages.run, args=("window", lambda: order.append("other")))
    loop.start()
    wait_for(lambda: order)
    other.start()
    wait_for(stages._next.locked)
    assert stages.is_waiting(other)
    go.set()
    loop.join()
    other.join()
    assert order == ["first", "done", "other", "second"]


def test_a_hung_stage_gives_up_its_turn():
    stages, go = Stages(0.05, in_turn=True), threading.Event()
    with pytest.raises(StageFailed):
        stages.run("fk", go.wait)
    stages._timeout_s = DEADLINE_S
    assert stages.run("estimate", lambda: 7) == 7
    go.set()
