"""What the headings of a station table mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import parse_number
from groundhum.config.text import quote

ADD_HEADER = 'Add a header row, such as "station,x_m,y_m" or "station,latitude,longitude".'

# Each role's words, in groups from the most to the least telling.
_ROLES = {
    "network": ["network net knetwk reseau netz netzwerk red rete rede"],
    "longitude": [
        "longitude lon long lng stlo longitud longitudine lange laenge langengrad 经度 経度"
    ],
    "latitude": ["latitude lat stla latitud latitudine breite breitengrad 纬度 緯度"],
    "x": [
        "easting eastings east rechtswert ostwert ost est este leste utme",
        "x dx utmx xutm",
        "e",
    ],
    "y": ["northing northings north hochwert nordwert nord norte utmn", "y dy utmy yutm", "n"],
    "name": [
        "station stations sta stn stat kstnm estacion estacao stazione stacja istasyon 台站 観測点",
        "name code nom nome nombre codigo codice label",
        "sensor receiver geophone seismometer node instrument point punkt punto id site",
    ],
}
_WORDS = {
    word: (role, tier)
    for role, groups in _ROLES.items()
    for tier, group in enumerate(groups)
    for word in group.split()
}
#: Metres in each unit of length; 0 for degrees.
UNITS = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "metros", "metri"], 1.0),
    **dict.fromkeys(["km", "kilometres", "kilometers"], 1000.0),
    **dict.fromkeys(["ft", "feet", "foot", "usft", "ftus"], 0.3048),
    **dict.fromkeys(["deg", "degree", "degrees", "dd", "dms", "grad"], 0.0),
    "cm": 0.01,
    "mm": 0.001,
    "yd": 0.9144,
}
_QUALIFIERS = {"coord", "coordinate", "coordinates", "pos", "position", "local", "utm", "in"}
_ABOUT_SOMETHING_ELSE = re.compile(
    "err|error|std|sd|sigma|uncertainty|accuracy|precision|rms|azimuth|orientation|angle|gain|type|"
    "model|serial|channel|file|elevation|height|depth|z|description|comment|notes|date|time"
)
_UTM_ZONE = re.compile(r"\d\d[C-X]")
_RUN_TOGETHER = re.compile(r"(station|sta|network|net|x|y)(name|code|id|coord|pos|m)")


@dataclass(frozen=True)
class Columns:
    """Where a table keeps what. `units` holds the values of `UNITS` that x and y are given in."""

    name: int
    x: int
    y: int
    network: int | None = None
    units: tuple[float | None, float | None] = (None, None)
    #: Whether the headings say which way each axis points, as "x" and "y" do not.
    has_directions: bool = False


def words(heading: str) -> list[str]:
    """`Station_ID`, `stationId` and `STATION ID` all give `station`, `id`."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", heading[:100]) if not unicodedata.combining(c)
    )
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).replace("°", " deg ").casefold()
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+", plain):
        parts = _RUN_TOGETHER.fullmatch(word)
        found += parts.groups() if parts else [word]
    return found


def unit_of(heading: str) -> float | None:
    return next((UNITS[word] for word in words(heading) if word in UNITS), None)


def names_an_axis(heading: str) -> bool:
    return _meaning(heading)[0] in ("x", "y", "longitude", "latitude")


def join_headings(cells: Sequence[str], width: int) -> tuple[str, ...]:
    """Undo the splitting at spaces of headings such as `x (m)` and `Station name`."""
    joined: list[str] = []
    for number, cell in enumerate(cells):
        spare = len(joined) + len(cells) - number > width
        continues = set(words(cell)) <= {*UNITS, *_QUALIFIERS, "name", "code", "id"}
        if joined and (cell.startswith(("(", "[")) or (spare and continues)):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return tuple(joined)


