"""Vectors of `LANES` numbers that stay in registers, for the short inner loops of kernels.

A loop that the compiler vectorises pays for its checks and its remainder, which over a few dozen
values cost more than the work. Lanes take + − * with each other and with numbers, which are first
rounded to their type. Each function's body is what it means, and what it does outside a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.datamodel import models, register_default
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global, signature

from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.indexing import address, names_an_element

LANES = 16

Lanes = Floats
Index = tuple[Any, ...]


def whole(count: int) -> int:
    """The least multiple of `LANES` that holds so many."""
    return -(-count // LANES) * LANES


def zeros() -> Lanes:
    """In single precision."""
    return np.zeros(LANES, np.float32)


def load(array: Floats, index: Index) -> Lanes:
    """The elements of a C array from that one on. No index may be negative, and none is checked."""
    first = np.ravel_multi_index(index, array.shape)
    return array.reshape(-1)[first : first + LANES].copy()


def store(array: Floats, index: Index, value: Lanes) -> None:
    """Where `load` reads."""
    first = np.ravel_multi_index(index, array.shape)
    array.reshape(-1)[first : first + LANES] = value


def total(value: Lanes) -> float:
    return float(value.sum())


def highest(value: Lanes) -> float:
    """NaN counts only if all are."""
    return float(np.fmax.reduce(value))


def larger(a: Lanes, b: Lanes | float) -> Lanes:
    """`b` where either is NaN."""
    return np.where(a > b, a, b)


def smaller(a: Lanes, b: Lanes | float) -> Lanes:
    """`b` where either is NaN."""
    return np.where(a < b, a, b)


def above(a: Lanes, b: Lanes | float) -> Lanes:
    """1 where `a` is greater, else 0."""
    return (a > b).astype(a.dtype)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_default(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


def _compiled(
    function: Callable[..., Any], result: Callable[..., Any], *arguments: Any
) -> Callable[[Callable[..., Any]], Any]:
    """Registers the code for such `arguments`. `result` gives its type from theirs."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, given: Any, _: Any) -> Any:
            fits = len(given) == len(arguments) and all(map(isinstance, given, arguments))
            return signature(kind, *given) if fits and (kind := result(*given)) else None

    return lower_builtin(function, *arguments)


def _lanes_of(array: Any, index: Any) -> _Lanes | None:
    return _Lanes(array.dtype) if names_an_element(array, index) else None


def _stored(array: Any, index: Any, value: Any) -> Any:
    return _lanes_of(array, index) == value and types.none


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    element = address(context, builder, kinds, values, from_end=False)
    return builder.bitcast(element, context.get_value_type(_Lanes(kinds[0].dtype)).as_pointer())


@_compiled(zeros, lambda: _Lanes(types.float32))
def _zeros(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return context.get_constant_null(call.return_type)


@_compiled(load, _lanes_of, types.Array, types.BaseTuple)
def _load(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, call.args, values), align=4)


@_compiled(store, _stored, types.Array, types.BaseTuple, _Lanes)
def _store(context: Any, builder: Any, call: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, call.args, values), align=4)
    return context.get_dummy_value()


def _reduction(function: Callable[..., Any], instruction: str, *start: float) -> None:
    @_compiled(function, lambda lanes: lanes.dtype, _Lanes)
    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        element = values[0].type.element
        operands = [*map(element, start), *values]
        kind = ir.FunctionType(element, [operand.type for operand in operands])
        name = f"llvm.vector.reduce.{instruction}.v{LANES}f{call.return_type.bitwidth}"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, operands, fastmath=["reassoc"])


def _elementwise(function: Callable[..., Any], build: Callable[..., Any]) -> None:
    """For two lanes, or lanes and a number."""

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        def as_lanes(kind: Any, value: Any) -> Any:
            if kind == call.return_type:
                return value
            none = context.get_constant_null(call.return_type)
            number = context.cast(builder, value, kind, call.return_type.dtype)
            first = builder.insert_element(none, number, cgutils.int32_t(0))
            return builder.shuffle_vector(first, none, ir.VectorType(cgutils.int32_t, LANES)(None))

        return build(builder, *map(as_lanes, call.args, values))

    _compiled(function, lambda a, b: a == b and a, _Lanes, _Lanes)(lower)
    _compiled(function, lambda a, _: a, _Lanes, types.Number)(lower)
    _compiled(function, lambda _, b: b, types.Number, _Lanes)(lower)


for _name in ("add", "sub", "mul"):
    for _operator in (_name, f"i{_name}"):
        _elementwise(getattr(operator, _operator), getattr(ir.IRBuilder, f"f{_name}"))
_elementwise(larger, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_elementwise(smaller, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_elementwise(above, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), a.type))
_reduction(total, "fadd", -0.0)
_reduction(highest, "fmax")
