"""The true scale of grid coordinates, from all that is known of them."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from groundhum.config.errors import GroundhumError
from groundhum.config.station_files.columns import UNITS
from groundhum.config.station_files.layout import METRES_PER_DEGREE, in_metres
from groundhum.config.station_files.listing import Entry, Listing
from groundhum.config.station_files.units import SET_UNIT, WEB_MERCATOR, Statement, agreed_unit

# Survey grids keep distances to 0.1%, and a tape on a slope to 1%. It is that much in a velocity.
_SAME_SCALE = 0.01
# A grid that is true to this, in scale and in radians of north, is used as it is.
_TRUE_SCALE, _TRUE_NORTH = 0.002, math.radians(5)
# The error of a hand-held GNSS position, where two stations leave no residual to show it.
_HAND_HELD_M = 3.0
# Student's t that chance exceeds once in 500, by the number of stations; then 4.
_STUDENT = {3: 22.3, 4: 7.2, 5: 5.2, 6: 4.5}
# Grids are used some way beyond their zones.
_AREA_MARGIN_DEG = 3.0
_MERCATOR_RADIUS_M = 6378137.0


def scaled(
    entries: Sequence[Entry],
    statements: Sequence[Statement],
    file: str,
    second: Listing | None = None,
) -> Listing:
    """Entries in a file's own numbers, as metres or degrees.

    `second` is another pair of coordinates of the same rows. Statements that conflict with it or
    with each other, and a doubt that nothing settles, are errors.
    """
    unit = agreed_unit(statements, file)
    systems = {s.epsg: (s, _system(s)) for s in statements if s.epsg}
    grids = [(said, crs) for said, crs in systems.values() if crs.is_projected]
    if len(grids) > 1:
        raise GroundhumError(f"{file}: {grids[0][0]} and {grids[1][0]} name two grids. Keep one.")
    if grids:
        said, crs = grids[0]
        own = replace(said, metres=crs.axis_info[0].unit_conversion_factor)
        unit = agreed_unit([*statements, own], file)
        if listing := _unproject(entries, said, crs):
            return _confirmed(listing, said, second, file)
        if own.metres != 1 and unit is own:
            raise GroundhumError(
                f"{entries[0].where}: {entries[0].x:.10g} east and {entries[0].y:.10g} north lie "
                f"outside the area of {said}. Are they swapped, or is the code wrong?"
            )
    elif unit is None and second is None:
        for _, crs in systems.values():
            if crs.is_geographic and all(abs(e.x) <= 360 and abs(e.y) <= 90 for e in entries):
                degree = math.degrees(crs.axis_info[0].unit_conversion_factor)
                return Listing(_times(entries, degree), "degrees")
    if unit is not None and not unit.metres:
        return Listing(tuple(entries), "degrees")
    if unit is not None:
        listing = Listing(_times(entries, unit.metres or 1), "metres")
        if second and _is_mercator_of(entries, second):
            return second
        notes = [] if second or grids else _unlike_utm(listing.entries[0], is_stated=True)
        if unit.is_prose and unit.metres != 1:
            notes.append(f"{file}: one unit of the positions is {unit.metres:g} m, going by {unit}")
        return _confirmed(replace(listing, warnings=tuple(notes)), unit, second, file)
    return _unstated(entries, [s for s in statements if not s.epsg], file, second)


def _unstated(
    entries: Sequence[Entry], doubts: Sequence[Statement], file: str, second: Listing | None
) -> Listing:
    listing = Listing(tuple(entries), "unstated")
    if second and _is_mercator_of(entries, second):
        return second
    ratio, tolerance = _compare(listing, second) if second else (1.0, math.inf)
    is_metres, is_feet = (abs(ratio - UNITS[name]) <= tolerance for name in ("m", "ft"))
    if is_metres and not is_feet:
        return replace(listing, unit="metres")
    if is_feet and not is_metres:
        note = f"{file}: the positions are read as feet, as its other pair of coordinates shows"
        return Listing(_times(entries, UNITS["ft"]), "metres", warnings=(note,))
    if not is_metres:
        raise _conflict(file, f"one unit of x and y is {ratio:.3g} m")
    if doubts:
        raise GroundhumError(
            f"{doubts[0].where}: the unit of length in {doubts[0]} is not known. {SET_UNIT}"
        )
    return replace(listing, warnings=tuple(_unlike_utm(entries[0], is_stated=False)))


def _unlike_utm(entry: Entry, is_stated: bool) -> list[str]:
    """Eastings of national grids in metres are positive and below 6000 km, bar a zone's number."""
    x, y = entry.x, entry.y
    numbers = f"{entry.where}: {x:.0f} and {y:.0f}"
    advice = 'Name the grid, as in coordinates = "EPSG:3857" under [array] or in a title row'
    is_far_out = x < -1e6 or y < -1.4e6 or x > 6e6
    if is_far_out and max(abs(x), abs(y)) <= math.pi * _MERCATOR_RADIUS_M:
        problem = f"{numbers} look like Web Mercator or feet, which are not metres on the ground"
        if is_stated:
            return [f"{problem}, but are read as such. {advice}."]
        raise GroundhumError(f"{problem}. {advice}. For true metres: {SET_UNIT}")
    if x > 1e6 and not is_stated:
        return [f"{numbers} have no unit and are not UTM: read as metres. {advice}."]
    return []


