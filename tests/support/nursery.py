"""Starts `groundhum` commands as real processes without paying for their imports each time.

Run as a script, this imports the daemon, loads its kernels, and then forks once for each line on
its standard input. A child runs the real `main`. While a file in the folder `GROUNDHUM_TEST_FAULTS`
names one of `_STAGES` and says "fail" or "hang", that function does so; "clock" shifts the wall
clock by the seconds that it holds.
"""

import json
import os
import subprocess
import sys
import threading
import time
import traceback
from functools import cache
from importlib import import_module
from pathlib import Path

_STAGES = {
    "transform": ("groundhum.processing.block", "transform"),
    "fk": ("groundhum.processing.block", "fk_sums"),
    "estimate": ("groundhum.daemon.live.quick_loop", "analyse", "updated"),
    "change": ("groundhum.daemon.live.slow_loop", "velocity_change"),
}


class Nursery:
    def __init__(self):
        tests = str(Path(__file__).resolve().parents[1])
        path = os.pathsep.join(filter(None, [tests, os.environ.get("PYTHONPATH")]))
        self._process = subprocess.Popen(
            [sys.executable, "-m", "support.nursery"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": path},
        )
        self._lock = threading.Lock()

    def start(self, arguments, log, environment):
        """The new process's id."""
        return self._ask(arguments=list(map(str, arguments)), log=str(log), environment=environment)

    def poll(self, pid):
        """Its exit code, or None while it runs."""
        return self._ask(poll=pid)

    def _ask(self, **request):
        with self._lock:
            print(json.dumps(request), file=self._process.stdin, flush=True)
            return json.loads(self._process.stdout.readline())


#: It ends with the test run, when its standard input closes.
nursery = cache(Nursery)


def _warm_up():
    for module in (
        "daemon.live.engine",
        "daemon.live.lifecycle",
        "daemon.monitoring.metrics",
        "dashboard.server",
    ):
        import_module(f"groundhum.{module}")
    import_module("support.small_array").results()


def _plant_faults(folder):
    def fault(name):
        try:
            return (folder / name).read_text()
        except FileNotFoundError:
            return ""

    def faulty(name, function):
        def run(*arguments, **options):
            while fault(name) == "hang":
                time.sleep(0.05)
            if fault(name) == "fail":
                raise ArithmeticError(f"planted in {name}")
            return function(*arguments, **options)

        return run

    for name, (module_name, *functions) in _STAGES.items():
        module = import_module(module_name)
        for function in functions:
            setattr(module, function, faulty(name, getattr(module, function)))


def _plant_clock(folder):
    """Before any import, so that a default argument holds the shifted clock too."""
    true_ns = time.time_ns

    def shifted_ns():
        try:
            return true_ns() + int((folder() / "clock").read_text()) * 10**9
        except (KeyError, OSError, ValueError):
            return true_ns()

    time.time_ns, time.time = shifted_ns, lambda: shifted_ns() / 1e9


def _faults():
    return Path(os.environ["GROUNDHUM_TEST_FAULTS"])


def _become(arguments, log, environment):
    from groundhum.cli.main import main

    os.environ.update(environment)
    output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    _plant_faults(_faults())
    sys.argv = ["groundhum", *arguments]
    try:
        main()
    except SystemExit as exit_:
        print(exit_.code, flush=True)
    except BaseException:
        traceback.print_exc()
    os._exit(1)


def _serve():
    _plant_clock(_faults)
    _warm_up()
    running = set()
    for line in sys.stdin:
        request = json.loads(line)
        if "poll" in request:
            pid, status = os.waitpid(request["poll"], os.WNOHANG)
            running.discard(pid)
            answer = os.waitstatus_to_exitcode(status) if pid else None
        elif not (answer := os.fork()):
            _become(**request)
        else:
            running.add(answer)
        print(json.dumps(answer), flush=True)
    for pid in running:
        os.kill(pid, 9)


if __name__ == "__main__":
    _serve()
