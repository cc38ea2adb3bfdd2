"""Copies of this process, for work that the interpreter's lock would keep on one core.

A copy starts in milliseconds, with all that has been imported. It is only safe to make one while
there is a single thread, so callers ask `may_fork` and otherwise do the work themselves.
"""

import os
import pickle
import queue
import signal
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NoReturn, Self

from groundhum.config.errors import GroundhumError

_THREADS = Path("/proc/self/task")
_LOOKS, _LOOK_S = 4, 0.001
_MOST_SHARES = 4

# The parent's ends. A copy closes them, or its siblings would not notice the parent's death.
_connections: set[Connection] = set()


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def may_fork() -> bool:
    """On Linux, with a core to spare. Threads that Python did not start count too."""
    if core_count() == 1 or threading.active_count() > 1 or not _THREADS.is_dir():
        return False
    # A thread that has been joined takes a moment to leave the kernel's list.
    for _ in range(_LOOKS):
        if len(list(_THREADS.iterdir())) == 1:
            return True
        time.sleep(_LOOK_S)
    return False


def shared(
    work: Callable[[Any], Any],
    items: Sequence[Any],
    fewest: int,
    without_threads: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> list[Any] | None:
    """`work` of each item, of which this process and its copies take at least `fewest` each.

    None if there is to be no copy. `without_threads` ends the caller's other threads for a moment.
    """
    count = min(core_count(), _MOST_SHARES, len(items) // fewest)

    def share(first: int) -> list[Any]:
        return [work(item) for item in items[first::count]]

    with ExitStack() as stack:
        with without_threads():
            if count < 2 or not may_fork():
                return None
            answers = [stack.enter_context(Fork(share)).submit(n) for n in range(1, count)]
        shares = [share(0), *(answer.result() for answer in answers)]
    return [shares[n % count][n // count] for n in range(len(items))]


class Answer:
    def __init__(self, receive: Callable[[], None]) -> None:
        self._receive = receive
        self.outcome: tuple[Any, Exception | None] | None = None

    def result(self) -> Any:
        while self.outcome is None:
            self._receive()
        value, error = self.outcome
        if error:
            raise error
        return value


class Fork:
    """Calls `work` with each submission, in order. It ends with its `with` block, or its parent.

    It inherits open files, so make it before taking a lock on one.
    """

    def __init__(self, work: Callable[..., Any]) -> None:
        self._connection, theirs = Pipe()
        self._awaited: deque[Answer] = deque()
        _connections.add(self._connection)
        self._pid = os.fork()
        if not self._pid:
            _serve(work, theirs)
        theirs.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        _connections.discard(self._connection)
        self._connection.close()
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)

    def submit(self, *arguments: Any) -> Answer:
        # Its death is reported to whoever asks for the answer.
        with suppress(ConnectionError):
            self._connection.send_bytes(pickle.dumps(arguments, pickle.HIGHEST_PROTOCOL))
        self._awaited.append(answer := Answer(self._receive))
        return answer

    def _receive(self) -> None:
        try:
            self._awaited.popleft().outcome = self._connection.recv()
        except (EOFError, OSError):
            raise GroundhumError(
                "A worker process was ended; the machine may lack memory. "
                "The same command carries on from here."
            ) from None


def _serve(work: Callable[..., Any], connection: Connection) -> NoReturn:
    """Threads take the requests and give the answers, so that neither side waits for the other."""
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def carry(take: Callable[[], bytes], give: Callable[[bytes], None]) -> None:
        try:
            while True:
                give(take())
        finally:
            os._exit(0)

    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for inherited in _connections:
            inherited.close()
        for ends in (connection.recv_bytes, requests.put), (answers.get, connection.send_bytes):
            threading.Thread(target=carry, args=ends, daemon=True).start()
        while True:
            answers.put(_answer(work, requests.get()))
    finally:
        os._exit(1)


def _answer(work: Callable[..., Any], request: bytes) -> bytes:
    try:
        return pickle.dumps((work(*pickle.loads(request)), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))
