"""Stations from StationXML, or from any inventory that ObsPy holds."""

import io
import math
import re
import time
import warnings
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from groundhum.config.channel_codes import Channel, Slots, preference, rank_sensors, sensor_of
from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_APERTURE_M
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.layout import METRES_PER_DEGREE, name_some
from groundhum.config.station_files.listing import Entry, Listing, Recorded
from groundhum.config.station_files.sensors import Warn, describe_sensors, share_responses
from groundhum.config.station_ids import find_station, safe_code, station_id
from groundhum.config.text import quote, unicode_encoding, xml_text
from groundhum.config.times import NEVER_YEAR, format_time

_NEVER_NS = 2**63
_SAME_PLACE_DEG = 1e-6
# Sensors that were closed within an hour of each other were closed together.
_SAME_END_NS = 3600 * 10**9
# Vaults and post holes reach about this far: a quarter wavelength at 10 Hz in soft soil.
_BOREHOLE_M = 5.0
# No borehole is deeper; ObsPy writes 123456 for a depth or elevation that it does not know.
_DEEPEST_M = 13_000.0


@dataclass(frozen=True, eq=False)
class _Epoch:
    """A channel, or a station that lists none, over a span of time. `item` is ObsPy's record."""

    channel: Channel | None
    start_ns: int
    end_ns: int
    item: Any

    @property
    def is_fast(self) -> bool:
        """Whether it samples at 10 Hz or more, as SEED's bands from B up do."""
        code = self.channel.code.upper() if self.channel else ""
        return len(code) != 3 or code[0] not in "MLVURPTQ"

    def is_in(self, slots: Slots | None) -> bool:
        return self.channel is not None and self.channel in (slots or ())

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
        text = xml_text(data, path)
        if "<!ENTITY" in text:
            raise GroundhumError(f"{path}: StationXML must not declare entities")
        data = text.encode()
    kind = "STATIONXML" if b"FDSNStationXML" in data[:4000] else None
    try:
        with warnings.catch_warnings(action="ignore"):
            return obspy.read_inventory(io.BytesIO(data), format=kind)
    except Exception as error:  # ObsPy's readers fail in many ways.
        cause = f": {quote(error)}" if kind else ", GPX or KML. Save the positions as CSV."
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
    notes: dict[str, list[str]] = {}
    has_moved = False
    for name, epochs in stations.items():
        current = [e for e in epochs if e.start_ns < end_ns and e.end_ns > start_ns]
        in_data = find_station(name, recorded.channels) if recorded else None
        channels = recorded.channels[in_data] if recorded and in_data else frozenset()
        remarks: list[str] = []
        if current:
            offered = [e for e in current if e.channel in channels] if recorded else current
            slots = _choose(name, offered, array.channels, not recorded, remarks.append)
            used = [e for e in (current if recorded else epochs) if e.is_in(slots)]
            if any(e.channel and e.channel.is_numbered and e.item.azimuth is None for e in used):
                remarks.append("no azimuths, so channel 1 is taken as north and 2 as east")
            if any(epoch.channel for epoch in current):
                remarks += _undescribed(channels - {e.channel for e in offered}, slots)
            where = f"{source} station {name}"
            stays = _stays(where, name, used or current, slots, remarks.append, not recorded)
            entries += [
                stay
                for stay in stays
                if stay.span[1] > start_ns and (recorded or _is_near(stay, stays[-1]))
            ]
            first_ns = min(epoch.start_ns for epoch in used or current)
            has_moved |= stays[-1].span[0] > first_ns and bool(in_data or not recorded)
        elif in_data:
            remarks.append("no epoch covers the data")
        for remark in dict.fromkeys(remarks):
            notes.setdefault(remark, []).append(name)
    if not entries:
        raise GroundhumError(
            f"{source}: none of its stations ({name_some(sorted(stations))}) has an epoch with "
            f"data, which runs from {format_time(start_ns)} to {format_time(end_ns)}"
        )
    if not has_moved and _stood_together(entries, recorded):
        entries = [replace(entry, start_ns=None, end_ns=None) for entry in entries]
    warnings = [f"{source} station {name_some(names)}: {note}" for note, names in notes.items()]
    entries = share_responses(entries, recorded, warnings.append)
    return Listing(tuple(entries), "degrees", warnings=tuple(warnings), centres_on_latest=True)