def _is_mercator_of(entries: Sequence[Entry], second: Listing) -> bool:
    grid, place = entries[0], second.entries[0]
    if second.unit != "degrees" or not 1 < abs(place.y) < 89:
        return False
    east, north = math.radians(place.x), math.asinh(math.tan(math.radians(place.y)))
    # A hundredth of the radius takes in Mercator on the ellipsoid too.
    return (
        math.dist((grid.x / _MERCATOR_RADIUS_M, grid.y / _MERCATOR_RADIUS_M), (east, north)) < 0.01
    )


def _confirmed(listing: Listing, said: Statement, second: Listing | None, file: str) -> Listing:
    ratio, tolerance = _compare(listing, second) if second else (1.0, math.inf)
    if abs(ratio - 1) > tolerance:
        raise _conflict(file, f"distances are {ratio:.3g} times those that follow from {said}")
    return listing


def _conflict(file: str, finding: str) -> GroundhumError:
    return GroundhumError(
        f"{file}: its two pairs of coordinates disagree in scale. By the second pair, {finding}. "
        "Correct the unit, or remove the pair that is wrong."
    )


def _compare(listing: Listing, second: Listing) -> tuple[float, float]:
    """The size of `second` over that of `listing`, and how far chance could take it.

    It is |a| of the least-squares fit w = a z, or w = a z* if mirrored, to centred positions.
    """
    z, w = _centred(listing), _centred(second)
    size = math.fsum(abs(point) * abs(point) for point in z)
    if not (0 < size < math.inf and any(w)):
        return 1.0, math.inf
    fits = [(_factor(points, w), points) for points in (z, [p.conjugate() for p in z])]
    factor, z = max(fits, key=lambda fit: abs(fit[0]))
    error_m = _HAND_HELD_M
    if len(z) > 2:
        misses = (abs(b - factor * a) for a, b in zip(z, w, strict=True))
        error_m = math.hypot(*misses) / math.sqrt(2 * len(z) - 4)
    rounding_m = second.step * METRES_PER_DEGREE / math.sqrt(12)
    chance_m = max(_STUDENT.get(len(z), 4) * error_m, 4 * rounding_m)
    return abs(factor), _SAME_SCALE * abs(factor) + chance_m / math.sqrt(size)


def _factor(z: Sequence[complex], w: Sequence[complex]) -> complex:
    products = (a.conjugate() * b for a, b in zip(z, w, strict=True))
    return sum(products, 0j) / math.fsum(abs(a) * abs(a) for a in z)


def _centred(listing: Listing) -> list[complex]:
    points = [complex(entry.x, entry.y) for entry in in_metres(listing)]
    offsets = [point - points[0] for point in points]
    centre = sum(offsets, 0j) / len(offsets)
    return [offset - centre for offset in offsets]


def _times(entries: Sequence[Entry], factor: float) -> tuple[Entry, ...]:
    return tuple(replace(entry, x=entry.x * factor, y=entry.y * factor) for entry in entries)


def _system(statement: Statement) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_epsg(
            WEB_MERCATOR if statement.epsg == 900913 else statement.epsg or 0
        )
    except pyproj.exceptions.CRSError:
        raise GroundhumError(
            f"{statement.where}: {statement.text} is not a known coordinate system"
        ) from None


def _unproject(entries: Sequence[Entry], said: Statement, crs: Any) -> Listing | None:
    """Degrees on the grid's own datum, or its metres where they are true. None outside its area."""
    import pyproj

    try:
        inverse = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise GroundhumError(f"{said.where}: {said.text} cannot be turned into degrees") from None
    degree = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    meridian = crs.prime_meridian.longitude * math.degrees(
        crs.prime_meridian.unit_conversion_factor
    )

    def in_degrees(entry: Entry, east: float = 0, north: float = 0) -> Entry:
        longitude, latitude = inverse(entry.x + east, entry.y + north)
        return replace(entry, x=longitude * degree + meridian, y=latitude * degree)

    places = tuple(map(in_degrees, entries))
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-180, -90, 180, 90)
    width = (east - west) % 360 or 360
    for place in places:
        beyond = (place.x - west + _AREA_MARGIN_DEG) % 360 - width - 2 * _AREA_MARGIN_DEG
        if not (beyond <= 0 and south - _AREA_MARGIN_DEG <= place.y <= north + _AREA_MARGIN_DEG):
            return None
    corner = places[0], in_degrees(entries[0], east=100), in_degrees(entries[0], north=100)
    origin, along_x, along_y = _centred(Listing(corner, "degrees"))
    is_true = all(
        abs(abs(step) - 1) < _TRUE_SCALE and abs(cmath.phase(step)) < _TRUE_NORTH
        for step in ((along_x - origin) / 100, (along_y - origin) / 100j)
    )
    return Listing(tuple(entries), "metres") if is_true else Listing(places, "degrees")
