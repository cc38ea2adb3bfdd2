"""The one place that sets Numba's options. See also `machine_code`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.registry import CPUDispatcher

from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.numerics.code_cache import CodeCache
from groundhum.processing.numerics.machine_code import in_one_piece

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Kernels are plain loops, with no array expression to fuse and no branch on a type to prune.
    "no_rewrites": True,
    # Sums may be reordered and fused, so that loops vectorise. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}
_ALLOCATING = frozenset({"empty", "empty_like", "zeros", "ones", "full", "copy", "dot"})
_NO_ARRAYS = (None, bool, int, float, complex, range, tuple[int, int], tuple[float, float])


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it. Numba would compile it anew for each literal number."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        numbers = (types.IntegerLiteral, types.BooleanLiteral)
        plain = tuple(arg.literal_type if isinstance(arg, numbers) else arg for arg in args)
        return super().get_call_template(plain, kws)


class Kernel(CPUDispatcher):
    """A kernel as Python calls it.

    Other kernels link in a copy without the Python wrapper, which is much of the compiler's work.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, {}, _OPTIONS)
        self.cache = self._cache = CodeCache(self)

    @cached_property
    def _borrows(self) -> bool:
        """Whether it makes and returns no array, and so need not count references to any."""
        names, scope = set(self.py_func.__code__.co_names), self.py_func.__globals__
        called = (each for name in names if isinstance(each := scope.get(name), Kernel))
        return (
            self.py_func.__annotations__.get("return", Any) in _NO_ARRAYS
            and not names & _ALLOCATING
            and all(each is self or each._borrows for each in called)
        )

    @cached_property
    def _callee(self) -> _Callee:
        options = {"no_cpython_wrapper": True, "_nrt": not self._borrows}
        return _Callee(self.py_func, {}, _OPTIONS | options)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def compile(self, sig: Any) -> Any:
        """If another process is compiling the same, wait for its result."""
        with self.cache.claim(sig):
            return self._compile(sig)

    def compile_ahead(self, sig: Any) -> None:
        """Fill the cache, unless it is filled or another process is doing so."""
        with self.cache.claim(sig, wait=False) as is_ours:
            if is_ours:
                self._compile(sig)

    def _compile(self, sig: Any) -> Any:
        with in_one_piece(self.targetctx):
            return super().compile(sig)


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, and cache it on disk."""
    return function if vars(numba.config)["DISABLE_JIT"] else cast(Function, Kernel(function))


#: For an index that is known not to be negative. See `span`.
unsigned = cast(Callable[[Any], int], np.uint64)


@kernel
def span(first: int, stop: int) -> range:
    """A `range` of unsigned indices. Signed ones may count from the end, and do not vectorise."""
    return range(unsigned(first), unsigned(stop))
