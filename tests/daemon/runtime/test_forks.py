"""Each case runs in an interpreter of its own, since pytest's has threads."""

import os
import signal
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
HEAD = "import os, time\nfrom operator import call\nfrom groundhum.daemon.runtime.forks import *\n"


def run(code):
    line = [sys.executable, "-c", HEAD + textwrap.dedent(code)]
    return subprocess.run(line, capture_output=True, text=True, timeout=60)


def test_large_requests_and_answers_pass_in_order_however_they_are_awaited():
    done = run("""
        with Fork(lambda data, n: (data * n, os.getpid())) as fork:
            answers = [fork.submit(bytes(10**6), n) for n in range(4)]
            print([len(answers[n].result()[0]) // 10**6 for n in (3, 0, 2, 1)])
        pid = answers[0].result()[1]
        print(pid != os.getpid(), os.path.exists(f"/proc/{pid}"))
    """)
    assert done.stdout.splitlines() == ["[3, 0, 2, 1]", "True False"]


def test_an_error_is_raised_in_the_parent_and_the_next_call_still_runs():
    done = run("""
        with Fork(call) as fork:
            bad, good = fork.submit(int, "x"), fork.submit(int, "7")
            print(good.result())
            bad.result()
    """)
    assert done.stdout == "7\n"
    assert "ValueError: invalid literal" in done.stderr


def test_a_worker_that_was_killed_is_reported():
    done = run("""
        with Fork(lambda: os.kill(os.getpid(), 9)) as fork:
            fork.submit().result()
    """)
    assert "GroundhumError: A worker process was ended" in done.stderr


def test_busy_workers_end_with_a_parent_that_was_killed():
    """The workers hold its output open, so the run returns only once they are gone."""
    done = run("""
        for fork in [Fork(call), Fork(call)]:
            fork.submit(time.sleep, 600)
        os.kill(os.getpid(), 9)
    """)
    assert done.returncode == -signal.SIGKILL


def test_shared_work_comes_back_in_order_from_a_process_for_each_core():
    done = run("""
        os.sched_getaffinity = lambda _: {0, 1, 2}
        squares, pids = zip(*shared(lambda n: (n * n, os.getpid()), range(50), 8))
        print(squares == tuple(n * n for n in range(50)), len(set(pids)), shared(abs, [1], 1))
    """)
    assert done.stdout == "True 3 None\n"


def test_no_fork_is_made_beside_a_thread_or_on_one_core():
    done = run("""
        cores = os.sched_getaffinity(0)
        print(may_fork())
        os.sched_setaffinity(0, [min(cores)])
        print(may_fork())
        os.sched_setaffinity(0, cores)
        threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
        print(may_fork())
    """)
    assert done.stdout.split() == [str(len(os.sched_getaffinity(0)) > 1), "False", "False"]
