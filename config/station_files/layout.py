"""From a file's listing to stations: names as in the data, and positions in metres."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from statistics import median

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_APERTURE_M, MAX_STATIONS, MIN_APERTURE_M, MIN_SPACING_M
from groundhum.config.station_files.listing import Entry, Layout, Listing, Recorded
from groundhum.config.station_ids import find_station, station_id
from groundhum.config.stations import Station

_EQUATOR_RADIUS_M = 6378137.0
_ECCENTRICITY_SQUARED = 0.00669437999014
_METRES_PER_DEGREE = 111_200.0
# No array is this small in metres, so such numbers are probably degrees or kilometres.
_LEAST_APERTURE = 2.0
# An error in a distance is the same error in a velocity.
_COARSE_SHARE = 0.1


def lay_out(listing: Listing, network: str = "", recorded: Recorded | None = None) -> Layout:
    """With `recorded`, only the stations that it holds are kept, under its names for them."""
    entries = _distinct(listing.entries, network)
    warnings = list(listing.warnings)
    if recorded is not None:
        entries, absent = _match(entries, recorded)
        if absent:
            warnings.append(f"no data for {name_some(absent)}")
    if len(entries) > MAX_STATIONS:
        raise GroundhumError(
            f"{entries[MAX_STATIONS].where}: more than the limit of {MAX_STATIONS} stations"
        )
    if listing.unit == "degrees":
        entries = _project(entries)
    elif listing.unit == "unstated":
        _check_metres(entries)
    if len(entries) > 1:
        spacing_m = _check_distances(entries)
        step_m = listing.step * (_METRES_PER_DEGREE if listing.unit == "degrees" else 1)
        if step_m > _COARSE_SHARE * spacing_m:
            warnings.append(
                f"positions are rounded to {step_m:.2g} m, and stations are as close as "
                f"{spacing_m:.3g} m: velocities at high frequencies will suffer. "
                "Give the positions in local metres."
            )
    stations = (Station(e.id, e.x, e.y, e.sensors, e.channels) for e in entries)
    return Layout(tuple(sorted(stations, key=lambda station: station.id)), tuple(warnings))


def name_some(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _distinct(entries: Sequence[Entry], network: str) -> list[Entry]:
    """One entry a station. A list of channels repeats each station, which does no harm."""
    by_id: dict[str, Entry] = {}
    for entry in entries:
        if "." not in entry.id:
            entry = replace(entry, id=station_id(network.upper(), entry.id))
        first = by_id.setdefault(entry.id, entry)
        if (first.x, first.y) != (entry.x, entry.y):
            raise GroundhumError(
                f"{entry.where}: {entry.id} has another position in {first.where}. Keep one; "
                "if they are stations of two networks, write their names as NET.STA."
            )
    for entry in by_id.values():
        if "." in entry.id and (bare := by_id.get(entry.id.partition(".")[2])):
            raise GroundhumError(
                f"{bare.where}: {bare.id} could be {entry.id} of {entry.where}. "
                "Write both names as NET.STA."
            )
    return list(by_id.values())


def _match(entries: Sequence[Entry], recorded: Recorded) -> tuple[list[Entry], list[str]]:
    matched: dict[str, Entry] = {}
    absent = []
    for entry in entries:
        try:
            name = find_station(entry.id, recorded.channels)
        except GroundhumError as error:
            raise GroundhumError(f"{entry.where}: {error}") from None
        if name is None:
            absent.append(entry.id)
        elif (other := matched.setdefault(name, entry)) is not entry:
            raise GroundhumError(
                f"{entry.where}: {name} in the data could be {entry.id}, or {other.id} of "
                f"{other.where}. Keep one."
            )
    if not matched:
        raise GroundhumError(
            f"{entries[0].where}: none of the listed stations ({name_some(absent)}) is in the "
            f"data, which has {name_some(sorted(recorded.channels))}"
        )
    return [replace(entry, id=name) for name, entry in matched.items()], absent


def _check_metres(entries: Sequence[Entry]) -> None:
    # The median ignores a mistyped row, which would otherwise pass for a large array.
    x, y = median(e.x for e in entries), median(e.y for e in entries)
    radius = median(math.hypot(e.x - x, e.y - y) for e in entries)
    if len(entries) > 1 and 0 < radius < _LEAST_APERTURE / 2:
        first = entries[0]
        raise GroundhumError(
            f"{first.where}: {first.x:g} and {first.y:g} could be degrees or metres, as the "
            f'stations are only about {2 * radius:.2g} apart. Head the columns "latitude" and '
            '"longitude", "x_m" and "y_m", or "x_km" and "y_km".'
        )


def _project(entries: Sequence[Entry]) -> list[Entry]:
    """East and north on the plane that touches the WGS 84 ellipsoid at the array's centre."""
    for entry in entries:
        if abs(entry.y) > 90 or not -180 <= entry.x <= 360:
            raise GroundhumError(
                f"{entry.where}: latitude {entry.y:g} and longitude {entry.x:g} are not on Earth. "
                'Are they swapped? If they are metres, head the columns "x_m" and "y_m".'
            )
    points = [_earth_centred(entry.y, entry.x) for entry in entries]
    centre = [math.fsum(axis) / len(points) for axis in zip(*points, strict=True)]
    distances = [math.dist(point, centre) for point in points]
    if max(distances) > MAX_APERTURE_M:
        raise _too_far(entries[distances.index(max(distances))], max(distances))
    longitude = math.atan2(centre[1], centre[0])
    latitude = math.atan2(centre[2], (1 - _ECCENTRICITY_SQUARED) * math.hypot(*centre[:2]))
    projected = []
    for entry, point in zip(entries, points, strict=True):
        dx, dy, dz = (p - c for p, c in zip(point, centre, strict=True))
        outward = dx * math.cos(longitude) + dy * math.sin(longitude)
        east = dy * math.cos(longitude) - dx * math.sin(longitude)
        north = dz * math.cos(latitude) - outward * math.sin(latitude)
        projected.append(replace(entry, x=round(east, 6), y=round(north, 6)))
    return projected


