"""The settings in words: the file that `init` prints, and the tables of the manual."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from groundhum.config.schema import TableSchema, tables

_WIDTH = 100
_KINDS = {
    bool: "true or false",
    int: "integer",
    float: "number",
    str: "text",
    SecretStr: "text",
    Path: "path",
    datetime: "UTC time",
}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def site_toml(values: Mapping[str, Any]) -> str:
    """Every setting, commented out unless `values` has it under a name like `array.stations`."""
    lines = [
        "# A groundhum site. Try `groundhum check FILE`, then `groundhum run FILE`.",
        "# To change a setting, take the # from its line. Paths start at this file's folder.",
    ]
    for table in tables():
        name = ".".join(table.path)
        if name in values:
            continue
        lines += ["", "", f"{'# ' if table.container else ''}{table.heading}"]
        for key, field in table.model.model_fields.items():
            if key in table.keys or f"{name}.{key}" in values:
                lines += ["", *_setting(key, field, values.get(f"{name}.{key}"))]
    return "\n".join(lines) + "\n"


def _setting(key: str, field: FieldInfo, value: Any) -> Iterator[str]:
    yield from textwrap.wrap(
        field.description or "", _WIDTH, initial_indent="## ", subsequent_indent="## "
    )
    if value is not None:
        yield f"{key} = {toml_value(value)}"
    else:
        yield f"# {key} = {_default(field) or f'<{_kind(field.annotation)}>'}"


def toml_value(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {toml_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, datetime):
        return value.isoformat().replace("+00:00", "Z")
    text = json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")


def reference() -> str:
    """A Markdown section for each table."""
    return "\n".join(line for table in tables() for line in _section(table))


def _section(table: TableSchema) -> Iterator[str]:
    yield f"## `{table.heading}`\n"
    if table.description:
        yield f"{table.description}\n"
    yield "| key | value | default | meaning |\n|---|---|---|---|"
    for key, field in table.keys.items():
        bounds = [
            f"{sign} {getattr(rule, name):g}"
            for name, sign in _BOUNDS.items()
            for rule in field.metadata
            if hasattr(rule, name)
        ]
        kind = ", ".join([_kind(field.annotation), *bounds])
        default = "required" if field.is_required() else _default(field) and f"`{_default(field)}`"
        yield f"| `{key}` | {kind} | {default} | {field.description} |"
    yield ""


def _default(field: FieldInfo) -> str:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    return "" if default is None else toml_value(default)


def _kind(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is None:
        return _KINDS[annotation]
    if origin is Annotated:
        return _kind(parts[0])
    if origin is Literal:
        return " / ".join(map(toml_value, parts))
    if origin is dict:
        return f"{{ name = {_kind(parts[1])}, … }}"
    if origin is tuple:
        return f"[{', '.join('…' if part is ... else _kind(part) for part in parts)}]"
    return " or ".join(_kind(part) for part in parts if part is not NoneType)
