"""A user's selector in the words that a server takes, with one meaning on all of them.

SeisComP's seedlink takes only capitals, digits and `?`. ringserver's `??` needs two characters, so
it misses a blank location. SeedLink 4 matches the type against a format and a type, as in `2D`.
"""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from seedlink_client.streams import v3_to_v4_selector, v4_to_v3_selector


class _Selector(NamedTuple):
    """`pattern` is `LOC_B_S_SS` where the text can be read so. `kind` and `rest` may be empty."""

    sign: str
    pattern: str
    kind: str
    rest: str


def _parse(text: str) -> _Selector:
    body, colon, rest = text.removeprefix("!").partition(":")
    pattern, _, kind = body.upper().partition(".")
    if "_" not in pattern:
        pattern = pattern.ljust(3, "*") if pattern.endswith("*") else pattern
        pattern = v3_to_v4_selector(pattern) or pattern
    elif pattern.count("_") == 2:
        pattern = f"*_{pattern}"
    pattern = re.sub(r"^\?\?_", "*_", re.sub(r"^-+_", "_", pattern))
    return _Selector("!" * text.startswith("!"), pattern, kind, colon + rest)


def spellings(text: str, protocol: int) -> list[str]:
    """To be offered in turn. A later one may let more streams through, and never fewer."""
    sign, pattern, kind, rest = _parse(text)
    if protocol == 4:
        return [f"{sign}{pattern}{'.' + kind.rjust(2, '?') if kind else ''}{rest}"]
    location, _, channel = pattern.partition("_")
    locations = [location if location == "*" else location.replace("*", "?")]
    if not location and not sign:
        locations.append("*")
    forms = (v4_to_v3_selector(f"{place}_{channel.replace('*', '?')}") for place in locations)
    kind = "" if kind.endswith(("*", "?")) else kind[-1:]
    return [f"{sign}{form or pattern}{'.' + kind if kind else ''}" for form in forms]


def is_selected(selectors: Sequence[str], location: str, channel: str) -> bool:
    """Whether a stream of samples passes. A selector that cannot be read is the server's matter."""
    name = "_".join([location, *channel.rjust(3)])
    matches: dict[str, list[bool]] = {"": [], "!": []}
    for sign, pattern, kind, _ in map(_parse, selectors):
        if "_" in pattern:
            matches[sign].append(fnmatchcase(name, pattern) and fnmatchcase("D", kind[-1:] or "*"))
        elif not sign:
            matches[sign].append(True)
    return any(matches[""] or [True]) and not any(matches["!"])
