"""Numba's disk cache, keyed on all the code that goes into a kernel.

Numba's own key is the kernel's file alone, although the machine code also holds the kernels that
it calls and the constants that it reads.
"""

import contextlib
import fcntl
import hashlib
import inspect
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher

from groundhum.processing.numerics.cached import cached_property


class _Results(CompileResultCacheImpl):
    def reduce(self, cres: Any) -> Any:
        """Without the environments of the routines that it calls. Only Python objects need them,
        and to load them would import Numba's arrays: a tenth of a second in each process."""
        return (*super().reduce(cres)[:-1], ())


class CodeCache(FunctionCache):
    """One kernel's cache. Each signature has files of its own, named for the code.

    So processes that compile at the same time never rewrite each other's index.
    """

    _impl_class = _Results

    def __init__(self, kernel: Dispatcher) -> None:
        super().__init__(kernel.py_func)
        self._kernel: Any = kernel
        self._stems: dict[Any, str] = {}
        source = Path(kernel.py_func.__code__.co_filename)
        # Read now: an upgrade may replace the file before the kernel is first called.
        self.source_digest = _file_digest(source)
        self._name = f"{source.stem}.{kernel.py_func.__qualname__}".replace("<locals>", "locals")

    @cached_property
    def _prefix(self) -> str:
        """Found at the first call, when the module's other kernels and constants exist."""
        code = _describe(self._kernel, self._kernel.__module__.partition(".")[0], set())
        return f"{self._name}-{_digest(numba.__version__, *code)}"

    def holds(self, sig: Any) -> bool:
        stem = self._stem(sig)
        return all(Path(self.cache_path, stem + end).exists() for end in (".nbi", ".1.nbc"))

    @contextlib.contextmanager
    def claim(self, sig: Any, wait: bool = True) -> Iterator[bool]:
        """Whether it falls to this process to compile it. Others then wait for the block's end."""
        with contextlib.ExitStack() as stack:
            is_taken = False
            try:
                if not self.holds(sig):
                    lock = stack.enter_context(
                        Path(self.cache_path, f"{self._name}.lock").open("a")
                    )
                    fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except OSError as error:
                # Where files cannot be locked, work is at worst done twice.
                is_taken = isinstance(error, BlockingIOError)
            yield not (is_taken or self.holds(sig))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        self._cache_file = IndexDataCacheFile(self.cache_path, self._stem(sig), self._prefix)
        with contextlib.suppress(OSError):
            try:
                # Numba's own would first import all of its compiler: a third of a second.
                return self._load_overload(sig, target_context)
            except (EOFError, pickle.UnpicklingError):
                # Cut short by a power cut: an empty index has it compiled and saved again.
                self.flush()

    def save_overload(self, sig: Any, data: Any) -> None:
        self._cache_file = IndexDataCacheFile(self.cache_path, self._stem(sig), self._prefix)
        # A full disk costs the next start a compile, and this run nothing.
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
            for path in Path(self.cache_path).glob(f"{self._name}-*.nb[ic]"):
                if not path.name.startswith(self._prefix):
                    path.unlink()

    def _stem(self, sig: Any) -> str:
        if sig not in self._stems:
            key = self._index_key(sig, self._kernel.targetctx.codegen())
            self._stems[sig] = f"{self._prefix}-{_digest(sys.version, repr(key))}"
        return self._stems[sig]


def _describe(value: Any, package: str, seen: set[int]) -> Iterator[str]:
    """Texts that change whenever `value` would compile to something else."""
    definition = inspect.unwrap(value) if callable(value) else value
    is_ours = (getattr(definition, "__module__", None) or "").partition(".")[0] == package
    if isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple):
        yield f"{getattr(value, '_fields', len(value))}"
        for item in value:
            yield from _describe(item, package, seen)
    elif isinstance(value, Dispatcher) or (is_ours and isinstance(definition, FunctionType | type)):
        yield definition.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            yield from _describe_code(value, definition, package, seen)
    else:
        yield getattr(value, "__name__", None) or repr(value)


def _describe_code(value: Any, definition: Any, package: str, seen: set[int]) -> Iterator[str]:
    cache = getattr(value, "_cache", None)
    yield getattr(cache, "source_digest", None) or _file_digest(Path(inspect.getfile(definition)))
    for option, choice in sorted(getattr(value, "targetoptions", {}).items()):
        yield f"{option} {sorted(choice) if isinstance(choice, set) else choice}"
    if isinstance(definition, FunctionType):
        names = sorted(set(_names(definition.__code__)))
        closure = tuple(cell.cell_contents for cell in definition.__closure__ or ())
        used = tuple(_look_up(names, definition.__globals__, package))
        yield from _describe((used, closure, definition.__defaults__), package, seen)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code names, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _look_up(names: list[str], scope: dict[str, Any], package: str) -> Iterator[Any]:
    """What the names stand for in `scope`, and in the package's modules that they name."""
    for name in filter(scope.__contains__, names):
        value = scope[name]
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package:
            yield from _look_up([other for other in names if other != name], vars(value), package)
        else:
            yield value


def _file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _digest(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]
