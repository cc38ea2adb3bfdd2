"""What `groundhum check` finds out before any data is recorded."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from groundhum.config.channel_codes import Channel, Slots
from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import Server
from groundhum.config.settings import Settings
from groundhum.config.station_files.layout import name_some
from groundhum.config.station_ids import find_station, normal_id, same_station
from groundhum.config.stations import Station
from groundhum.config.times import format_time, to_ns
from groundhum.daemon.seedlink.probe import Offer, OfferedStream, probe
from groundhum.daemon.store.retention import folder_bytes
from groundhum.daemon.streams.channels import choose_sensors, sensor_warnings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.array.response import array_limits
from groundhum.processing.array.rings import choose_rings

_EXAMPLE_VELOCITIES_M_S = (150, 300, 600)
# The server's list does not give sample rates. These are usual for SEED's band codes.
_USUAL_RATES_HZ = {"C": 500, "D": 500, "F": 1000, "G": 1000}
_DEFAULT_RATE_HZ = 100
_COMPRESSED_BYTES_PER_SAMPLE = 2.5
_LAGGING_NS = 600 * 10**9
_PROBE_TIMEOUT_S = 10


@dataclass(frozen=True)
class Part:
    """One heading of the report. The daemon cannot do its job while there are `problems`."""

    title: str
    lines: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()


def without_excluded(plan: Plan) -> Plan:
    """The plan with only the stations that enter the analysis."""
    excluded = {name for name, fix in plan.settings.corrections.items() if fix.exclude}
    kept = [n for n, name in enumerate(plan.station_ids) if name not in excluded]
    stations = tuple(plan.stations[number] for number in kept)
    return replace(plan, stations=stations, geometry=Geometry(plan.geometry.positions_m[kept]))


def layout_part(plan: Plan, warnings: Sequence[str] = ()) -> Part:
    """Which wavelengths and depths the stations resolve."""
    lines = [f"{len(plan.stations)} stations: {name_some(plan.station_ids, 12)}"]
    if not plan.is_array:
        problem = (
            f"too few stations: {len(plan.stations)}, and an array needs {MIN_ARRAY_STATIONS}. "
            "For H/V alone, use groundhum process."
        )
        return Part("Layout", tuple(lines), tuple(warnings), (problem,))
    limits = array_limits(plan.geometry)
    shortest, longest = limits.shortest_wavelength_m, limits.longest_wavelength_m
    shallowest, deepest = limits.depth_range_m
    rings = choose_rings(plan.geometry, plan.settings.mspac.rings_m)
    radii = [f"{_round(ring.inner_m)}-{_round(ring.outer_m)} m" for ring in rings]
    lines += [
        f"spacing: least {_round(limits.min_spacing_m)} m, mean {_round(limits.mean_spacing_m)} m, "
        f"aperture {_round(limits.max_spacing_m)} m",
        f"array response: k_min {limits.k_min:.3g} rad/m, k_max {limits.k_max:.3g} rad/m",
        f"wavelengths resolved: {_round(shortest)} to {_round(longest)} m",
        *(
            f"  at {velocity} m/s, that is {_round(velocity / longest)} "
            f"to {_round(velocity / shortest)} Hz"
            for velocity in _EXAMPLE_VELOCITIES_M_S
        ),
        f"depths resolved: about {_round(shallowest)} to {_round(deepest)} m",
        f"rings: {', '.join(radii) or 'none'}",
    ]
    notes = list(warnings)
    if limits.collinear:
        notes.append(
            "the stations lie on a line, which cannot tell a wave's velocity from its direction. "
            "Move some of them off the line."
        )
    if deepest < 30:
        notes.append(
            f"Vs30 needs wavelengths of 60 m: widen the array to about "
            f"{_round(limits.max_spacing_m * 30 / deepest)} m"
        )
    return Part("Layout", tuple(lines), tuple(notes))


def analysis_part(plan: Plan) -> Part:
    analysis = plan.settings.analysis
    lines = (
        f"band: {plan.frequency_hz[0]:.3g} to {plan.frequency_hz[-1]:.3g} Hz, "
        f"{len(plan.frequency_hz)} frequencies",
        f"windows: {plan.window_s:g} s, one every {plan.step_ns / 1e9:g} s",
        f"velocities searched: {analysis.min_velocity_m_s:g} to {analysis.max_velocity_m_s:g} m/s",
        f"f-k methods: {', '.join(plan.settings.fk.methods) or 'none'}",
    )
    return Part("Analysis", lines)


def server_part(settings: Settings, stations: Sequence[Station]) -> tuple[Part, list[Channel]]:
    """Asks each server what it has. Also returns the channels that would be recorded."""
    servers = settings.seedlink.servers
    if not servers:
        advice = 'no server to read from. Under [seedlink], set servers = ["HOST:PORT"].'
        return Part("Servers", (), (advice,)), []
    with ThreadPoolExecutor(min(len(servers), 32)) as pool:
        answers = list(pool.map(_ask, servers))
    lines, problems = [], []
    streams: list[OfferedStream] = []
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
        count = "does not list its" if answer.streams is None else len(answer.streams)
        lines.append(
            f"{server.address}: {answer.software}, protocol {answer.protocol}, {count} streams"
        )
        streams += [
            stream
            for stream in answer.streams or ()
            if not names or any(same_station(name, stream.station) for name in names)
        ]
    offered: dict[str, dict[Channel, OfferedStream]] = {}
    for stream in streams:
        offered.setdefault(stream.station, {})[Channel(stream.location, stream.channel)] = stream
    served, missing = [], []
    for station in stations:
        name = find_station(station.id, offered)
        if name is None:
            missing.append(station.id)
        elif sensors := choose_sensors(station, offered[name], settings.array.channels):
            served.append(_Served(station, name, sensors[0], offered[name]))
        else:
            has = name_some([str(channel) for channel in sorted(offered[name])])
            problems.append(f"{name} has no channel that can be used. The server offers {has}.")
    if missing and all(isinstance(a, Offer) and a.streams is not None for a in answers):
        has = name_some(sorted(offered)) or "no station"
        problems.append(f"unknown station {name_some(missing)}: the server offers {has}")
    for one in served:
        until = f", until {format_time(one.end_ns)}" if one.end_ns else ""
        lines.append(f"  {one.name}: {' '.join(map(str, one.channels))}{until}")
    part = Part("Servers", tuple(lines), tuple(_stream_warnings(settings, served)), tuple(problems))
    return part, [channel for one in served for channel in one.channels]


def _ask(server: Server) -> Offer | str:
    try:
        return probe(server, _PROBE_TIMEOUT_S)
    except GroundhumError as error:
        return str(error)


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


def disk_part(plan: Plan, folder: Path, channels: Sequence[Channel]) -> Part:
    """How much disk the daemon will take. `channels` is empty where no server has told them."""
    buffer, daemon = plan.settings.buffer, plan.settings.daemon
    rates_hz = [_USUAL_RATES_HZ.get(channel.code[:1], _DEFAULT_RATE_HZ) for channel in channels]
    samples_per_s = sum(rates_hz) or 3 * len(plan.stations) * _DEFAULT_RATE_HZ
    hourly_mb = samples_per_s * 3600 * _COMPRESSED_BYTES_PER_SAMPLE / 1e6
    hours = min(buffer.max_age_hours, buffer.max_size_mb / hourly_mb)
    most_mb = buffer.max_size_mb + daemon.results_max_mb
    existing = next(parent for parent in (folder, *folder.parents) if parent.exists())
    if not existing.is_dir():
        return Part("Disk", (), problems=(f"cannot keep data in {folder}: {existing} is a file",))
    free_mb = (shutil.disk_usage(existing).free + folder_bytes(folder)) / 1e6
    lines = (
        f"folder: {folder}, with room for {_round(free_mb)} MB",
        f"waveforms: about {_round(hours * hourly_mb)} MB for {_round(hours)} hours, if there are "
        f"{samples_per_s} samples a second; at most {buffer.max_size_mb:g} MB",
        f"results: at most {daemon.results_max_mb:g} MB, for {daemon.history_days:g} days",
        f"in all: at most {most_mb:g} MB",
    )
    advice = "the disk may fill. Lower buffer.max_size_mb or daemon.results_max_mb."
    return Part("Disk", lines, (advice,) if free_mb < most_mb else ())


def _round(value: float) -> str:
    """Three significant figures, with no exponent."""
    return f"{float(f'{value:.3g}'):.10g}"
