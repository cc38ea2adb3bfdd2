"""Results that may take a while, so that a page never has to.

A past time is estimated from the stored sums, which takes seconds on a large array.
"""

import threading
import time
from concurrent.futures import Future, wait
from dataclasses import replace

from groundhum.daemon.runtime.threads import in_background
from groundhum.daemon.view import Horizon
from groundhum.dashboard.selection import Selection
from groundhum.processing.results.record import Results

# With the time to draw it, a page then answers within a second.
_PATIENCE_S = 0.6
_MOST_PAST_TIMES = 8


class Waiting:
    """Each horizon and time is asked for once, on its own thread, however many viewers want it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._asked: dict[tuple[Horizon, int | None], tuple[str, Future[Results | None]]] = {}

    def ready(self, selection: Selection, revision: str) -> Selection | None:
        """The selection with its results at hand, or None if they take more than a moment."""
        deadline_s = time.monotonic() + _PATIENCE_S
        while asked := self._ask(selection, revision):
            if not wait([asked[1]], max(deadline_s - time.monotonic(), 0)).done:
                return None
            if asked[0] == revision:
                return replace(selection, fetch=asked[1].result)
        time.sleep(max(deadline_s - time.monotonic(), 0))
        return None

    def _ask(
        self, selection: Selection, revision: str
    ) -> tuple[str, Future[Results | None]] | None:
        """What is under way for it, perhaps for an earlier revision. None if too much else is."""
        wanted = selection.horizon, selection.time_ns()
        with self._lock:
            kept = [
                (key, (made_for, work))
                for key, (made_for, work) in self._asked.items()
                if not work.done() or (key == wanted and made_for == revision)
            ]
            self._asked = dict(kept)
            if wanted not in self._asked and (wanted[1] is None or len(kept) < _MOST_PAST_TIMES):
                self._asked[wanted] = revision, in_background("viewer", lambda: selection.results)
            return self._asked.get(wanted)
