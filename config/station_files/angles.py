"""A table's latitudes and longitudes, with their hemispheres, minutes and seconds."""

import re
from collections.abc import Sequence

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import parse_angle
from groundhum.config.station_files.columns import words
from groundhum.config.tables import Row
from groundhum.config.text import quote

_HEMISPHERES = {
    "E": {"e", "east"},
    "W": {"w", "west", "ouest", "oeste", "ovest"},
    "N": {"n", "north"},
    "S": {"s", "south", "sud", "sur", "sul"},
}
_SIGN_HEADINGS = {"ns", "ew", "n", "e", "hemisphere", "hem", "hemi", "ref", "dir", "direction"}
_FRACTIONS = {60: {"min", "mins", "minutes"}, 3600: {"sec", "secs", "seconds"}}
_OTHER_UNITS = {"rad", "radian", "radians", "gon", "gons", "gradians", "semicircles"}
_PACKED = re.compile(r"d+\.?mm(\.?ss\.?s*|\.?m*)|dms|ddm|dmm|nmea")
_BARE = re.compile(r"([NSEW+\-−]?) ?(\d+)(?:[.,](\d*))? ?([NSEW]?)")


def read_angles(
    header: Row, rows: Sequence[Row], places: Sequence[str], column: int, letters: str
) -> tuple[list[float], float]:
    """Degrees, and their rounding where it shows. `letters` is "NS" or "EW"."""
    heading = header.cell(column)
    label = quote(heading[:40] or f"column {column + 1}")[1:-1]
    parts = set(words(heading))
    if parts & _OTHER_UNITS:
        raise GroundhumError(f"{places[0]}: {label} is not in degrees. Convert it.")
    packing = _PACKED.search(heading.lower())
    signs = _sign_column(header, rows, column, letters)
    # After minutes, "s" is seconds.
    parts -= {"s"} if packing or parts & {"m", "mm", *_FRACTIONS[60]} else set()
    named = [letter for letter in letters if parts & _HEMISPHERES[letter]]
    fractions = _fraction_columns(header, column)
    angles, decimals = [], []
    for row, place in zip(rows, places, strict=True):
        cell = row.cell(column)
        own = "".join(re.findall("[NSEW]", cell.upper() if cell[-1:].isalpha() else cell[:1]))[-1:]
        beside = row.cell(signs)[:1].upper() if signs is not None else ""
        angle = parse_angle(cell[:-1] + own if own and cell[-1].upper() == own else cell)
        if angle is None:
            problem = f"{quote(cell)} is not a number" if cell else "is empty"
            raise GroundhumError(f"{place}: {label} {problem}")
        is_negative = angle < 0 or cell[0] in "-−"
        if (own and own not in letters) or (beside == letters[0] and is_negative):
            raise GroundhumError(
                f"{place}: {label} {quote(f'{cell} {beside}'.strip())} has the wrong hemisphere "
                f"for its column or its sign"
            )
        size, bare = abs(angle), _BARE.fullmatch(cell)
        # Receivers write 4116.590,N for 41° 16.590′, and the hemisphere always.
        if bare and (packing or (len(bare[2]) > 3 and (own or beside))):
            size = _unpack(bare[2], bare[3] or "", packing[0] if packing else "", letters)
        elif bare and len(bare[2]) > 3:
            size = -1
        elif bare and bare[3] and not fractions:
            decimals.append(len(bare[3]))
        for divisor, other in fractions.items():
            part = parse_angle(row.cell(other))
            size = size + part / divisor if part is not None and 0 <= part <= 60 else -1
        if size < 0:
            raise GroundhumError(
                f"{place}: {label} {quote(cell)} is not an angle. If it is packed, add its form to "
                'the heading: "(ddmm.mmm)", "(ddmmss.s)" or "(dd.mmss)". If it is in metres, head '
                'the columns "x_m" and "y_m".'
            )
        hemisphere = own or beside or (named[0] if len(named) == 1 else "")
        angles.append(-size if is_negative or hemisphere == letters[1] else size)
    return angles, 10.0 ** -max(decimals, default=20)


def _unpack(whole: str, fraction: str, form: str, letters: str) -> float:
    """Degrees from the digits before and after the point; −1 where they are no such angle."""
    if "mm" in form and form != "dmm":
        pairs_before = len(re.findall("mm|ss", form.partition(".")[0]))
    elif form == "dms":
        pairs_before = 2 if len(whole) > 3 else 0
    elif form in ("ddm", "dmm") and len(whole) <= 3:
        pairs_before = 0
    else:
        pairs_before = 2 if len(whole) > (4 if letters == "NS" else 5) else 1
    pairs = 2 if "s" in form or pairs_before == 2 else 1
    digits = whole.zfill(7) + fraction.ljust(4, "0")
    start = len(whole.zfill(7)) - 2 * pairs_before
    last = start + 2 * (pairs - 1)
    parts = [float(digits[start:last])] if pairs == 2 else []
    parts.append(float(f"{digits[last : last + 2]}.{digits[last + 2 :]}"))
    if max(parts) >= 60:
        return -1
    return float(digits[:start]) + sum(part / 60.0**n for n, part in enumerate(parts, 1))


def _sign_column(header: Row, rows: Sequence[Row], column: int, letters: str) -> int | None:
    allowed = _HEMISPHERES[letters[0]] | _HEMISPHERES[letters[1]]
    for other in (column + 1, *range(len(header.cells))):
        is_meant = other == column + 1 or set(words(header.cell(other))) & _SIGN_HEADINGS
        if is_meant and all(row.cell(other).lower() in allowed for row in rows):
            return other
    return None


def _fraction_columns(header: Row, column: int) -> dict[int, int]:
    """The columns of minutes and seconds that follow one of degrees, by their divisor."""
    found = {}
    for other, (divisor, names) in enumerate(_FRACTIONS.items(), column + 1):
        if not set(words(header.cell(other))) & names:
            break
        found[divisor] = other
    return found


def hemisphere_letters(rows: Sequence[Row], column: int) -> str:
    """ "NS" or "EW" where a column's cells, or those after them, show which it holds."""
    for letters in ("NS", "EW"):
        mark = re.compile(rf"[{letters}] ?\d.*|.*[\d\W][{letters}]")
        if all(mark.fullmatch(row.cell(column)) for row in rows):
            return letters
        if all(row.cell(column + 1) in tuple(letters) for row in rows):
            return letters
    return ""