def _earth_centred(latitude_deg: float, longitude_deg: float) -> tuple[float, float, float]:
    latitude, longitude = math.radians(latitude_deg), math.radians(longitude_deg)
    radius = _EQUATOR_RADIUS_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2)
    return (
        radius * math.cos(latitude) * math.cos(longitude),
        radius * math.cos(latitude) * math.sin(longitude),
        radius * (1 - _ECCENTRICITY_SQUARED) * math.sin(latitude),
    )


def _check_distances(entries: Sequence[Entry]) -> float:
    """Returns the least spacing."""

    def distance(pair: tuple[Entry, Entry]) -> float:
        return math.hypot(pair[0].x - pair[1].x, pair[0].y - pair[1].y)

    pairs = list(combinations(entries, 2))
    if not all(distance(pair) <= MAX_APERTURE_M for pair in pairs):
        x, y = median(e.x for e in entries), median(e.y for e in entries)
        stray = max(entries, key=lambda entry: math.hypot(entry.x - x, entry.y - y))
        raise _too_far(stray, max(distance((stray, other)) for other in entries))
    aperture_m = max(map(distance, pairs))
    if 0 < aperture_m < MIN_APERTURE_M:
        raise GroundhumError(
            f"{entries[0].where}: the array is only {aperture_m:.2g} m across. Are the numbers "
            "degrees or kilometres, or do their points part thousands?"
        )
    first, second = closest = min(pairs, key=distance)
    if distance(closest) < MIN_SPACING_M:
        raise GroundhumError(
            f"{second.where}: {second.id} is on the same spot as {first.id} of {first.where}. "
            "Correct a position or remove a station."
        )
    return distance(closest)


def _too_far(entry: Entry, distance_m: float) -> GroundhumError:
    return GroundhumError(
        f"{entry.where}: {entry.id} is {distance_m / 1000:.6g} km from other stations, and the "
        f"limit is {MAX_APERTURE_M / 1000:g} km. Check its position and the unit."
    )
