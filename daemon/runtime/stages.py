"""Running each stage so that it fails, or hangs, alone."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from groundhum.config.errors import GroundhumError
from groundhum.daemon.runtime.memory import give_back_memory
from groundhum.daemon.runtime.threads import in_background
from groundhum.daemon.status import STAGES, StageStatus

log = logging.getLogger(__name__)

Result = TypeVar("Result")

#: A thread cannot be stopped from outside, so only this many hung runs of a stage are left behind.
MAX_HUNG = 3
_LONGEST_PAUSE_S = 300.0
# The holes that a stage leaves in the heap seldom suit the next, so their peaks would add up. To
# give them back takes milliseconds, which only a stage this long is worth.
_LONG_STAGE_S = 0.1


class StageFailed(Exception):
    """A stage raised or hung. It has been logged and counted."""


class Stages:
    """Runs stages on threads of their own, and keeps their counts. Safe to share among threads.

    With `in_turn` one runs at a time, so that their memory does not add up. A stage that hangs
    holds up the next only until its timeout.
    """

    def __init__(self, timeout_s: float, in_turn: bool = False) -> None:
        self._in_turn = in_turn
        self._next, self._turn = threading.Lock(), threading.Lock()
        self._timeout_s = timeout_s
        self._waiting: set[threading.Thread] = set()
        self._lock = threading.Lock()
        self._status = {name: StageStatus(name) for name in STAGES}
        self._hung: dict[str, list[Future[Any]]] = {name: [] for name in STAGES}

    def run(self, name: str, work: Callable[[], Result]) -> Result:
        """What `work` returns. Raises `StageFailed` if it raises or outlasts the timeout.

        Work that hung may still wake up, so the caller must drop whatever it was changing.
        """
        if self.is_stuck(name):
            raise StageFailed(name)
        with self._waiting_for_turn():
            started = time.monotonic()
            outcome = in_background(name, work)
            done = wait([outcome], self._timeout_s).done
            if time.monotonic() - started > _LONG_STAGE_S:
                give_back_memory()
        error: BaseException | None
        if done:
            error = outcome.exception()
        else:
            error = TimeoutError(f"no answer in {self._timeout_s:g} s")
            with self._lock:
                self._hung[name].append(outcome)
        self.record(name, time.monotonic() - started, error)
        if error is not None:
            raise StageFailed(name)
        return outcome.result()

    @contextmanager
    def _waiting_for_turn(self) -> Iterator[None]:
        with ExitStack() as stack:
            self._waiting.add(threading.current_thread())
            stack.callback(self._waiting.discard, threading.current_thread())
            if self._in_turn:
                # Whoever waits holds `_next`, so that a busy loop cannot take two turns in a row.
                with self._next:
                    stack.enter_context(self._turn)
            yield

    def record(self, name: str, seconds: float, error: BaseException | None = None) -> None:
        """Count a run. A failure is logged unless the one before it was the same."""
        message = "" if error is None else _describe(error)
        with self._lock:
            before = self._status[name]
            self._status[name] = replace(
                before,
                runs=before.runs + 1,
                errors=before.errors + (error is not None),
                last_s=seconds,
                total_s=before.total_s + seconds,
                error=message,
            )
        if message and message != before.error:
            is_a_bug = not isinstance(error, OSError | GroundhumError)
            log.error(
                "the %s stage failed: %s", name, message, exc_info=error if is_a_bug else None
            )
        elif before.error and not message:
            log.info("the %s stage works again", name)

    def shed(self, name: str) -> None:
        with self._lock:
            self._status[name] = replace(self._status[name], shed=self._status[name].shed + 1)

    def is_stuck(self, name: str) -> bool:
        """True while the stage has as many hung runs as it may."""
        with self._lock:
            self._hung[name] = [run for run in self._hung[name] if not run.done()]
            return len(self._hung[name]) >= MAX_HUNG

    def is_waiting(self, thread: threading.Thread) -> bool:
        """Whether that thread is in `run`, which it is sure to leave."""
        return thread in self._waiting

    def status(self) -> tuple[StageStatus, ...]:
        with self._lock:
            return tuple(self._status.values())


def pause_after(failures: int) -> float:
    """Seconds before work that has failed so many times in a row is tried again."""
    return min(0.5 * 2.0 ** min(failures, 16), _LONGEST_PAUSE_S)


def _describe(error: BaseException) -> str:
    if isinstance(error, OSError | GroundhumError):
        return getattr(error, "strerror", None) or str(error)
    return f"{type(error).__name__}: {error}"[:300]
