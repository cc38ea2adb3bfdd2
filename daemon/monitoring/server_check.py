"""What `groundhum check` finds out from the servers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from groundhum.config.channel_codes import Channel, Slots
from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import Server
from groundhum.config.settings import Settings
from groundhum.config.station_files.layout import name_some
from groundhum.config.station_ids import find_station, normal_id, same_station
from groundhum.config.stations import Station
from groundhum.config.times import format_time, to_ns
from groundhum.daemon.monitoring.preflight import Part
from groundhum.daemon.seedlink.link import network_advice, selector_warning
from groundhum.daemon.seedlink.listing import OfferedStream
from groundhum.daemon.seedlink.probe import Offer, probe
from groundhum.daemon.streams.channels import choose_sensors, sensor_warnings

_LAGGING_NS = 600 * 10**9
_PROBE_TIMEOUT_S = 10


def server_part(settings: Settings, stations: Sequence[Station]) -> tuple[Part, list[Channel]]:
    """Asks each server what it has. Also returns the channels that would be recorded."""
    servers = settings.seedlink.servers
    if not servers:
        advice = 'no server to read from. Under [seedlink], set servers = ["HOST:PORT"].'
        return Part("Servers", (), (advice,)), []
    with ThreadPoolExecutor(min(len(servers), 32)) as pool:
        answers = list(pool.map(lambda server: _ask(server, stations), servers))
    lines, warnings, problems = [], [], []
    streams: list[OfferedStream] = []
    offers: list[Offer] = []
    for server, answer in zip(servers, answers, strict=True):
        names = [normal_id(name) for name in server.stations]
        problems += [
            f"{server.address}: unknown station {name}, which is not in the station file"
            for name in names
            if not any(same_station(name, station.id) for station in stations)
        ]
        if isinstance(answer, str):
            problems.append(answer)
            continue
        offers.append(answer)
        lines.append(f"{server.address}: {_describe(answer)}")
        problems += [f"{server.address}: {selector_warning(s)}" for s in answer.refused_selectors]
        if answer.sends_backlog is False:
            warnings.append(
                f"{server.address} sends no backlog on a request by time, so an outage may leave a "
                "gap. SeisComP's seedlink needs stream_check and window_extraction."
            )
        streams += [
            stream
            for stream in answer.streams or answer.heard
            if stream.station not in answer.refused_stations
            and (not names or any(same_station(name, stream.station) for name in names))
        ]
    offered: dict[str, dict[Channel, OfferedStream]] = {}
    for stream in streams:
        offered.setdefault(stream.station, {})[Channel(stream.location, stream.channel)] = stream
    served, missing, alone = [], [], len(stations) == 1
    for station in stations:
        name = find_station(station.id, offered)
        if name is None:
            missing.append(station.id)
        elif sensors := choose_sensors(station, offered[name], settings.array.channels, alone):
            served.append(_Served(station, name, sensors[0], offered[name]))
        else:
            has = name_some([str(channel) for channel in sorted(offered[name])])
            problems.append(f"{name} has no channel that can be used. The server offers {has}.")
    if missing and len(offers) == len(servers):
        faults, doubts = _explain(missing, offers, sorted(offered))
        problems, warnings = problems + faults, warnings + doubts
    for one in served:
        until = f", until {format_time(one.end_ns)}" if one.end_ns else ""
        lines.append(f"  {one.name}: {' '.join(map(str, one.channels))}{until}")
    warnings += _stream_warnings(settings, served)
    part = Part("Servers", tuple(lines), tuple(warnings), tuple(problems))
    return part, [channel for one in served for channel in one.channels]


def _ask(server: Server, stations: Sequence[Station]) -> Offer | str:
    names = [normal_id(name) for name in server.stations]
    own = [s.id for s in stations if not names or any(same_station(n, s.id) for n in names)]
    try:
        return probe(server, _PROBE_TIMEOUT_S, own)
    except GroundhumError as error:
        return str(error)


def _describe(offer: Offer) -> str:
    mode = " in uni-station mode" if offer.uni_station else ""
    count = len(offer.streams or ()) + len(offer.unselected)
    streams = (
        f"{count} streams" if count else f"does not list its streams, {len(offer.heard)} heard"
    )
    return f"{offer.software}, protocol {offer.protocol}{mode}, {streams}"


def _explain(
    missing: list[str], offers: list[Offer], offered: list[str]
) -> tuple[list[str], list[str]]:
    """Problems and warnings for the stations of which no stream was found."""

    def is_among(station: str, names: Iterable[str]) -> bool:
        return any(same_station(station, name) for name in names)

    problems, silent = [], []
    unknown: list[str] = []
    refused: list[str] = []
    unlisted = [offer for offer in offers if not (offer.streams or offer.unselected)]
    for station in missing:
        unselected = [s for o in offers for s in o.unselected if same_station(station, s.station)]
        listed = is_among(station, (s.station for o in offers for s in o.streams or ()))
        if unselected and not listed:
            has = name_some([str(Channel(s.location, s.channel)) for s in unselected])
            problems.append(f"the selectors match no channel of {station}, which has {has}")
        elif any(not is_among(station, offer.refused_stations) for offer in unlisted):
            silent.append(station)
        else:
            (refused if unlisted or listed else unknown).append(station)
    if unknown:
        has = name_some(offered) or "no station"
        problems.append(f"unknown station {name_some(unknown)}: the server offers {has}")
    if refused:
        problems.append(f"the server refuses {name_some(refused)}{network_advice(refused)}")
    doubts = [f"no stream of {name_some(silent)} is listed, and none came in {_PROBE_TIMEOUT_S} s"]
    # A server that will not list may be slow to fill a record. One whose list is empty has nothing.
    if silent and not offered and all(offer.streams is not None for offer in unlisted):
        return problems + doubts, []
    return problems, doubts if silent else []


@dataclass(frozen=True)
class _Served:
    """A station under the servers' name for it, with what they offer and what would be used."""

    station: Station
    name: str
    slots: Slots
    offered: Mapping[Channel, OfferedStream]

    @property
    def channels(self) -> list[Channel]:
        return [channel for channel in self.slots if channel]

    @property
    def end_ns(self) -> int:
        """0 where the server does not say."""
        return min(self.offered[channel].end_ns or 0 for channel in self.channels)


def _stream_warnings(settings: Settings, served: Sequence[_Served]) -> Iterator[str]:
    sensors = [(one.station, one.slots, one.offered) for one in served]
    yield from sensor_warnings(sensors, settings.array.channels)
    newest_ns = max((one.end_ns for one in served), default=0)
    if late := [one.name for one in served if 0 < one.end_ns < newest_ns - _LAGGING_NS]:
        yield f"over 10 minutes behind the other stations: {name_some(late)}"
    if bare := [one.name for one in served if "." in one.name and "." not in one.station.id]:
        yield (
            f"results will name {name_some(bare, 3)} without the network, as the station file "
            f'does. To include it, set network = "{bare[0].partition(".")[0]}" under [array].'
        )
    starts = [one.offered[channel].start_ns for one in served for channel in one.channels]
    oldest_ns, start = min(filter(None, starts), default=0), settings.seedlink.start
    if start and to_ns(start) < oldest_ns - _LAGGING_NS:
        yield f"seedlink.start is before the oldest data, of {format_time(oldest_ns)}"
