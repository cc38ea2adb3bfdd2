"""Results in a few lines, for a terminal."""

import math

from groundhum.config.settings import Settings
from groundhum.config.times import format_time
from groundhum.daemon.export.site import describe_site
from groundhum.daemon.export.stakeout import DRAWING_FILE, STATIONS_FILE, stake_lines
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.planning.advice import advise
from groundhum.processing.results.advice import Advice
from groundhum.processing.results.hv import HvResults
from groundhum.processing.results.record import Results


def describe(results: Results, settings: Settings | None = None) -> str:
    """With `settings`, it ends with the advice for their target."""
    count = len(results.station_ids)
    places = f"{count} station{'s' * (count != 1)}"
    if results.setups:
        places = f"{len(results.setups)} set-ups on {count} point{'s' * (count != 1)}"
    lines = [
        f"{places}, {results.windows} windows, "
        f"{format_time(results.start_ns)} to {format_time(results.end_ns)}",
        *_curves(results),
        *_resonance(results.hv),
    ]
    if results.site is not None:
        lines.append(describe_site(results.site))
    for finding in results.findings:
        lines.append(f"Finding: {finding.message}")
        lines += [f"    {line}" for line in finding.fix.splitlines()]
    return "\n".join(lines + (_advice(advise(results, settings)) if settings else []))


def _advice(advice: Advice) -> list[str]:
    first, *rest = advice.lines
    lines = [f"Can we pack up? {first}", *(f"    {line}" for line in rest)]
    if advice.proposal:
        lines += stake_lines(advice.proposal)
        lines.append(f"    {STATIONS_FILE} is the station file for it, and {DRAWING_FILE} the map.")
    return lines


def _curves(results: Results) -> list[str]:
    dispersion = results.dispersion
    if dispersion is None and not results.placed:
        return ["H/V only: the latest data have no positions."]
    if dispersion is None:
        return [f"H/V only: dispersion curves need at least {MIN_ARRAY_STATIONS} stations."]
    lines = []
    for name, curve, form in (
        ("Rayleigh", dispersion.rayleigh, "{:.0f} to {:.0f} m/s"),
        ("Love", dispersion.love, "{:.0f} to {:.0f} m/s"),
        ("Love fraction", dispersion.love_fraction, "{:.2f} to {:.2f}"),
    ):
        hz, values = dispersion.frequency_hz[curve.valid], curve.value[curve.valid]
        if len(hz):
            found = form.format(values.min(), values.max())
            lines.append(f"{name}: {len(hz)} valid points, {hz[0]:.3g} to {hz[-1]:.3g} Hz, {found}")
        else:
            lines.append(f"{name}: no valid point; dispersion.csv gives the reasons")
    return lines


def _resonance(hv: HvResults) -> list[str]:
    recording = [peak for peak, windows in zip(hv.peaks, hv.windows, strict=True) if windows]
    if not recording:
        return ["H/V: none, since no station has three usable components"]
    if len(recording) > 1:
        return _shared_resonance(hv, len(recording))
    (peak,) = recording
    if math.isfinite(peak.f0_hz):
        first = f"H/V: f0 {peak.f0_hz:.3g} Hz, amplitude {peak.amplitude:.1f} ({peak.verdict})"
    else:
        first = f"H/V: no f0 ({peak.note})"
    return [
        first,
        *(
            f"    peak at {each.frequency_hz:.3g} Hz, amplitude {each.amplitude:.1f} "
            f"({each.verdict})"
            for each in peak.every
            if each.f0_hz != peak.f0_hz and peak.others
        ),
    ]


def _shared_resonance(hv: HvResults, recording: int) -> list[str]:
    if math.isfinite(hv.f0_hz):
        clear = sum(peak.clear for peak in hv.f0_peaks)
        first = (
            f"H/V: {hv.f0_words}, at {len(hv.f0_peaks)} of {recording} stations, clear at {clear}"
        )
    else:
        first = "H/V: no f0, since no resonance is shared by most stations"
    others = [
        each
        for peak in hv.peaks
        for each in peak.every
        if math.isfinite(each.f0_hz) and each is not peak.resonance_near(hv.f0_hz)
    ]
    if not others:
        return [first]
    low, high = (f"{edge(peak.f0_hz for peak in others):.3g}" for edge in (min, max))
    where = f"at {low} Hz" if low == high else f"from {low} to {high} Hz"
    return [
        first,
        f"    other peaks of single stations: {len(others)} {where}, "
        f"{sum(peak.clear for peak in others)} clear; summary.json lists them",
    ]
