"""Matches stations to the streams of a set of recordings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundhum.config.channel_codes import Channel, Slots, preference, rank_sensors, sensor_of
from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_RATE_HZ
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.layout import lay_out, name_some
from groundhum.config.station_files.listing import Entry, Layout, Listing, Recorded
from groundhum.config.stations import Response, Sensor, Setup, Station
from groundhum.config.times import format_time
from groundhum.daemon.files.catalogue import Catalogue
from groundhum.daemon.files.components import ADVICE, known_as
from groundhum.daemon.files.index import Index, merge_spans
from groundhum.daemon.files.parts import Header
from groundhum.daemon.files.sac_stations import list_headers, sac_sensor
from groundhum.daemon.streams.channels import (
    StreamId,
    choose_sensors,
    dropped_warnings,
    gives_hv,
    sensor_warnings,
)
from groundhum.daemon.streams.spans import SECOND
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS

#: Gives the stations that some recordings hold.
Locator = Callable[[Recorded], Layout]

_SLOWEST_USEFUL_HZ = 10


@dataclass(frozen=True)
class Matched:
    """`rows[3 * station + component]` is the stream that fills that channel of a window."""

    stations: tuple[Station, ...]
    rows: tuple[StreamId | None, ...]
    warnings: tuple[str, ...]
    setups: tuple[Setup, ...] = ()


def match_stations(
    catalogue: Catalogue, locate: Locator | None, array: ArraySettings, start_ns: int, end_ns: int
) -> Matched:
    stored = catalogue.index.select(catalogue.index.streams, start_ns, end_ns)
    is_one_station = len({name for name, _, _ in stored.streams}) == 1
    in_files, warnings = known_as(
        stored.streams, catalogue.given.components, is_one_station and locate is None
    )
    index = replace(stored, streams={name: stored.streams[s] for name, s in in_files.items()})
    offered = _offered(index, array.channels)
    usable = {name: _usable(name, offered[name], index, is_one_station) for name in offered}
    recorded = Recorded(offered if array.channels else usable, start_ns, end_ns)
    layout = locate(recorded) if locate else _from_headers(catalogue, recorded, array)
    warnings += [*layout.warnings, *_unlisted(catalogue, recorded, layout)]
    warnings += _moved(catalogue) if locate and len(layout.setups) == 1 else []
    warnings += [] if array.channels else _dropped(index)
    headers: dict[str, dict[Channel, Header]] = {}
    for stream, in_file in in_files.items():
        if in_file in catalogue.headers:
            headers.setdefault(stream[0], {})[Channel(*stream[1:])] = catalogue.headers[in_file]
    chosen: dict[Station, Slots] = {}
    for station in layout.stations:
        channels = recorded.channels[station.id]
        if not station.channels:
            station = _describe(station, channels, headers.get(station.id, {}), array, warnings)
        sensors = choose_sensors(station, channels, array.channels)
        if not sensors:
            raise GroundhumError(
                f"{station.id}: channels 1, 2 and 3 do not say which is vertical. {ADVICE} "
                "StationXML in which channel 3 is the vertical serves too."
            )
        chosen[station] = sensors[0]
    chosen = _sharing_time(chosen, index, warnings)
    rows = [in_files[s.id, *c] if c else None for s, slots in chosen.items() for c in slots]
    for stream in filter(None, rows):
        if stored.streams[stream].rate_hz > MAX_RATE_HZ:
            raise GroundhumError(
                f"{stream[0]} {stream[2]}: {stored.streams[stream].rate_hz:g} Hz is above the "
                f"limit of {MAX_RATE_HZ:g} Hz. Decimate the recording."
            )
    choices = [(station, slots, offered[station.id]) for station, slots in chosen.items()]
    warnings += sensor_warnings(choices, array.channels)
    return Matched(tuple(chosen), tuple(rows), tuple(warnings), layout.described_as(tuple(chosen)))


def _dropped(index: Index) -> list[str]:
    channels: dict[str, list[Channel]] = {}
    for (name, *channel), stream in index.streams.items():
        if stream.rate_hz >= _SLOWEST_USEFUL_HZ:
            channels.setdefault(name, []).append(Channel(*channel))
    return [f"{warning}. {ADVICE}" for warning in dropped_warnings(channels)]


def _sharing_time(
    chosen: dict[Station, Slots], index: Index, warnings: list[str]
) -> dict[Station, Slots]:
    """Without stations that never record beside another, if the rest still make an array.

    Such a station is in no pair, yet would count in the array's aperture and limits.
    """
    own = [
        merge_spans(np.concatenate([index.streams[s.id, *c].spans for c in slots if c]), 0)
        for s, slots in chosen.items()
    ]
    owners = np.repeat(np.arange(len(own)), [len(spans) for spans in own])
    order = np.argsort(np.concatenate(own)[:, 0])
    starts, ends = np.concatenate(own)[order].T
    # A station's own spans never overlap. Files that follow each other may by a rounded second.
    after = np.append(False, starts[1:] + SECOND < np.maximum.accumulate(ends)[:-1])
    before = np.append(starts[1:] + SECOND < ends[:-1], False)
    sharing = set(owners[order][after | before].tolist())
    lone = {s: own[number] for number, s in enumerate(chosen) if number not in sharing}
    if not lone or len(chosen) == 1:
        return chosen
    names = name_some(
        [f"{s.id} (from {format_time(spans[0, 0].item())})" for s, spans in lone.items()], 4
    )
    if len(sharing) < MIN_ARRAY_STATIONS:
        warnings.append(f"only H/V can be had of stations that share no time with another: {names}")
        return chosen
    warnings.append(
        f"left out, as sharing no time with any other station: {names}. "
        "Check the clock. For its H/V, process a station alone."
    )
    return {station: slots for station, slots in chosen.items() if station not in lone}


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
        advice = "" if patterns else f". {ADVICE}"
        raise GroundhumError(f"no channel {wanted}. The data has: {found}{advice}")
    return offered


def _usable(
    name: str, channels: frozenset[Channel], index: Index, is_alone: bool
) -> frozenset[Channel]:
    """Without sensors that ran for under half as long as another, as in a trial.

    A lone station gives only H/V, so it keeps to the sensors that give that, if any does.
    """
    seconds: dict[str, float] = {}
    for channel in channels:
        stream = index.streams[(name, *channel)]
        useful_s = stream.duration_s if stream.rate_hz >= _SLOWEST_USEFUL_HZ else 0
        seconds[channel.sensor] = max(useful_s, seconds.get(channel.sensor, 0))
    lasting = frozenset(c for c in channels if 2 * seconds[c.sensor] >= max(seconds.values()))
    whole = {sensor_of(slots) for slots in rank_sensors(name, lasting, ()) if gives_hv(slots)}
    return frozenset(c for c in lasting if c.sensor in whole) if is_alone and whole else lasting


def _from_headers(catalogue: Catalogue, recorded: Recorded, array: ArraySettings) -> Layout:
    names = sorted(recorded.channels)
    if len(names) == 1:
        return Layout((Station(names[0], 0.0, 0.0),))
    for warning in _moved(catalogue):
        raise GroundhumError(warning)
    placed = {s[0]: (h.where, h.position_m) for s, h in catalogue.headers.items() if h.position_m}
    if placed.keys() >= set(names) and len({placed[name][1] for name in names}) > 1:
        entries = (Entry(placed[name][0], name, *placed[name][1]) for name in names)
        return lay_out(Listing(tuple(entries), "metres"), "", recorded)
    listing = list_headers(catalogue.headers, names, array.coordinates)
    if listing is None:
        raise GroundhumError(
            f"the data has {len(names)} stations ({name_some(names, 4)}) but not their positions. "
            "Give a station file with --stations."
        )
    return lay_out(listing, "", recorded)


def _moved(catalogue: Catalogue) -> list[str]:
    return [
        f"{files} put station {name} at different places. Process each spread alone, or "
        "give its positions with their start and end in a station file."
        for name, files in sorted(catalogue.moved.items())[:1]
    ]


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
    """Add what channel codes and headers tell of a sensor that no station file describes."""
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
