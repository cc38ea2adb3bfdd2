"""A thread that repeats one step until the daemon stops."""

import logging
import threading
import time
from collections.abc import Callable

from groundhum.daemon.runtime.stages import StageFailed, Stages, pause_after

log = logging.getLogger(__name__)

# Outside its stages a step only makes decisions, so this is ample on the slowest machine.
_LONGEST_STEP_S = 60.0
_LONGEST_PAUSE_S = 10.0


class Loop:
    """`step` returns the seconds until it should run again. It is repeated whatever it raises."""

    def __init__(self, name: str, step: Callable[[], float], stop: threading.Event) -> None:
        self._step = step
        self._stop = stop
        self._beat_s = time.monotonic()
        self.thread = threading.Thread(target=self._repeat, name=name, daemon=True)

    def is_alive(self, stages: Stages) -> bool:
        """False once it has stopped going round, other than to wait for a stage."""
        if stages.is_waiting(self.thread):
            self._beat_s = time.monotonic()
        return self.thread.is_alive() and time.monotonic() - self._beat_s < _LONGEST_STEP_S

    def _repeat(self) -> None:
        failures = 0
        while not self._stop.is_set():
            try:
                pause_s = self._step()
            except Exception as error:
                if not failures and not isinstance(error, StageFailed):
                    log.exception("the %s loop failed", self.thread.name)
                if isinstance(error, StageFailed):
                    self._beat_s = time.monotonic()
                pause_s = pause_after(failures)
                failures += 1
            else:
                self._beat_s = time.monotonic()
                failures = 0
            self._stop.wait(min(pause_s, _LONGEST_PAUSE_S))
