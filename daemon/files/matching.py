"""Matches stations to the streams of a set of recordings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from groundhum.config.channel_codes import Channel, Slots, preference, sensor_of
from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_RATE_HZ
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.layout import lay_out, name_some
from groundhum.config.station_files.listing import Layout, Recorded
from groundhum.config.stations import Response, Sensor, Station
from groundhum.daemon.files.catalogue import Catalogue
from groundhum.daemon.files.index import Index
from groundhum.daemon.files.parts import Header
from groundhum.daemon.files.sac_stations import list_headers, sac_sensor
from groundhum.daemon.streams.channels import StreamId, choose_sensors, sensor_warnings

#: Gives the stations that some recordings hold.
Locator = Callable[[Recorded], Layout]

_SLOWEST_USEFUL_HZ = 10


@dataclass(frozen=True)
class Matched:
    """`rows[3 * station + component]` is the stream that fills that channel of a window."""

    stations: tuple[Station, ...]
    rows: tuple[StreamId | None, ...]
    warnings: tuple[str, ...]


def match_stations(
    catalogue: Catalogue, locate: Locator | None, array: ArraySettings, start_ns: int, end_ns: int
) -> Matched:
    index = catalogue.index.select(catalogue.index.streams, start_ns, end_ns)
    offered = _offered(index, array.channels)
    lasting = {name: _lasting(name, offered[name], index) for name in offered}
    recorded = Recorded(offered if array.channels else lasting, start_ns, end_ns)
    layout = locate(recorded) if locate else _from_headers(catalogue, recorded, array)
    warnings = [*layout.warnings, *_unlisted(catalogue, recorded, layout)]
    stations, choices = [], []
    rows: list[StreamId | None] = []
    for station in layout.stations:
        headers = {Channel(*s[1:]): h for s, h in catalogue.headers.items() if s[0] == station.id}
        if not station.channels:
            station = _describe(station, recorded.channels[station.id], headers, array, warnings)
        sensors = choose_sensors(station, recorded.channels[station.id], array.channels)
        if not sensors:
            raise GroundhumError(
                f"{station.id}: channels 1, 2 and 3 do not say which is vertical. Rename them "
                "Z, N and E, or give StationXML in which channel 3 is the vertical."
            )
        stations.append(station)
        choices.append((station, sensors[0], offered[station.id]))
        rows += [(station.id, *channel) if channel else None for channel in sensors[0]]
    for stream in filter(None, rows):
        if index.streams[stream].rate_hz > MAX_RATE_HZ:
            raise GroundhumError(
                f"{stream[0]} {stream[2]}: {index.streams[stream].rate_hz:g} Hz is above the limit "
                f"of {MAX_RATE_HZ:g} Hz. Decimate the recording."
            )
    warnings += sensor_warnings(choices, array.channels)
    return Matched(tuple(stations), tuple(rows), tuple(warnings))


def _offered(index: Index, patterns: Sequence[str]) -> dict[str, frozenset[Channel]]:
    offered: dict[str, frozenset[Channel]] = {}
    for name, location, code in index.streams:
        if preference(name, Channel(location, code), patterns) is not None:
            offered[name] = offered.get(name, frozenset()) | {Channel(location, code)}
    if not offered:
        found = name_some(
            sorted({str(Channel(*stream[1:])) or "unnamed" for stream in index.streams})
        )
        wanted = "matches array.channels" if patterns else "is a seismometer's Z, N, E, 1 or 2"
        raise GroundhumError(f"no channel {wanted}. The data has: {found}")
    return offered


def _lasting(name: str, channels: frozenset[Channel], index: Index) -> frozenset[Channel]:
    """Without sensors that ran for under half as long as another, as in a trial."""
    seconds: dict[str, float] = {}
    for channel in channels:
        stream = index.streams[(name, *channel)]
        useful_s = stream.duration_s if stream.rate_hz >= _SLOWEST_USEFUL_HZ else 0
        seconds[channel.sensor] = max(useful_s, seconds.get(channel.sensor, 0))
    return frozenset(c for c in channels if 2 * seconds[c.sensor] >= max(seconds.values()))


def _from_headers(catalogue: Catalogue, recorded: Recorded, array: ArraySettings) -> Layout:
    names = sorted(recorded.channels)
    if len(names) == 1:
        return Layout((Station(names[0], 0.0, 0.0),))
    listing = list_headers(catalogue.headers, names, array.coordinates)
    if listing is None:
        raise GroundhumError(
            f"the data has {len(names)} stations ({name_some(names, 4)}) but not their positions. "
            "Give a station file with --stations."
        )
    return lay_out(listing, "", recorded)


def _unlisted(catalogue: Catalogue, recorded: Recorded, layout: Layout) -> list[str]:
    """An archive may hold other stations. A file that was asked for by name must be of use."""
    unlisted = recorded.channels.keys() - {station.id for station in layout.stations}
    for path, names in catalogue.named.items():
        if names <= unlisted:
            raise GroundhumError(
                f"{path}: unknown station {name_some(sorted(names))}. Add it to the station file, "
                "or leave this file out. Given a folder, only the listed stations are used."
            )
    names_left = name_some(sorted(unlisted))
    return [f"left out, as not in the station file: {names_left}"] if unlisted else []


def _describe(
    station: Station,
    channels: frozenset[Channel],
    headers: Mapping[Channel, Header],
    array: ArraySettings,
    warnings: list[str],
) -> Station:
    """Add what channel codes and SAC headers tell of a sensor that no station file describes."""
    slots: Slots | None = next(iter(choose_sensors(station, channels, array.channels)), None)
    if slots is None or station.sensors != (Sensor(),):
        return station
    sensor = Sensor()
    try:
        sensor = sac_sensor([headers.get(c) if c else None for c in slots], station.id)
    except GroundhumError as error:
        warnings.append(f"{error}: going by the channel codes instead of the SAC headers")
    if any(channel and channel.is_accelerometer for channel in slots):
        response = Response(zeros=(0j,))
        sensor = replace(sensor, responses=(response, response, response))
    has_azimuths = any(c in headers and headers[c].azimuth_deg is not None for c in slots[1:] if c)
    return replace(station, sensors=(sensor,), channels=sensor_of(slots) if has_azimuths else "")
