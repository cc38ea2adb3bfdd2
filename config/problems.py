"""Says what is wrong with settings. A value is never quoted, since it may be a secret."""

import re
from difflib import get_close_matches

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from groundhum.config.schema import TableSchema, tables
from groundhum.config.settings import Settings
from groundhum.config.text import quote

_MOST_SHOWN = 5
_IN_TOML_TERMS = {
    "tuple_type": "should be a list, in [brackets]",
    "model_type": "should be a table, under its own [heading]",
    "dict_type": "should be a table, under its own [heading]",
    "string_type": 'should be text, in "quotes"',
    "path_type": 'should be a path, in "quotes"',
    "missing": "is missing",
}


def describe_problems(error: ValidationError, source: str, text: str = "") -> str:
    """A line for each faulty key, with its line number where `text` shows it."""
    problems: dict[tuple[str, ...], str] = {}
    details = error.errors(include_input=False, include_url=False)
    for detail in details[: 10 * _MOST_SHOWN]:
        table, names = _locate(detail["loc"])
        number = _line_number(text, names)
        where = f"{source} line {number}" if number else source
        problems.setdefault(names, f"{where}: {_describe(detail, table, names)}")
    lines = list(problems.values())
    more = ["and more"] if len(lines) > _MOST_SHOWN else []
    return "\n".join(lines[:_MOST_SHOWN] + more)


def _locate(location: tuple[int | str, ...]) -> tuple[TableSchema, tuple[str, ...]]:
    """The table that an error is in, and the names that lead to its key."""
    by_path = {table.path: table for table in tables()}
    table = TableSchema((), Settings)
    names: list[str] = []
    parts = (part for part in location if isinstance(part, str))
    for part in parts:
        names.append(part)
        if (*table.path, part) not in by_path:
            break
        table = by_path[(*table.path, part)]
        if table.container is dict and (station := next(parts, None)):
            names.append(station)
    return table, tuple(names)


def _describe(detail: ErrorDetails, table: TableSchema, names: tuple[str, ...]) -> str:
    if detail["type"] == "extra_forbidden":
        return _unknown(table, names[-1])
    message = _IN_TOML_TERMS.get(detail["type"]) or re.sub(
        r"^(Value error, |Input |String |Tuple )", "", detail["msg"]
    )
    key = ".".join(name if name.isidentifier() else quote(name) for name in names)
    return f"{key}{' ' if message.startswith(('should', 'is ')) else ': '}{message}"


def _unknown(table: TableSchema, name: str) -> str:
    start = (
        f"unknown key {quote(name)} in {table.heading}"
        if table.path
        else f"unknown name {quote(name)}"
    )
    wanted = name.lower().replace("-", "_")
    valid = list(table.model.model_fields)
    homes = [other.heading for other in tables() if wanted in other.keys]
    if homes and wanted not in valid:
        return f"{start}. It belongs under {' or '.join(homes)}."
    longer = [key for key in valid if key.startswith(wanted)]
    if nearest := get_close_matches(wanted, longer or valid, 1, 0 if longer else 0.5):
        return f'{start}. Did you mean "{nearest[0]}"?'
    if table.container is dict and name.isupper():
        return f"{start}. Put the station's name in quotes."
    return f"{start}. Valid names: {', '.join(valid)}."


def _line_number(text: str, names: tuple[str, ...]) -> int | None:
    """The one line that sets a key or opens a table."""
    numbers = []
    table = ""
    for number, line in enumerate(text.split("\n"), 1):
        bare = re.sub(r"[\s\"']", "", line)
        if bare.startswith("["):
            table = key = bare.partition("]")[0].strip("[")
        else:
            key = f"{table}.{bare.partition('=')[0]}".lstrip(".")
        if key == ".".join(names):
            numbers.append(number)
    return numbers[0] if len(numbers) == 1 else None
