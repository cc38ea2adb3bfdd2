"""The array checks its own stations, each against the majority."""

from collections.abc import Iterable

import numpy as np

from groundhum.config.sections.corrections import Correction
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.numerics.arrays import Flags, Floats
from groundhum.processing.results.findings import GROUPS, WINDOW_STATES, Finding, Quality
from groundhum.processing.sensor_checks.faults import Faults, whole_turns
from groundhum.processing.sensor_checks.frames import Frames, find_frames
from groundhum.processing.sensor_checks.levels import Levels, find_levels
from groundhum.processing.sensor_checks.links import FEWEST_WINDOWS, near_links
from groundhum.processing.sensor_checks.timing import find_timing
from groundhum.processing.spectra.cross import Coherency

_GAP, _FLAT = (WINDOW_STATES.index(state) for state in ("gap", "flat"))


def check_stations(plan: Plan, coherency: Coherency, quality: Quality) -> tuple[Finding, ...]:
    """The faults that remain after the corrections in force. Silent where evidence is thin.

    Two stations under a quarter wavelength apart must record nearly the same motion, whatever the
    ground and the sources. Levels are compared first, then the horizontal axes, then signs and
    clocks, since each of these faults would pass for one of the next.
    """
    corrections = plan.settings.corrections
    faults = [Faults(name, corrections.get(name, Correction())) for name in plan.station_ids]
    azimuth_deg = plan.settings.array.rotation_deg + np.array(
        [
            station.sensors[-1].azimuth_deg[1] + fault.correction.rotation_deg
            for station, fault in zip(plan.stations, faults, strict=True)
        ]
    )
    _check_recording(faults, quality)
    vertical, horizontal = (near_links(plan, coherency, group) for group in range(2))
    positions_m = plan.geometry.centred_m
    levels = find_levels(coherency, quality, (vertical, horizontal), azimuth_deg, positions_m)
    enough = quality.windows.sum(axis=1) - quality.windows[:, _GAP] >= FEWEST_WINDOWS
    for number, fault in enumerate(faults):
        if enough[number] and not fault.found:
            _check_levels(fault, levels, number)

    # Unequal gains of north and east would pass for a turn.
    sound = np.array([not fault.correction.exclude for fault in faults])
    even = levels.scaled[:, 1] == levels.scaled[:, 2]
    vertical, horizontal = vertical.among(sound), horizontal.among(sound & even)
    frames = find_frames(horizontal, positions_m)
    timing = find_timing(plan, vertical, horizontal.turned(frames.matrices))
    for number, fault in enumerate(faults):
        _check_axes(fault, frames, timing.reversed[:, number], azimuth_deg, number)
        if timing.offset_s[number]:
            fault.mistimed(float(timing.offset_s[number]))
    left_out = _leave_out(faults, quality)
    return tuple(
        finding
        for fault, out in zip(faults, left_out, strict=True)
        for finding in fault.findings(bool(out))
    )


def _check_recording(faults: list[Faults], quality: Quality) -> None:
    recorded = quality.windows.sum(axis=1) - quality.windows[:, _GAP]
    others_record = recorded.max() >= FEWEST_WINDOWS
    has_power = np.isfinite(quality.power_density).sum(axis=2) > 0
    for number, fault in enumerate(faults):
        flat = quality.windows[number, _FLAT]
        if flat >= FEWEST_WINDOWS and 2 * flat > recorded[number]:
            fault.flat(flat / recorded[number], has_power[number])
        elif recorded[number] == 0 and others_record and not fault.correction.exclude:
            fault.silent()


def _check_levels(fault: Faults, levels: Levels, number: int) -> None:
    ratio, scaled = levels.ratio[number], levels.scaled[number]
    if levels.incoherent[number].any():
        fault.incoherent(levels.incoherent[number], ratio)
    elif (scaled & ~levels.flat[number]).any():
        fault.other_response(scaled, ratio)
    elif scaled.any():
        fault.scaled(scaled, ratio)


def _check_axes(
    fault: Faults, frames: Frames, reversed_: Flags, azimuth_deg: Floats, number: int
) -> None:
    """Put a mirror image and a half turn into the terms of the sensor's own channels."""
    channels = np.array([reversed_[0], False, False])
    turn_deg = whole_turns(frames.turn_deg[number] + 180 * reversed_[1])
    if frames.mirrored[number]:
        turn_deg = whole_turns(turn_deg - 2 * azimuth_deg[number])
        channels[1 if abs(turn_deg) > 90 else 2] = True
    elif reversed_.all():
        channels[1:] = True
    turn_deg = whole_turns(turn_deg + 180 * channels[1])
    if channels.any():
        fault.reversed(channels)
    if abs(turn_deg) > min(frames.limit_deg[number], 90):
        fault.turned(turn_deg, maybe_mirrored=not frames.handed)


def _leave_out(faults: list[Faults], quality: Quality) -> Flags:
    """Faulty stations, as long as a majority and an array remain. A wrong gain harms least."""
    contributes = np.isfinite(quality.power_density).sum(axis=(1, 2)) > 0
    room = min((contributes.sum() - 1) // 2, contributes.sum() - MIN_ARRAY_STATIONS)
    left_out = ~contributes
    kinds = [{kind for kind, *_ in fault.found} for fault in faults]
    faulty = [number for number in np.flatnonzero(contributes) if kinds[number]]
    faulty.sort(key=lambda number: kinds[number] <= {"gain", "dead"})
    left_out[faulty[: max(room, 0)]] = True
    return left_out


def left_out_by(plan: Plan, findings: Iterable[Finding]) -> Flags:
    """(station, group): those that a finding takes out of the analysis."""
    out = np.zeros((len(plan.stations), len(GROUPS)), dtype=np.bool_)
    for finding in findings:
        if finding.left_out:
            stations = [finding.concerns(station) for station in plan.station_ids]
            out |= np.outer(stations, [group != finding.spared for group in GROUPS])
    return out
