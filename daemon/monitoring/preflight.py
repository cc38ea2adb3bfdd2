"""What `groundhum check` finds out before any data is recorded."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from groundhum.config.channel_codes import Channel
from groundhum.config.sections.buffer import USUAL_RATE_HZ, mb_per_hour
from groundhum.config.settings import Settings
from groundhum.config.station_files.layout import name_some
from groundhum.daemon.archive.sds import archive_bytes
from groundhum.daemon.monitoring.notifier import try_addresses
from groundhum.daemon.store.retention import folder_bytes
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.array.response import array_limits
from groundhum.processing.array.rings import choose_rings

_EXAMPLE_VELOCITIES_M_S = (150, 300, 600)
# The server's list does not give sample rates. These are usual for SEED's band codes.
_USUAL_RATES_HZ = {"C": 500, "D": 500, "F": 1000, "G": 1000}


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


def disk_part(plan: Plan, folder: Path, channels: Sequence[Channel]) -> Part:
    """How much disk the daemon will take. `channels` is empty where no server has told them."""
    buffer, daemon = plan.settings.buffer, plan.settings.daemon
    samples_per_s = _samples_per_s(plan, channels)
    hourly_mb = mb_per_hour(samples_per_s)
    hours = buffer.hours_kept(samples_per_s)
    most_mb = buffer.max_size_mb + daemon.results_max_mb
    if not (existing := _nearest_existing(folder)).is_dir():
        return Part("Disk", (), problems=(f"cannot keep data in {folder}: {existing} is a file",))
    free_mb = shutil.disk_usage(existing).free / 1e6
    # The service's folder is closed to other users.
    with suppress(PermissionError):
        free_mb += folder_bytes(folder) / 1e6
    lines = [
        f"folder: {folder}, with room for {_round(free_mb)} MB",
        f"waveforms: about {_round(hours * hourly_mb)} MB for {_round(hours)} hours, if there are "
        f"{samples_per_s} samples a second; at most {buffer.max_size_mb:g} MB",
        f"results: at most {daemon.results_max_mb:g} MB, for {daemon.history_days:g} days",
        f"in all: at most {most_mb:g} MB",
    ]
    if plan.settings.archive.path is None:
        lines.append(buffer.retention_note(samples_per_s))
    advice = "the disk may fill. Lower buffer.max_size_mb or daemon.results_max_mb."
    return Part("Disk", tuple(lines), (advice,) if free_mb < most_mb else ())


def archive_part(plan: Plan, channels: Sequence[Channel]) -> Part:
    """How long the archive keeps raw data. Empty where there is none."""
    root, limit_mb = plan.settings.archive.path, plan.settings.archive.max_size_mb
    if root is None:
        return Part("Archive", ())
    if not (existing := _nearest_existing(root)).is_dir():
        return Part("Archive", (), problems=(f"archive.path {root}: {existing} is a file",))
    daily_mb = 24 * mb_per_hour(_samples_per_s(plan, channels))
    room_mb = shutil.disk_usage(existing).free / 1e6
    with suppress(PermissionError):
        room_mb += archive_bytes(root) / 1e6
    lines = [
        f"folder: {root}, with room for {_round(room_mb)} MB; about {_round(daily_mb)} MB a day"
    ]
    warnings = []
    if limit_mb is None or limit_mb > room_mb:
        lines.append(
            f"raw data are kept for good, until the disk is full after about "
            f"{_round(room_mb / daily_mb)} days. New data are then no longer archived."
        )
    else:
        lines.append(
            f"raw data are kept for about {_round(max(limit_mb / daily_mb, 1))} days, then deleted "
            f"to stay within {limit_mb:g} MB"
        )
    if limit_mb and limit_mb > room_mb:
        warnings.append("the disk fills before archive.max_size_mb is reached")
    if limit_mb and limit_mb < 2 * daily_mb:
        warnings.append(
            "archive.max_size_mb is under two days: the day before may be deleted early"
        )
    if not os.access(existing, os.W_OK):
        warnings.append(f"this user cannot write to {existing}. The daemon's user has to.")
    return Part("Archive", tuple(lines), tuple(warnings))


def notify_part(settings: Settings, name: str, send: bool) -> Part:
    """Whether the addresses are understood, and with `send` whether a message reaches them."""
    errors = try_addresses(settings.notify, name, send=send)
    success = "a trial message was sent" if send else "understood; --notify sends a trial message"
    lines = tuple(f"{label}: {success}" for label, error in errors.items() if not error)
    problems = tuple(f"{label}: {error}" for label, error in errors.items() if error)
    return Part("Messages", lines, problems=problems)


def _samples_per_s(plan: Plan, channels: Sequence[Channel]) -> int:
    rates_hz = [_USUAL_RATES_HZ.get(channel.code[:1], USUAL_RATE_HZ) for channel in channels]
    return sum(rates_hz) or 3 * len(plan.stations) * USUAL_RATE_HZ


def _nearest_existing(path: Path) -> Path:
    return next(parent for parent in (path, *path.parents) if os.access(parent, os.F_OK))


def _round(value: float) -> str:
    """Three significant figures, with no exponent."""
    return f"{float(f'{value:.3g}'):.10g}"
