"""Trees of frozen dataclasses as bytes: a JSON outline followed by the arrays.

Decoding follows the type hints of the class that is asked for, never a name in the data. A field
that the data lacks takes its default, and one that the class lacks is skipped. Of the members of a
union and their subclasses, the first that holds most of the stored fields is taken.
"""

import json
import struct
import zlib
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

Record = TypeVar("Record")

_LENGTH = struct.Struct("<I")


def encode(record: object) -> bytes:
    return b"".join(encode_in_parts(record))


def encode_in_parts(record: object) -> list[bytes | memoryview]:
    """The same bytes, with no copy made of large arrays."""
    buffers: list[bytes | memoryview] = []
    outline = _outline(record, buffers)
    text = json.dumps({"sizes": [len(b) for b in buffers], "tree": outline}).encode()
    return [_LENGTH.pack(len(text)), text, *buffers]


def decode(kind: type[Record], data: bytes | memoryview) -> Record:
    """Raises ValueError where the data is no `kind`."""
    view = memoryview(data)
    try:
        at = _LENGTH.size + _LENGTH.unpack_from(view)[0]
        head = json.loads(bytes(view[_LENGTH.size : at]))
        buffers = []
        for size in head["sizes"]:
            buffers.append(view[at : at + size])
            at += size
        return _build(kind, head["tree"], buffers)
    except (TypeError, LookupError, struct.error, zlib.error) as error:
        raise ValueError(f"not a {kind.__name__}: {error}") from error


def _outline(value: Any, buffers: list[bytes | memoryview]) -> Any:
    if is_dataclass(value):
        return {
            "record": {f.name: _outline(getattr(value, f.name), buffers) for f in fields(value)}
        }
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        # Histograms shrink many times over; deflating noise would only cost time.
        sparse = bool(2 * np.count_nonzero(value) < value.size)
        raw = value.ravel().view(np.uint8).data
        buffers.append(zlib.compress(raw, 1) if sparse else raw)
        return {
            "array": len(buffers) - 1,
            "dtype": value.dtype.str,
            "shape": value.shape,
            "deflated": sparse,
        }
    if isinstance(value, tuple):
        return [_outline(item, buffers) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if value is None or isinstance(value, int | float | str):
        return value
    raise TypeError(f"a record cannot hold a {type(value).__name__}")


def _build(hint: Any, node: Any, buffers: list[memoryview]) -> Any:
    if get_origin(hint) in (Union, UnionType):
        options = [option for option in get_args(hint) if option is not NoneType]
    else:
        options = [hint]
    hint = options[0]
    if isinstance(node, list):
        items = get_args(hint)
        if items[-1] is Ellipsis:
            items = items[:1] * len(node)
        return tuple(_build(item, part, buffers) for item, part in zip(items, node, strict=True))
    if not isinstance(node, dict):
        is_enum = isinstance(hint, type) and issubclass(hint, Enum)
        return hint(node) if is_enum and node is not None else node
    if "array" in node:
        raw = buffers[node["array"]]
        own = bytearray(zlib.decompress(raw) if node["deflated"] else raw)
        return np.frombuffer(own, node["dtype"]).reshape(node["shape"])
    if "complex" in node:
        return complex(*node["complex"])
    stored = node["record"]
    kinds = [kind for option in options for kind in (option, *option.__subclasses__())]
    hint = min(kinds, key=lambda kind: len(stored.keys() - _field_hints(kind).keys()))
    return hint(
        **{
            name: _build(part, stored[name], buffers)
            for name, part in _field_hints(hint).items()
            if name in stored
        }
    )


@cache
def _field_hints(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind)}
