"""The ground that names the modes, and the profile: in a process at the lowest priority.

That process lives for one renewal, so its memory is given back in between.
"""

import contextlib
import pickle
import subprocess
import threading
import time
from collections.abc import Callable

import numpy as np

from groundhum.config.settings import Settings
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.live.setup_work import Work
from groundhum.daemon.runtime.child import start_child
from groundhum.daemon.runtime.stages import Stages, pause_after
from groundhum.daemon.runtime.threads import in_background
from groundhum.processing.results.curves import Curve, Dispersion
from groundhum.processing.results.record import Results
from groundhum.processing.survey import measurements_of

_TIMEOUT_S = 3600.0
_REFRESH_S = 86400.0
_POLL_S = 1.0
# Curves have changed when this share of their valid points came or went,
_CHANGED_POINTS = 0.2
# or when their points moved by this many standard deviations of the difference, as an RMS.
_CHANGED_STDS = 1.5


def is_due(results: Results, inverted: Results | None, since_s: float, interval_s: float) -> bool:
    """Whether to invert these results, `since_s` after those that were `inverted`.

    A young record is inverted each time it has doubled, and so is a new set-up, or an array from
    which other stations are left out. After that it takes changed curves and
    `interval_s`, or else a day: of data, or by the clock where the data have stopped.
    """
    new = results.dispersion
    if new is None:
        return False
    if inverted is None or inverted.dispersion is None:
        return True
    if _left_out(results) != _left_out(inverted):
        return True
    latest, was = ((each.setups or (each,))[-1] for each in (results, inverted))
    if len(results.setups) != len(inverted.setups) or latest.windows >= 2 * was.windows:
        return True
    if (results.end_ns, results.windows) == (inverted.end_ns, inverted.windows):
        return False
    since_s = max(since_s, (results.end_ns - inverted.end_ns) / 1e9)
    return since_s >= interval_s and (since_s >= _REFRESH_S or _differ(new, inverted.dispersion))


def _left_out(results: Results) -> set[str]:
    return {finding.station for finding in results.findings if finding.left_out}


def _differ(new: Dispersion, old: Dispersion) -> bool:
    if not np.array_equal(new.frequency_hz, old.frequency_hz):
        return True
    return _moved(new.rayleigh, old.rayleigh) or _moved(new.love, old.love)


def _moved(new: Curve, old: Curve) -> bool:
    both, either = new.valid & old.valid, new.valid | old.valid
    if both.sum() < (1 - _CHANGED_POINTS) * either.sum():
        return True
    stds = (new.value - old.value)[both] / np.hypot(new.std, old.std)[both]
    return bool(both.any() and np.mean(stds**2) > _CHANGED_STDS**2)


class Inverter:
    def __init__(self, settings: Settings, stages: Stages, work: Callable[[], Work]) -> None:
        self._settings = settings
        self._stages = stages
        self._work = work
        self._latest = work().latest
        self._inverted: Results | None = None
        self._inverted_s = 0.0
        self._failures = 0
        self._not_before_s = 0.0
        self._worker: subprocess.Popen[bytes] | None = None
        self._closed = False

    def step(self) -> float:
        work = self._work()
        if work.latest is not self._latest:
            self._latest, self._inverted = work.latest, None
        results, started_s = self._latest.results(), time.monotonic()
        if results is None or work.lag_s() or started_s < self._not_before_s:
            return _POLL_S
        interval_s = self._settings.inversion.interval_s
        if not is_due(results, self._inverted, started_s - self._inverted_s, interval_s):
            return _POLL_S
        try:
            self._renew(self._latest, results)
        except OSError as error:
            if not self._closed:
                self._stages.record("inversion", time.monotonic() - started_s, error)
            self._failures += 1
            # Each try costs a process and its imports, so the pauses are longer than a stage's.
            self._not_before_s = time.monotonic() + 10 * pause_after(self._failures - 1)
        else:
            self._stages.record("inversion", time.monotonic() - started_s)
            self._inverted, self._inverted_s, self._failures = results, started_s, 0
        return _POLL_S

    def close(self) -> None:
        self._closed = True
        if self._worker is not None:
            self._worker.kill()

    def _renew(self, latest: Latest, results: Results) -> None:
        """The ground is shown as soon as it is there, since the curves wait for it."""
        measurements = measurements_of(latest.analysed(latest.own()))
        request = results, measurements, latest.ground, self._settings
        with start_child(f"{__package__}.inversion_worker") as worker:
            assert worker.stdin is not None
            assert worker.stdout is not None
            assert worker.stderr is not None
            self._worker, deadline = worker, threading.Timer(_TIMEOUT_S, worker.kill)
            deadline.daemon = True
            deadline.start()
            complaint = in_background("inversion", worker.stderr.read)
            with contextlib.suppress(EOFError, pickle.UnpicklingError, BrokenPipeError):
                with worker.stdin:
                    pickle.dump(request, worker.stdin)
                if ground := pickle.load(worker.stdout):
                    latest.show_ground(ground)
                if site := pickle.load(worker.stdout):
                    latest.show_site(site)
            worker.wait()
            is_late = deadline.finished.is_set()
            deadline.cancel()
            last_line = complaint.result().decode(errors="replace").strip().rpartition("\n")[2]
        if is_late:
            raise TimeoutError(f"no answer in {_TIMEOUT_S:g} s")
        if worker.returncode:
            raise ChildProcessError(
                f"its process ended with {worker.returncode} {last_line}".strip()
            )
