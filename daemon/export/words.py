"""Results in a few lines, for a terminal."""

import math

from groundhum.config.times import format_time
from groundhum.daemon.export.site import describe_site
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.results.record import Results


def describe(results: Results) -> str:
    count = len(results.station_ids)
    lines = [
        f"{count} station{'s' * (count != 1)}, {results.windows} windows, "
        f"{format_time(results.start_ns)} to {format_time(results.end_ns)}",
        *_curves(results),
        _resonance(results),
    ]
    if results.site is not None:
        lines.append(describe_site(results.site))
    for finding in results.findings:
        lines.append(f"Finding: {finding.message}")
        lines += [f"    {line}" for line in finding.fix.splitlines()]
    return "\n".join(lines)


def _curves(results: Results) -> list[str]:
    dispersion = results.dispersion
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


def _resonance(results: Results) -> str:
    if math.isfinite(results.hv.f0_hz):
        return f"H/V: f0 {results.hv.f0_hz:.3g} Hz"
    if not results.hv.windows.any():
        return "H/V: none, since no station has three usable components"
    if len(results.hv.peaks) == 1:
        return f"H/V: no f0 ({results.hv.peaks[0].note})"
    return "H/V: no resonance that most stations share; summary.json has each one's peak"