def _choose(
    name: str, epochs: Sequence[_Epoch], patterns: Sequence[str], is_live: bool, warn: Warn
) -> Slots | None:
    """The best sensor that stands at the surface and, for a live array, is still in service."""
    ranked = rank_sensors(name, (e.channel for e in epochs if e.channel), patterns)
    own = {slots: [epoch for epoch in epochs if epoch.is_in(slots)] for slots in ranked}
    # A state-of-health or long-period channel outlives sensors, and is no stand-in for them.
    ranked = [slots for slots in ranked if any(e.is_fast for e in own[slots])] or ranked
    if not ranked:
        return None
    best = ranked[0]
    if is_live:
        now_ns = time.time_ns()
        ranked = [s for s in ranked if any(e.start_ns <= now_ns for e in own[s])] or ranked
        ends = {slots: max(epoch.end_ns for epoch in own[slots]) for slots in ranked}
        moment_ns = min(now_ns, max(ends.values()) - _SAME_END_NS)
        ranked = [slots for slots in ranked if ends[slots] > moment_ns]
        if best in ends and best not in ranked:
            warn(f"{_label(best)} has ended, so {_label(ranked[0])} is used")
    latest = {slots: max(own[slots], key=lambda epoch: epoch.start_ns).item for slots in ranked}
    depths = dict(zip(ranked, _depths(list(latest.values())), strict=True))

    def wanted(slots: Slots) -> int:
        return min(preference(name, channel, patterns) or 0 for channel in slots if channel)

    surface_m = min(depths.values()) + _BOREHOLE_M
    chosen = min(ranked, key=lambda slots: (wanted(slots), max(depths[slots], surface_m)))
    if depths[chosen] > _BOREHOLE_M:
        warn(f"{_label(chosen)} is {depths[chosen]:g} m deep, but is analysed as at the surface")
    return chosen


def _label(slots: Slots) -> str:
    return sensor_of(slots).lstrip(".")


def _depths(channels: Sequence[Any]) -> list[float]:
    """Some files give a borehole's depth only as a lower elevation; 0 there means unknown."""
    top_m = max((float(c.elevation) for c in channels if c.elevation), default=0.0)
    depths = [max(abs(float(c.depth or 0)), top_m - float(c.elevation or top_m)) for c in channels]
    return [depth if depth < _DEEPEST_M else 0.0 for depth in depths]


def _is_near(first: Entry, second: Entry) -> bool:
    """Whether two places can be of one site. An earlier site is no part of a live array."""
    east = ((first.x - second.x + 180) % 360 - 180) * math.cos(math.radians(first.y))
    return math.hypot(east, first.y - second.y) * METRES_PER_DEGREE < MAX_APERTURE_M / 2


def _stood_together(entries: Sequence[Entry], recorded: Recorded | None) -> bool:
    """Whether there is a time at which all stations were in place."""
    spans = [e.span for e in entries if not recorded or find_station(e.id, recorded.channels)]
    return not spans or max(start for start, _ in spans) < min(end for _, end in spans)


def _undescribed(channels: Set[Channel], slots: Slots | None) -> list[str]:
    names = [str(c) for c in sorted(channels) if slots is None or c.sensor == sensor_of(slots)]
    return [f"does not describe {name_some(names)}, which is in the data"] if names else []


def _stays(
    where: str, name: str, epochs: Sequence[_Epoch], slots: Slots | None, warn: Warn, is_live: bool
) -> list[Entry]:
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
            by_slot = [[(e.start_ns, e.item) for e in own if c and e.channel == c] for c in slots]
            try:
                sensors = describe_sensors(by_slot, where, warn, is_live)
            except GroundhumError:
                if not is_live or run is runs[-1]:
                    raise
                warn(f"the epochs before {format_time(next_ns)} have faults: passed over")
                continue
            entry = replace(entry, sensors=sensors, channels=sensor_of(slots))
        end = None if end_ns == _NEVER_NS else end_ns
        stays.append(replace(entry, start_ns=start_ns or None, end_ns=end))
    return stays


def _epochs(inventory: Any) -> dict[str, list[_Epoch]]:
    """By station; only those of ground motion, where it has any."""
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
    return {
        name: [e for e in epochs if e.channel and e.channel.slot is not None] or epochs
        for name, epochs in stations.items()
    }
