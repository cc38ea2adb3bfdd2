"""What a station table says of its unit of length and its coordinate system."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from groundhum.config.errors import GroundhumError
from groundhum.config.station_files.columns import UNITS, unit_of, unknown_word, words
from groundhum.config.tables import Row
from groundhum.config.text import quote

SET_UNIT = 'Head the columns "x_m" and "y_m" or "x_ft" and "y_ft", or set array.coordinates.'
WEB_MERCATOR = 3857

_EPSG = re.compile(r"(?:epsg|srid)(?:\W|_){0,4}(?:code\W{0,3})?(\d{4,6})(?!\d)", re.I)
_MERCATOR = re.compile(r"(web|pseudo|spherical|google)[\W_]?mercator", re.I)
_STATE_PLANE = re.compile(r"state[\W_]?plane|\bspcs", re.I)
_VERTICAL = re.compile(
    r"z|h|elev\w*|alt\w*|heights?|depths?|vertical|antenna|accuracy|errors?|rms|navd|ngvd|geoid"
)
_HORIZONTAL = re.compile(r"x|y|xy|xyz|coord\w*|positions?|eastings?|northings?|horizontal|all")
_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unites", "unidad", "unidades", "unita"}
_SYSTEM_WORDS = {"crs", "cs", "srs", "srid", "epsg", "projection", "system", "datum", "grid"}
_LEAD_INS = {"in", "en", "em", "are", "us", "survey", "international", "intl", *_UNIT_WORDS}
# These name a unit wherever they stand; "foot", "yard" and "m" also name other things.
_UNMISTAKABLE = {"feet", "ft", "usft", "ftus", "sft", "ift"}
# Amounts, rates, Fort Collins and Michigan.
_NO_UNIT = re.compile(
    r"(?i:(?<=\d)[ -]?([a-z]{1,2}|feet|foot|inch(es)?|miles|met[er]+s?)\b|\b[a-z]{1,4}/s)"
    r"|\b(Ft|FT)\.? (?=[A-Z])|\bMI\b"
)
# The international and the US survey foot differ by 2 in a million.
_SAME_UNIT = 1e-4


@dataclass(frozen=True)
class Statement:
    """One remark on the scale: metres per unit (0 for degrees), an EPSG code, or else a doubt."""

    where: str
    text: str
    metres: float | None = None
    epsg: int | None = None
    is_prose: bool = False

    def __str__(self) -> str:
        return f"{quote(self.text)} ({self.where.rpartition('/')[2]})"


def in_setting(coordinates: str) -> list[Statement]:
    if coordinates == "auto":
        return []
    code = _EPSG.fullmatch(coordinates)
    metres, epsg = (None, int(code[1])) if code else (UNITS[coordinates], None)
    return [Statement("array.coordinates", coordinates, metres, epsg)]


def in_heading(heading: str, where: str) -> Iterator[Statement]:
    yield from _systems(heading, where)
    if (metres := unit_of(heading)) is not None:
        yield Statement(where, heading, metres)
    elif unknown_word(heading):
        yield Statement(where, heading)


def in_prose(text: str, where: str) -> Iterator[Statement]:
    """Of a title or a comment. `A 50 m array` and `heights in feet` say nothing of positions."""
    text = text[:1000]
    yield from _systems(text, where)
    for clause in re.split(r"[;,]|\. |\band\b(?= (?:elev|heig|dep|alt))", _NO_UNIT.sub(" ", text)):
        tokens = re.findall(r"\w+|[(\[]", clause)
        parts = [word for token in tokens for word in words(token) or ["(" * (token in "([")]]
        is_vertical = any(map(_VERTICAL.fullmatch, parts))
        if is_vertical and not any(map(_HORIZONTAL.fullmatch, parts)):
            continue
        found = [
            UNITS[word]
            for before, word in zip(["", *parts], parts, strict=False)
            if UNITS.get(word) and (word in _UNMISTAKABLE or before in _LEAD_INS or before == "(")
        ]
        if found:
            yield Statement(where, clause.strip(), found[0], is_prose=True)
        elif re.search(r"\bunits? ?[:=] ?[a-z ]+$", clause, re.I) and unit_of(clause) is None:
            yield Statement(where, clause.strip())


def in_columns(header: Row, rows: Sequence[Row], places: Sequence[str]) -> Iterator[Statement]:
    """Of columns such as `Units` and `CS name`."""
    for column, heading in enumerate(header.cells):
        parts = set(words(heading))
        if not parts & (_UNIT_WORDS | _SYSTEM_WORDS) or any(map(_VERTICAL.fullmatch, parts)):
            continue
        cells = {row.cell(column): at for row, at in zip(rows[::-1], places[::-1], strict=True)}
        for cell, where in cells.items():
            if parts & _SYSTEM_WORDS:
                is_code = cell.isdigit() and parts & {"epsg", "srid", "crs", "srs"}
                yield from in_prose(f"EPSG:{cell}" if is_code else cell, where)
            elif (metres := unit_of(f"({cell})")) is not None and not re.search(r"\d", cell):
                yield Statement(where, cell, metres)
            # A "unit" may also be an instrument, and then each row has another.
            elif len(cells) == 1 < len(rows) and re.fullmatch(r"[^\W\d]\D*", cell):
                yield Statement(where, cell)


def _systems(text: str, where: str) -> Iterator[Statement]:
    if codes := list(_EPSG.finditer(text)):
        yield from (Statement(where, code[0], epsg=int(code[1])) for code in codes)
    elif name := _MERCATOR.search(text):
        yield Statement(where, name[0], epsg=WEB_MERCATOR)
    elif name := _STATE_PLANE.search(text):
        yield Statement(where, name[0])  # Its zones come in metres and in feet.


def agreed_unit(statements: Sequence[Statement], file: str) -> Statement | None:
    """The first that gives a unit. Raises where another gives a different one."""
    stated = [(s, s.metres) for s in statements if s.metres is not None]
    for other, metres in stated[1:]:
        if abs(metres - stated[0][1]) > _SAME_UNIT * metres:
            raise GroundhumError(
                f"{file}: {stated[0][0]} and {other} give different units for the positions. "
                "Correct one."
            )
    return stated[0][0] if stated else None
