"""From a file's listing to stations: names as in the data, and positions in metres."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from statistics import median

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import (
    MAX_APERTURE_M,
    MAX_SETUPS,
    MAX_STATIONS,
    MIN_APERTURE_M,
    MIN_SPACING_M,
)
from groundhum.config.station_files.listing import Entry, Layout, Listing, Recorded
from groundhum.config.station_files.periods import cut_setups, join_stays
from groundhum.config.station_ids import find_station, station_id
from groundhum.config.stations import Setup, Station
from groundhum.config.times import format_time

_EQUATOR_RADIUS_M = 6378137.0
_ECCENTRICITY_SQUARED = 0.00669437999014
METRES_PER_DEGREE = 111_200.0
# No array is this small in metres, so such numbers are probably degrees or kilometres.
_LEAST_APERTURE = 2.0
# An error in a distance is the same error in a velocity.
_COARSE_SHARE = 0.1


def lay_out(listing: Listing, network: str = "", recorded: Recorded | None = None) -> Layout:
    """With `recorded`, only its stations and its times are kept, under its names for them."""
    entries, warnings = _distinct(listing.entries, network)
    warnings = [*listing.warnings, *warnings]
    if recorded is not None:
        entries, absent = _match(entries, recorded)
        if absent:
            warnings.append(f"no data for {name_some(absent)}")
        entries, unplaced = _during(entries, recorded)
        if unplaced:
            warnings.append(f"no position at the time of the data for {name_some(unplaced)}")
    _check_counts(entries)
    if listing.unit == "degrees":
        moment = (max if listing.centres_on_latest else min)(entry.span[0] for entry in entries)
        entries = _project(entries, [e for e in entries if e.span[0] <= moment < e.span[1]])
    elif listing.unit == "unstated":
        _check_metres(entries)
    cut = list(cut_setups(entries))
    # Stations that are set out one by one make set-ups that are only parts of the array.
    spacing_m = min(
        (_check_distances(held) for held in _fullest([held for _, held in cut]) if len(held) > 1),
        default=math.inf,
    )
    step_m = listing.step * (METRES_PER_DEGREE if listing.unit == "degrees" else 1)
    if step_m > _COARSE_SHARE * spacing_m:
        warnings.append(
            f"positions are rounded to {step_m:.2g} m, and stations are as close as "
            f"{spacing_m:.3g} m: velocities at high frequencies will suffer. "
            "Give the positions in local metres."
        )
    setups = tuple(Setup(*period, _stations(held)) for period, held in cut)
    return Layout(_stations(entries), tuple(warnings), setups)


def in_metres(listing: Listing) -> Sequence[Entry]:
    entries = listing.entries
    return _project(entries, entries) if listing.unit == "degrees" else entries


def _stations(entries: Sequence[Entry]) -> tuple[Station, ...]:
    """In order of id, each from its last entry."""
    last = {e.id: Station(e.id, e.x, e.y, e.sensors, e.channels) for e in entries}
    return tuple(last[name] for name in sorted(last))


def _fullest(groups: Sequence[list[Entry]]) -> list[list[Entry]]:
    """Without the groups that are part of the one before or after."""
    members = [set(), *(set(map(id, group)) for group in groups), set()]
    return [
        group
        for group, before, own, after in zip(
            groups, members, members[1:], members[2:], strict=False
        )
        if not (own < before or own < after)
    ]


def _check_counts(entries: Sequence[Entry]) -> None:
    stations = list({entry.id: entry for entry in entries}.values())
    if len(stations) > MAX_STATIONS:
        raise GroundhumError(
            f"{stations[MAX_STATIONS].where}: more than the limit of {MAX_STATIONS} stations"
        )
    if len({time for entry in entries for time in entry.span}) > MAX_SETUPS + 1:
        raise GroundhumError(
            f"{entries[-1].where}: the periods make more than the limit of {MAX_SETUPS} set-ups"
        )


def name_some(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _distinct(entries: Sequence[Entry], network: str) -> tuple[list[Entry], list[str]]:
    """One entry for each stay of a station, and warnings."""
    by_id: dict[str, list[Entry]] = {}
    for entry in entries:
        if "." not in entry.id:
            entry = replace(entry, id=station_id(network.upper(), entry.id))
        by_id.setdefault(entry.id, []).append(entry)
    stays, unended = [], []
    for name, own in by_id.items():
        if "." in name and (bare := by_id.get(name.partition(".")[2])):
            raise GroundhumError(
                f"{bare[0].where}: {bare[0].id} could be {name} of {own[0].where}. "
                "Write both names as NET.STA."
            )
        joined, is_assumed = join_stays(own)
        stays += joined
        unended += [name] * is_assumed
    note = (
        f"a position of {name_some(unended)} has no end, and is taken to hold until the next one "
        "starts. Give the end, so that the time of carrying is left out."
    )
    return stays, [note] if unended else []


def _match(entries: Sequence[Entry], recorded: Recorded) -> tuple[list[Entry], list[str]]:
    matched: dict[str, Entry] = {}
    absent = []
    for entry in {entry.id: entry for entry in entries}.values():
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
    names = {entry.id: name for name, entry in matched.items()}
    return [replace(entry, id=names[entry.id]) for entry in entries if entry.id in names], absent


def _during(entries: Sequence[Entry], recorded: Recorded) -> tuple[list[Entry], list[str]]:
    """The entries that hold at some time of the data, and the stations left without any."""
    kept = [e for e in entries if e.span[0] < recorded.end_ns and e.span[1] > recorded.start_ns]
    if not kept:
        raise GroundhumError(
            f"{entries[0].where}: no station's period covers the data, which runs from "
            f"{format_time(recorded.start_ns)} to {format_time(recorded.end_ns)}. "
            "Are start and end in UTC?"
        )
    return kept, sorted({entry.id for entry in entries} - {entry.id for entry in kept})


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


def _project(entries: Sequence[Entry], central: Sequence[Entry]) -> list[Entry]:
    """East and north on the plane that touches the WGS 84 ellipsoid amid the `central` entries."""
    for entry in entries:
        if abs(entry.y) > 90 or not -180 <= entry.x <= 360:
            raise GroundhumError(
                f"{entry.where}: latitude {entry.y:g} and longitude {entry.x:g} are not on Earth. "
                'Are they swapped? If they are metres, head the columns "x_m" and "y_m".'
            )
    points = [_earth_centred(entry.y, entry.x) for entry in entries]
    axes = zip(*(_earth_centred(entry.y, entry.x) for entry in central), strict=True)
    centre = [math.fsum(axis) / len(central) for axis in axes]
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
