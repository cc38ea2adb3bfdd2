"""Compiling the kernels in other processes, ahead of their first call.

`kernels.txt` lists them in the order of their use, each with the types of its arguments. It only
saves time: a kernel that it lacks is compiled when it is called.
"""

import contextlib
import functools
import gc
import logging
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from groundhum.daemon.runtime.child import start_child
from groundhum.daemon.runtime.forks import core_count

if TYPE_CHECKING:
    from groundhum.processing.numerics.jit import Kernel

log = logging.getLogger(__name__)

#: New objects between two collections of garbage. A tenth of the compiler's time would go on those.
OBJECTS_WHILE_COMPILING = 1_000_000

_LONGEST_COMPILE_S = 900
#: Each takes a few hundred megabytes, and the longest kernel limits what more could gain.
_MOST_WORKERS = 3
_LOOK_S = 0.5


def listed(*stages: str) -> list[str]:
    """The lines of these stages: stage, module, name and types.

    "blocks" sums windows of counts, "floats" is for other samples, and "fit" is all the rest.
    """
    text = files(__package__).joinpath("kernels.txt").read_text(encoding="utf-8")
    return [line for line in text.splitlines() if line.partition(" ")[0] in stages]


@functools.cache
def resolve(line: str) -> "tuple[Kernel, tuple[Any, ...]] | None":
    """The kernel and signature of a line. None if either is unknown.

    Types are spelt as Numba's are, and a named tuple as `named("Class", *fields)`.
    """
    from numba.core import types

    _, module, name, arguments = line.split(" ", 3)

    def tuple_of(record: str, *fields: Any) -> Any:
        return types.BaseTuple.from_types(fields, vars(home)[record])

    try:
        home = import_module(f"groundhum.processing.{module}")
        kernel, signature = getattr(home, name), eval(arguments, vars(types) | {"named": tuple_of})
    except (ImportError, AttributeError, LookupError, NameError, SyntaxError, TypeError):
        return None
    return (kernel, signature) if hasattr(kernel, "cache") else None


def missing(lines: Sequence[str]) -> list[str]:
    """Those that were never compiled, or only from other code."""
    found = zip(lines, map(resolve, lines), strict=True)
    return [line for line, entry in found if entry and not entry[0].cache.holds(entry[1])]


def load(lines: Sequence[str]) -> None:
    """Read compiled kernels now, so that no copy of this process has to."""
    for kernel, signature in filter(None, map(resolve, lines)):
        kernel.compile(signature)


def compile_if_cold() -> threading.Event:
    """An event that is set once the daemon's analysis may start.

    Other processes do the work, one from each end of the list, because the compiler keeps the
    memory that it took.
    """
    done, lines = threading.Event(), missing(listed("blocks", "floats", "fit"))

    def compile_apart() -> None:
        log.info("compiling %d kernels, which is done once and takes under a minute", len(lines))
        orders = (lines, lines[::-1])[: min(core_count(), len(lines))]
        with (
            contextlib.suppress(OSError, subprocess.TimeoutExpired),
            contextlib.ExitStack() as stack,
        ):
            for worker in [stack.enter_context(_worker(order)) for order in orders]:
                worker.wait(_LONGEST_COMPILE_S)
        done.set()

    if lines:
        threading.Thread(target=compile_apart, name="compile", daemon=True).start()
    else:
        done.set()
    return done


@contextlib.contextmanager
def compiling_ahead(lines: Sequence[str], report: Callable[[int, int], None]) -> Iterator[None]:
    """While the block runs, spare cores compile these `missing` kernels, starting with the last.

    `report` is called from a thread with the number of kernels done and their total, and never
    if there are none.
    """
    stop = threading.Event()

    def follow() -> None:
        left = lines
        report(0, len(lines))
        while left and not stop.wait(_LOOK_S):
            if len(left) > len(left := missing(left)):
                report(len(lines) - len(left), len(lines))

    with contextlib.ExitStack() as stack:
        if lines:
            stack.callback(gc.set_threshold, *gc.get_threshold())
            # To collect what the compiler has left would delay the command's end by a second.
            stack.callback(gc.freeze)
            gc.set_threshold(OBJECTS_WHILE_COMPILING)
            with contextlib.suppress(OSError):
                for _ in range(min(core_count() - 1, _MOST_WORKERS, len(lines))):
                    stack.enter_context(_worker(lines[::-1]))
            follower = threading.Thread(target=follow, name="compile", daemon=True)
            follower.start()
            stack.callback(follower.join)
            stack.callback(stop.set)
        yield


@contextlib.contextmanager
def _worker(lines: Sequence[str]) -> Iterator["subprocess.Popen[bytes]"]:
    with start_child(f"{__package__}.compile_worker", quiet=True) as worker:
        try:
            assert worker.stdin is not None
            with worker.stdin:
                worker.stdin.write("\n".join(lines).encode())
            yield worker
        finally:
            worker.kill()
