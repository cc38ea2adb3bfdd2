"""What the headings of a station table mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import is_coordinate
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
    **dict.fromkeys(["ft", "feet", "foot", "ift", "usft", "ftus", "sft", "usfeet"], 0.3048),
    **dict.fromkeys(["pies", "pieds", "fuss"], 0.3048),
    **dict.fromkeys(["yd", "yds", "yards"], 0.9144),
    **dict.fromkeys(["inch", "inches"], 0.0254),
    **dict.fromkeys(["mi", "miles"], 1609.344),
    **dict.fromkeys(["cm", "centimetres", "centimeters"], 0.01),
    **dict.fromkeys(["mm", "millimetres", "millimeters"], 0.001),
    **dict.fromkeys(["deg", "degree", "degrees", "dd", "dms", "grad"], 0.0),
    "dm": 0.1,
}
#: The words that head the start and the end of a row's period.
PERIOD_WORDS = (
    {"start", "starttime", "startdate", "begin", "ondate", "debut", "beginn", "inicio", "inizio"},
    {"end", "endtime", "enddate", "stop", "offdate", "fin", "ende", "fine"},
)
# What follows the name of an axis and is no unit: its source, or a grid that is always in metres.
_NO_UNIT = re.compile(
    "grid|map|proj(ected)?|rel(ative)?|abs(olute)?|offset|dist(ance)?|axis|value|loc(ation)?|gps|"
    "gnss|rtk|measured|survey(ed)?|final|corr(ected)?|adj(usted)?|mean|avg|new|zone|field|array|"
    "koord(inate)?|coordenadas?|wert|wgs|etrs|mga|nztm|nzmg|osgb|bng|itm|lambert|rd|gk|sweref|"
    "[a-z]*tm|state|plane|web|pseudo|mercator|epsg|[ns]"
)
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
    #: Other columns that could name the stations, best first.
    other_names: tuple[int, ...] = ()
    #: A second pair of coordinates, whose unit is known.
    second: "Columns | None" = None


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
    if re.search(r"[(\[]in[)\]]|_in$", heading, re.I):
        return UNITS["inch"]
    return next((UNITS[word] for word in words(heading) if word in UNITS), None)


def unknown_word(heading: str) -> str:
    """A word that stands where a unit would, as in `Easting (links)`. `LV95` is a grid."""
    parts = words(re.sub(r"[^\W\d_]{2,} ?\d\w*|\d+[A-Z]\b", " ", heading[:100]))
    after = parts[next((n for n, word in enumerate(parts) if word in _WORDS), len(parts)) :]
    known = _WORDS.keys() | UNITS.keys() | _QUALIFIERS
    return next((word for word in after if word not in known and not _NO_UNIT.fullmatch(word)), "")


def names_a_period_or_station(heading: str) -> bool:
    is_period = any(edge & set(words(heading)) for edge in PERIOD_WORDS)
    return is_period or _meaning(heading)[0] in ("name", "network")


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

    # Of the same coordinates in two units, those in metres are taken.
    def best(role: str) -> int:
        ranked = sorted((rank, unit_of(headings[c]) != 1, c) for rank, c in found[role])
        (*rank, column), *others = ranked
        if others and list(others[0][:2]) == rank:
            both = f"{quote(headings[column])} and {quote(headings[others[0][2]])}"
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
    names = tuple(column for _, column in sorted(found.get("name", ())) if column != name)
    if pair[0] == "longitude":
        return Columns(name, x, y, network, (0.0, 0.0), True, names)
    second = None
    if len(pairs) > 1:
        longitude, latitude = (min(found[role])[1] for role in pairs[1])
        second = Columns(name, longitude, latitude, network, (0.0, 0.0), True, names)
    else:
        east, north = (
            [c for rank, c in found[role] if c != own and not rank[0] and unit_of(headings[c])]
            for role, own in zip(pair, (x, y), strict=True)
        )
        if east and north:
            stated = unit_of(headings[east[0]]), unit_of(headings[north[0]])
            second = Columns(name, east[0], north[0], network, stated, True, names)
    units = unit_of(headings[x]), unit_of(headings[y])
    return Columns(name, x, y, network, units, min(found["x"])[0][1] != 1, names, second)


def infer_columns(rows: Sequence[Sequence[str]], where: str) -> Columns:
    """Of rows of one length with no header: `[net] name x y [z]`, or Geopsy's `x y [z] name`."""
    cells = {number: column for number, column in enumerate(zip(*rows, strict=True)) if any(column)}
    numeric = [n for n in cells if 2 * sum(map(_is_position, cells[n])) > len(rows)]
    texts = [number for number in cells if number not in numeric]
    texts = [n for n in texts if not (n - 1 in numeric and _are_hemispheres(cells[n]))]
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


def _is_position(cell: str) -> bool:
    return is_coordinate(cell) and (":" not in cell or cell[-1] in "NSEW")


def _are_hemispheres(cells: Sequence[str]) -> bool:
    return len(set(cells)) == 1 < len(cells) and cells[0] in ("N", "S", "E", "W")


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