def find_columns(headings: Sequence[str], where: str) -> Columns | None:
    """None unless this is a header row. Lengths are preferred to latitude and longitude."""
    found: dict[str, list[tuple[tuple[int, int], int]]] = {}
    for column, heading in enumerate(headings):
        role, rank = _meaning(heading)
        found.setdefault(role, []).append((rank, column))

    def best(role: str) -> int:
        (rank, column), *others = sorted(found[role])
        if others and others[0][0] == rank:
            both = f"{quote(headings[column])} and {quote(headings[others[0][1]])}"
            raise GroundhumError(f"{where}: both {both} could be the {role} column. Rename one.")
        return column

    pairs = [p for p in (("x", "y"), ("longitude", "latitude")) if set(p) <= found.keys()]
    if not pairs:
        return None
    # A heading with words that are not understood counts for less than a plain one.
    pair = min(pairs, key=lambda pair: min(found[pair[0]])[0][0] > 0)
    x, y = map(best, pair)
    network = best("network") if "network" in found else None
    others = [c for c in range(len(headings)) if c not in (x, y, network)]
    if "name" not in found and not others:
        raise GroundhumError(f'{where}: no column names the stations. Add one headed "station".')
    name = best("name") if "name" in found else others[0]
    if pair[0] == "longitude":
        return Columns(name, x, y, network, (0.0, 0.0), True)
    units = unit_of(headings[x]), unit_of(headings[y])
    return Columns(name, x, y, network, units, min(found["x"])[0][1] != 1)


def infer_columns(rows: Sequence[Sequence[str]], where: str) -> Columns:
    """Of rows of one length with no header: `[net] name x y [z]`, or Geopsy's `x y [z] name`."""
    cells = {number: column for number, column in enumerate(zip(*rows, strict=True)) if any(column)}
    numeric = [
        n for n in cells if 2 * sum(parse_number(c) is not None for c in cells[n]) > len(rows)
    ]
    texts = [number for number in cells if number not in numeric]
    texts = [n for n in texts if len(set(cells[n])) > 1 or not _UTM_ZONE.fullmatch(cells[n][0])]
    network = None
    if len(texts) > 1 and texts[1] == texts[0] + 1:
        codes = set(cells[texts[0]])
        if max(map(len, codes)) <= 2 and len(codes) < len(rows):
            network = texts.pop(0)
    if not texts and numeric and all(cell.isdigit() for cell in cells[numeric[0]]):
        texts = [numeric.pop(0)]
    name = texts[0] if texts else -1
    after, before = [n for n in numeric if n > name], [n for n in numeric if n < name]
    numbers = after if len(after) >= 2 else before
    row_numbers = tuple(str(number + 1) for number in range(len(rows)))
    is_clear = len(numbers) == 2 or (len(numbers) == 3 and cells[numbers[0]] != row_numbers)
    if not texts or not is_clear:
        raise GroundhumError(f"{where}: cannot tell which column is which. {ADD_HEADER}")
    return Columns(name, numbers[0], numbers[1], network)


def _meaning(heading: str) -> tuple[str, tuple[int, int]]:
    """A heading's role, or "", and its rank among the headings of that role, lowest first."""
    parts = words(heading)
    known = [_WORDS[word] for word in parts if word in _WORDS]
    if not known or any(map(_ABOUT_SOMETHING_ELSE.fullmatch, parts)) or len(parts) > 6:
        return "", (0, 0)
    strange = any(w not in _WORDS and w not in UNITS and w not in _QUALIFIERS for w in parts)
    roles = {role for role, _ in known}
    if roles == {"name"} or (roles == {"name", "network"} and ("name", 0) in known):
        tier = min(tier for role, tier in known if role == "name")
        # "Station code" is what the data carries; "station name" may be a description.
        detail = 0 if "code" in parts else 1 if len(parts) == 1 else 2 if "name" in parts else 3
        return "name", (strange, 4 * (2 if "site" in parts else tier) + detail)
    # In "Longitude (E)" and "X (north)", the more telling word decides.
    axes = [meaning for meaning in known if meaning[0] != "name"]
    role, tier = min(axes, key=lambda meaning: (meaning[0] in ("x", "y"), meaning[1]))
    return role, (strange, tier)
