"""Stations from StationXML, or from any inventory that ObsPy holds."""

import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from groundhum.config.channel_codes import Channel, Slots, rank_sensors, sensor_of
from groundhum.config.errors import GroundhumError
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.layout import name_some
from groundhum.config.station_files.listing import Entry, Listing, Recorded
from groundhum.config.station_files.responses import velocity_response
from groundhum.config.station_ids import find_station, safe_code, station_id
from groundhum.config.stations import Response, Sensor, check_directions
from groundhum.config.text import decode, quote, unicode_encoding
from groundhum.config.times import NEVER_YEAR, format_time

_NEVER_NS = 2**63
_SAME_PLACE_DEG = 1e-6


@dataclass(frozen=True, eq=False)
class _Epoch:
    """A channel, or a station that lists none, over a span of time. `item` is ObsPy's record."""

    channel: Channel | None
    start_ns: int
    end_ns: int
    item: Any

    def is_at(self, other: "_Epoch") -> bool:
        here, there = ((e.item.latitude, e.item.longitude) for e in (self, other))
        return math.dist(here, there) < _SAME_PLACE_DEG


def is_inventory(data: bytes) -> bool:
    """Whether a file is XML or dataless SEED."""
    head = data[:400].decode(unicode_encoding(data), errors="ignore").lstrip("\ufeff \t\r\n")
    return head.startswith("<") or bool(re.match(r"\d{6}V ", head))


def parse_inventory(data: bytes, path: Path) -> Any:
    import obspy

    if not data[:6].isdigit():
        # Editors change the encoding and leave the declaration as it was.
        text = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(data, path))
        if "<!ENTITY" in text:
            raise GroundhumError(f"{path}: StationXML must not declare entities")
        data = text.encode()
    kind = "STATIONXML" if b"FDSNStationXML" in data[:4000] else None
    try:
        with warnings.catch_warnings(action="ignore"):
            return obspy.read_inventory(io.BytesIO(data), format=kind)
    except Exception as error:  # ObsPy's readers fail in many ways.
        cause = f": {quote(error)}" if kind else ""
        raise GroundhumError(f"{path}: not readable as StationXML{cause}") from None


def list_inventory(
    inventory: Any,
    source: str,
    array: ArraySettings,
    recorded: Recorded | None = None,
    since_ns: int | None = None,
) -> Listing:
    """The stations during the recordings or, without any, those of the latest deployment.

    `since_ns` adds the deployments that ended after it.
    """
    stations = _epochs(inventory)
    if not stations:
        raise GroundhumError(f"{source}: lists no station")
    start_ns = max(min(epoch.start_ns for epoch in epochs) for epochs in stations.values())
    start_ns = start_ns if since_ns is None else min(start_ns, since_ns)
    start_ns, end_ns = (recorded.start_ns, recorded.end_ns) if recorded else (start_ns, _NEVER_NS)
    entries: list[Entry] = []
    notes, has_moved = [], False
    for name, epochs in stations.items():
        where = f"{source} station {name}"
        current = [e for e in epochs if e.start_ns < end_ns and e.end_ns > start_ns]
        in_data = find_station(name, recorded.channels) if recorded else None
        if not current:
            notes += [f"{where}: no epoch covers the data"] if in_data else []
            continue
        if recorded:
            channels = recorded.channels[in_data] if in_data else frozenset()
            offered = {e.channel for e in current if e.channel and e.channel in channels}
        else:
            last_end_ns = max(epoch.end_ns for epoch in current)
            offered = {e.channel for e in current if e.channel and e.end_ns == last_end_ns}
        slots = next(iter(rank_sensors(name, offered, array.channels)), None)
        used = [
            e for e in (current if recorded else epochs) if e.channel and e.channel in (slots or ())
        ]
        if any(e.channel and e.channel.is_numbered and e.item.azimuth is None for e in used):
            notes.append(f"{where}: no azimuths, so channel 1 is taken as north and 2 as east")
        if recorded and in_data and any(epoch.channel for epoch in current):
            notes += _undescribed(where, recorded.channels[in_data] - offered, slots)
        stays = _stays(where, name, used or current, slots)
        entries += [stay for stay in stays if stay.span[1] > start_ns]
        has_moved |= len(stays) > 1 and bool(in_data or not recorded)
    if not entries:
        raise GroundhumError(
            f"{source}: none of its stations ({name_some(sorted(stations))}) has an epoch with "
            f"data, which runs from {format_time(start_ns)} to {format_time(end_ns)}"
        )
    if not has_moved and _stood_together(entries, recorded):
        entries = [replace(entry, start_ns=None, end_ns=None) for entry in entries]
    entries, note = _share_responses(entries, recorded)
    warnings = tuple(filter(None, [*notes, note]))
    return Listing(tuple(entries), "degrees", warnings=warnings, centres_on_latest=True)


def _stood_together(entries: Sequence[Entry], recorded: Recorded | None) -> bool:
    """Whether there is a time at which all stations were in place."""
    spans = [e.span for e in entries if not recorded or find_station(e.id, recorded.channels)]
    return not spans or max(start for start, _ in spans) < min(end for _, end in spans)


