"""The one place that sets Numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from groundhum.processing.numerics.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Sums may be reordered and fused, so that loops vectorise. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
}


class _Library(JITCodeLibrary):
    """Machine code that calls its own copies of other kernels.

    Numba would call whichever copy the process has loaded first. Copies are optimised apart and
    round differently, so a run that compiles would differ from one that reads the cache.
    """

    _final_module: Any

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                function.linkage = "internal"
        super()._optimize_final_module()


class _Compiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        library = _Library(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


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
        super().__init__(function, {}, _OPTIONS, _Compiler)
        self._callee = _Callee(function, {}, _OPTIONS | {"no_cpython_wrapper": True}, _Compiler)
        self.cache = self._cache = CodeCache(self)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def compile(self, sig: Any) -> Any:
        """If another process is compiling the same, wait for its result."""
        with self.cache.claim(sig):
            return super().compile(sig)

    def compile_ahead(self, sig: Any) -> None:
        """Fill the cache, unless it is filled or another process is doing so."""
        with self.cache.claim(sig, wait=False) as is_ours:
            if is_ours:
                super().compile(sig)


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, and cache it on disk."""
    return function if vars(numba.config)["DISABLE_JIT"] else cast(Function, Kernel(function))


@kernel
def span(first: int, stop: int) -> range:
    """A `range` of unsigned indices. Signed ones may count from the end, and do not vectorise."""
    return range(np.uint64(first), np.uint64(stop))
