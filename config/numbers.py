"""Numbers and angles as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

_SIGNS = str.maketrans("−–‐‑", "----")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_PART} ?[°º˚d:]?(?:(?<=[°º˚d: ]) ?{_PART} ?['′’m:]?"
    rf"(?:(?<=['′’m: ]) ?{_PART} ?(?:[\"″”]|'')?)?)? ?([NSEW]?)"
)
_ANGLE_MARK = re.compile(r"[°º˚d:NSEW]|^.?\d{1,3} \d\d? \d\d?([.,]\d+)?$")
_LONGEST = 40


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """The finite number in a cell, or None.

    `decimal` is the file's decimal mark. It settles only what could be read both ways, as `1,234`.
    """
    readings = _readings(cell)
    return readings.get(decimal, next(iter(readings.values()), None))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    return {mark for cell in cells if len(found := _readings(cell)) == 1 for mark in found}


def is_ambiguous(cell: str) -> bool:
    """Whether the value depends on the decimal mark."""
    return len(set(_readings(cell).values())) > 1


def _readings(cell: str) -> dict[str, float]:
    """The value under each decimal mark that gives one."""
    text = cell.strip().translate(_SIGNS)
    if len(text) > _LONGEST:
        return {}
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    readings = {}
    for mark, other in (".,", ",."):
        plain = text.replace(other, "") if _GROUPED[mark].fullmatch(text) else text
        if other not in plain and _PLAIN.fullmatch(plain := plain.replace(mark, ".")):
            readings[mark] = float(plain)
    return {mark: value for mark, value in readings.items() if math.isfinite(value)}


def is_coordinate(cell: str) -> bool:
    """Whether a cell is a number, or marked as an angle. A station may be called N1."""
    is_marked = not cell.isalnum() and _ANGLE_MARK.search(cell)
    return parse_number(cell) is not None or bool(is_marked and parse_angle(cell) is not None)


def parse_angle(cell: str) -> float | None:
    """Degrees from `-41.275`, `41.275 S` or `41°16'30"S`."""
    text = " ".join(cell.translate(_SIGNS).split())
    if _PLAIN.fullmatch(text.replace(",", ".")):
        return parse_number(text.replace(",", "."))
    parts = _ANGLE.fullmatch(text) if len(text) <= _LONGEST else None
    if parts is None or (parts[1] and parts[5]):
        return None
    degrees, minutes, seconds = (float((p or "0").replace(",", ".")) for p in parts.groups()[1:4])
    if minutes > 60 or seconds > 60:
        return None
    sign = -1 if (parts[1] or parts[5]) in ("-", "S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)
