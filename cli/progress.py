"""Progress bars on standard error."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from rich.console import Console
from rich.progress import Progress

_REDRAW_S = 0.25


class Bars:
    """A thread redraws them. Unlike rich's own it can be ended for a moment, to fork."""

    def __init__(self) -> None:
        self._progress = Progress(console=Console(stderr=True), auto_refresh=False)

    def __enter__(self) -> Self:
        self._progress.start()
        self._start_drawing()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_drawing()
        self._progress.stop()

    def counting(self, title: str) -> Callable[[int, int], None]:
        """A bar that appears when it is first told how much of how much is done."""
        task = self._progress.add_task(title, visible=False)
        return lambda done, total: self._progress.update(
            task, completed=done, total=total, visible=True
        )

    @contextmanager
    def pulsing(self, title: str) -> Iterator[None]:
        task = self._progress.add_task(title, total=None)
        yield
        self._progress.remove_task(task)

    @contextmanager
    def without_thread(self) -> Iterator[None]:
        self._stop_drawing()
        try:
            yield
        finally:
            self._start_drawing()

    def _start_drawing(self) -> None:
        def draw(stop: threading.Event) -> None:
            while not stop.wait(_REDRAW_S):
                self._progress.refresh()

        self._stop = threading.Event()
        self._thread = threading.Thread(target=draw, args=[self._stop], name="bars", daemon=True)
        self._thread.start()

    def _stop_drawing(self) -> None:
        self._stop.set()
        self._thread.join()
