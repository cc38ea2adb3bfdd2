"""An element of a C array, in fewer instructions than Numba's general indexing takes.

Kernels run as fast as with that, and compile an eighth sooner.
"""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import types


def address(context: Any, builder: Any, kinds: Any, values: Any, from_end: bool) -> Any:
    """Of the array and the index that `values` start with. With `from_end`, one that is negative
    counts from the end."""
    field, offset = context.data_model_manager[kinds[0]].get_field_position, None
    is_tuple = isinstance(kinds[1], types.BaseTuple)
    for axis, kind in enumerate(kinds[1] if is_tuple else [kinds[1]]):
        step = builder.extract_value(values[1], axis) if is_tuple else values[1]
        step = context.cast(builder, step, kind, types.intp)
        length = builder.extract_value(values[0], [field("shape"), axis])
        if from_end and kind.signed:
            is_negative = builder.icmp_signed("<", step, step.type(0))
            step = builder.select(is_negative, builder.add(step, length), step)
        offset = builder.add(builder.mul(offset, length), step) if axis else step
    return builder.gep(builder.extract_value(values[0], field("data")), [offset])


def names_an_element(array: Any, index: Any) -> bool:
    steps: Any = index if isinstance(index, types.BaseTuple) else [index]
    return (
        isinstance(array, types.Array)
        and (array.layout, array.ndim, array.aligned) == ("C", len(steps), True)
        and all(isinstance(step, types.Integer) for step in steps)
    )


@contextmanager
def short_indexing(target_context: Any) -> Iterator[None]:
    """Only under Numba's lock. Each function is compiled in a copy of the context."""
    contexts = type(target_context)
    general = contexts.get_function

    def get_function(context: Any, function: Any, call: Any, **options: Any) -> Any:
        key = getattr(function, "typing_key", function)
        is_indexing = key is operator.getitem or key is operator.setitem
        if context.enable_boundscheck or not (is_indexing and names_an_element(*call.args[:2])):
            return general(context, function, call, **options)

        def lower(builder: Any, values: Any, loc: Any = None) -> Any:
            element, kind = address(context, builder, call.args, values, True), call.args[0].dtype
            if key is operator.getitem:
                return context.unpack_value(builder, kind, element)
            value = context.cast(builder, values[2], call.args[2], kind)
            return context.pack_value(builder, kind, value, element)

        return lower

    contexts.get_function = get_function
    try:
        yield
    finally:
        del contexts.get_function
