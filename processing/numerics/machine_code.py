"""How a kernel and all that it calls become one piece of machine code.

Numba optimises each function that it meets, its own `np.empty` included, and generates machine
code for it. It then does both again in every caller. Here only what Python calls is optimised, once
and with its callees inside, which halves the time of a first run.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from llvmlite.binding import parse_assembly
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from groundhum.processing.numerics.indexing import short_indexing

_MANGLED, _PYTHON_WRAPPER = "_ZN", "_ZN7cpython"
# Numba keeps its own routines as it first compiled them, perhaps under another package's options.
_routines: dict[Any, Any] = {}


class _Library(JITCodeLibrary):
    _final_module: Any
    #: Whether it is only there to be linked into its callers.
    _is_part = False

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        """A kernel calls its own copies of other kernels.

        Numba would call whichever copy the process has loaded first. Copies are optimised apart and
        round differently, so a run that compiles would differ from one that reads the cache.
        """
        functions = list(self._final_module.functions)
        linked = [each for each in functions if each.linkage.name == "linkonce_odr"]
        own = [each for each in functions if each.linkage.name == "external"]
        self._is_part = not any(each.name.startswith(_PYTHON_WRAPPER) for each in own)
        if not self._is_part:
            for function in linked:
                if function.name.startswith(_MANGLED):
                    function.linkage = "internal"
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_part:
            self._finalized = True
        else:
            super()._finalize_final_module()

    def serialize_using_object_code(self) -> Any:
        """With only the names from its bitcode, which would take 25 MB for all kernels. Numba
        keeps it for callers to inline, but those have copies of their own."""
        module = self._final_module
        symbols = (*module.functions, *module.global_variables)
        names = (each.name for each in symbols if not each.is_declaration)
        stubs = "".join(f'@"{name}" = global i8 0\n' for name in names if name.startswith(_MANGLED))
        return (
            self.name,
            "object",
            (self._get_compiled_object(), parse_assembly(stubs).as_bitcode()),
        )

    def get_pointer_to_function(self, name: str) -> Any:
        self._ensure_finalized()
        return 0 if self._is_part else super().get_pointer_to_function(name)


@contextlib.contextmanager
def in_one_piece(target_context: Any) -> Iterator[None]:
    """Holds Numba's lock, so the functions of other packages are compiled as ever."""
    with global_compiler_lock:
        # Kernels call its reference counting by name, so that needs machine code of its own.
        rtsys.initialize(target_context)
        codegen = target_context.codegen()
        if "_library_class" in vars(codegen):
            yield
            return
        set_environment = codegen.set_env

        def set_if_loaded(name: str, environment: Any) -> None:
            if codegen._engine.is_symbol_defined(name):
                set_environment(name, environment)

        codegen._library_class, codegen.set_env = _Library, set_if_loaded
        theirs, target_context.cached_internal_func = target_context.cached_internal_func, _routines
        try:
            with short_indexing(target_context):
                yield
        finally:
            target_context.cached_internal_func = theirs
            del codegen._library_class, codegen.set_env