def _undescribed(where: str, channels: Set[Channel], slots: Slots | None) -> list[str]:
    names = [str(c) for c in sorted(channels) if slots is None or c.sensor == sensor_of(slots)]
    return [f"{where}: does not describe {name_some(names)}, which is in the data"] if names else []


def _stays(where: str, name: str, epochs: Sequence[_Epoch], slots: Slots | None) -> list[Entry]:
    """An entry for each place at which a station stood, in order of time.

    Of channels that start together, the last one gives the position.
    """
    leading = {e.start_ns: e for e in sorted(epochs, key=lambda e: (e.start_ns, e.channel or ()))}
    runs: list[list[_Epoch]] = []
    for epoch in leading.values():
        if not runs or not epoch.is_at(runs[-1][-1]):
            runs.append([])
        runs[-1].append(epoch)
    stays = []
    for run, next_ns in zip(runs, [*(run[0].start_ns for run in runs[1:]), _NEVER_NS], strict=True):
        start_ns, item = run[0].start_ns, run[-1].item
        own = [e for e in epochs if e.start_ns < next_ns and e.end_ns > start_ns]
        end_ns = min(next_ns, max(epoch.end_ns for epoch in own))
        entry = Entry(where, name, float(item.longitude), float(item.latitude))
        if slots is not None:
            entry = replace(entry, sensors=_sensors(own, slots, where), channels=sensor_of(slots))
        end = None if end_ns == _NEVER_NS else end_ns
        stays.append(replace(entry, start_ns=start_ns or None, end_ns=end))
    return stays


def _epochs(inventory: Any) -> dict[str, list[_Epoch]]:
    stations: dict[str, list[_Epoch]] = {}
    for network in inventory:
        for station in network:
            name = station_id(safe_code(network.code), safe_code(station.code))
            for item in station.channels or [station]:
                channel = None
                if item is not station:
                    channel = Channel(safe_code(item.location_code), safe_code(item.code))
                start, end = (
                    item.start_date or station.start_date,
                    item.end_date or station.end_date,
                )
                end_ns = end.ns if end and end.year <= NEVER_YEAR else _NEVER_NS
                epoch = _Epoch(channel, start.ns if start else 0, end_ns, item)
                if epoch.start_ns < end_ns:
                    stations.setdefault(name, []).append(epoch)
    return stations


def _sensors(epochs: Sequence[_Epoch], slots: Slots, where: str) -> tuple[Sensor, ...]:
    """A sensor for each time at which a channel changes."""
    epochs = sorted(epochs, key=lambda epoch: epoch.start_ns)
    sensors: list[Sensor] = []
    for start_ns in dict.fromkeys(epoch.start_ns for epoch in epochs):
        described = []
        for slot, channel in enumerate(slots):
            own = [epoch for epoch in epochs if channel and epoch.channel == channel]
            begun = [epoch for epoch in own if epoch.start_ns <= start_ns] or own[:1]
            described.append(_describe(begun[-1].item if begun else None, slot, where))
        azimuths, dips, responses = zip(*described, strict=True)
        # A response on only some of a sensor's channels would falsify H/V.
        known = next((response for response in responses if response != Response()), Response())
        z, n, e = (known if response == Response() else response for response in responses)
        sensor = Sensor(start_ns if sensors else 0, azimuths, dips, (z, n, e))
        check_directions(sensor, all(slots[1:]), where)
        if not sensors or replace(sensors[-1], start_ns=start_ns) != sensor:
            sensors.append(sensor)
    return tuple(sensors)


def _describe(channel: Any, slot: int, where: str) -> tuple[float, float, Response]:
    """Azimuth, dip and response, which are the slot's usual ones where they are not given."""
    azimuth, dip = Sensor().azimuth_deg[slot], Sensor().dip_deg[slot]
    if channel is None:
        return azimuth, dip, Response()
    try:
        response = velocity_response(channel.response) or Response()
    except ValueError as error:
        raise GroundhumError(f"{where} channel {safe_code(channel.code)}: {error}") from None
    return (
        azimuth if channel.azimuth is None else float(channel.azimuth),
        dip if channel.dip is None else float(channel.dip),
        response,
    )


def _share_responses(entries: list[Entry], recorded: Recorded | None) -> tuple[list[Entry], str]:
    """Give the commonest response to stations with none.

    Removing a response from some stations only would put a false phase between equal sensors.
    """
    used = [e for e in entries if not recorded or find_station(e.id, recorded.channels)]
    known = Counter(e.sensors[-1].responses[0] for e in used)
    del known[Response()]
    bare = [e for e in used if set(e.sensors[-1].responses) == {Response()}]
    if not bare or not known:
        return entries, ""
    usual = known.most_common(1)[0][0]

    def filled(entry: Entry) -> Entry:
        sensors = (replace(sensor, responses=(usual, usual, usual)) for sensor in entry.sensors)
        return replace(entry, sensors=tuple(sensors)) if entry in bare else entry

    names = name_some(list(dict.fromkeys(entry.id for entry in bare)))
    note = f"no response for {names}: taking the commonest of the other stations"
    return [filled(entry) for entry in entries], note
