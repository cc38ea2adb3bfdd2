"""Is the array healthy, what is the answer so far, and can we pack up?"""

import math
from dataclasses import replace

import numpy as np

from groundhum.dashboard.figures import curves
from groundhum.dashboard.figures.hv import array_hv_chart, station_hv_chart
from groundhum.dashboard.markup import Tag, stat, table, tag
from groundhum.dashboard.pages.ground import vs30_stat
from groundhum.dashboard.pages.health import station_health
from groundhum.dashboard.pages.page import Card, choice, without_results
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import NO_VALUE, count, duration, number
from groundhum.processing.results.curves import Curve, Dispersion, Reason
from groundhum.processing.results.findings import Finding
from groundhum.processing.results.record import Results

_MOST_NAMED = 3


def cards(selection: Selection) -> list[Card]:
    results = selection.results
    health = _health(selection)
    if results is None:
        waiting = [Card("health", "Array health", health, width=12)] if selection.status else []
        return [without_results(selection), *waiting]
    top = [
        Card("health", "Is the array healthy?", health, width=4),
        Card("answer", "What is the answer so far?", _answer(results), width=4),
        Card("convergence", "Can we pack up?", _convergence(selection, results), width=4),
    ]
    findings = Card("findings", "Findings", _findings(selection, results), width=12)
    if results.dispersion is None:
        alone = len(results.station_ids) == 1
        chart = station_hv_chart(results, 0) if alone else array_hv_chart(results)
        return [*top, Card("hv", "H/V", chart, width=12), findings]
    quality = _quality(selection, results.dispersion)
    return [*top, *_curves(selection, results, results.dispersion), findings, *quality]


def _curves(selection: Selection, results: Results, dispersion: Dispersion) -> list[Card]:
    y = choice(selection, "y", "Vertical axis", {"velocity": "Velocity", "slowness": "Slowness"})
    x = choice(
        selection, "x", "Horizontal axis", {"frequency": "Frequency", "wavelength": "Wavelength"}
    )
    plane = curves.Plane(y.value == "slowness", x.value == "wavelength")
    truth = selection.deployment.truth()
    chart = curves.dispersion_chart(dispersion, results.wavefield, truth, plane)
    caption = "Fundamental modes with 95% intervals. Faint points are not valid."
    if not curves.has_data(dispersion.love):
        if curves.has_data(dispersion.rayleigh):
            caption += " Love waves need horizontal channels from at least three stations."
        return [Card("dispersion", "Dispersion", chart, caption, 12, (y, x))]
    return [
        Card("dispersion", "Dispersion", chart, caption, 8, (y, x)),
        Card(
            "love-fraction",
            "Love fraction",
            curves.fraction_chart(dispersion, truth),
            "Love waves' share of the horizontal power.",
            width=4,
        ),
    ]


def _quality(selection: Selection, dispersion: Dispersion) -> list[Card]:
    wanted = selection.deployment.settings.analysis.precision
    named = [(name, getattr(dispersion, wave)) for name, wave in curves.WAVES]
    named.append(("Love fraction", dispersion.love_fraction))
    rows = [
        (
            name,
            curves.valid_band(dispersion.frequency_hz, curve.valid) or "nowhere",
            _reasons(curve),
        )
        for name, curve in named
    ]
    return [
        Card("precision", "Precision", curves.precision_chart(dispersion, wanted)),
        Card("validity", "Validity", table(("Curve", "Valid", "Points that are not valid"), rows)),
    ]


def _reasons(curve: Curve) -> Tag:
    codes, counts = np.unique(curve.reason[~curve.valid], return_counts=True)
    ranked = sorted(zip(counts, codes, strict=True), reverse=True)
    return tag(
        "div.wraps", ", ".join(f"{Reason(code).words}\u00a0({n})" for n, code in ranked) or "none"
    )


def _verdict(tone: str, headline: str, *lines: Tag | str) -> Tag:
    return tag("div", tag(f"div.verdict.{tone}", headline), *(tag("p.line", x) for x in lines))


def _health(selection: Selection) -> Tag:
    stations = station_health(selection)
    unwell = [station for station in stations if station.level != "healthy"]
    problems = selection.status.problems if selection.status else ()
    problems = tuple(problem for problem in problems if problem.kind != "station")
    lines = [f"{station.id}: {station.reason}" for station in unwell[:_MOST_NAMED]]
    if len(unwell) > _MOST_NAMED:
        lines.append(f"and {len(unwell) - _MOST_NAMED} more: see Array")
    if selection.results is None:
        lines = [problem.message for problem in problems] + lines
        sending = sum(station.level == "healthy" for station in stations)
        return _verdict("muted", f"{sending} of {count(len(stations), 'station')} sending", *lines)
    if any(finding.kind == "velocity_change" for finding in selection.results.findings):
        lines.append("The ground's velocity has changed: see History")
    if any(finding.kind in ("bearing", "mirror") for finding in selection.results.findings):
        lines.append("The sensors' axes are not the station file's: see Findings")
    serious = any(problem.severity == "error" for problem in problems)
    if problems and (serious or not unwell):
        kinds = ", ".join(dict.fromkeys(problem.kind for problem in problems))
        return _verdict(
            "bad" if serious else "warning", "Needs attention", f"Problem: {kinds}", *lines
        )
    if unwell:
        healthy = len(stations) - len(unwell)
        return _verdict(
            "warning" if healthy else "bad",
            f"{healthy} of {count(len(stations), 'station')} healthy",
            *lines,
        )
    used = np.mean([station.used for station in stations])
    summary = f"{count(len(stations), 'station')}, {used:.0%} of their windows used"
    return _verdict("good", "Yes", summary, *lines)


def _answer(results: Results) -> Tag:
    f0_hz = results.hv.f0_hz
    absent = "no clear H/V peak" if results.hv.windows.any() else "no H/V"
    stats = [stat("f₀", number(f0_hz, "Hz"), "H/V peak" if f0_hz > 0 else absent)]
    if dispersion := results.dispersion:
        curve = dispersion.love_fraction
        band = curves.valid_band(dispersion.frequency_hz, curve.valid)
        value = f"{np.median(curve.value[curve.valid]):.2f}" if band else NO_VALUE
        stats += [vs30_stat(results.site), stat("Love fraction", value, band or "none valid")]
    return tag("div.stats", *stats)


def _convergence(selection: Selection, results: Results) -> Tag:
    convergence = results.convergence
    if convergence is None:
        reliable = sum(peak.reliable for peak in results.hv.peaks)
        line = f"The H/V peak meets SESAME's reliability criteria at {count(reliable, 'station')}."
        done = reliable == len(results.hv.peaks)
        return _verdict("good" if done else "warning", "Yes" if done else "Not yet", line)
    lines: list[Tag | str] = []
    for name, wave in curves.WAVES:
        if not curves.has_data(getattr(results.dispersion, wave)):
            continue
        band = getattr(convergence, wave)
        within = (
            f"from {band.low_hz:.3g} to {band.high_hz:.3g} Hz" if band.low_hz > 0 else "nowhere"
        )
        text = f": within {100 * convergence.precision:g}% {within}"
        lines.append(tag("span", tag(f"b.{wave}", name), text))
    lines.append(f"From {duration(convergence.recorded_s)} of data.")
    if convergence.state == "converged":
        return _verdict("good", "Yes, converged", *lines)
    span_ns = selection.deployment.span_ns()
    if selection.horizon != "all" and span_ns and span_ns[0] < results.start_ns:
        lines[-1] = f"{lines[-1]} Choose the horizon All to use the whole record."
    if convergence.state == "waiting":
        return _verdict("muted", "Too early to tell", *lines)
    if not math.isfinite(convergence.remaining_s):
        advice = "More time with these sources will not widen it. Try another layout or hour."
        return _verdict("warning", "The band is under an octave", *lines, advice)
    return _verdict("warning", f"About {duration(max(convergence.remaining_s, 120))} more", *lines)


def _findings(selection: Selection, results: Results) -> Tag:
    problems = selection.status.problems if selection.status else ()
    items = [
        tag(
            f"div.finding.{'bad' if problem.severity == 'error' else 'warning'}",
            tag("div", tag("b", problem.kind.capitalize()), tag("p", problem.message)),
        )
        for problem in problems
    ]
    # A station's findings share one fix, which is shown with the last of them.
    last = {finding.fix: finding for finding in results.findings}
    items += [_finding(f if last[f.fix] is f else replace(f, fix="")) for f in results.findings]
    return tag("div.findings", *items) if items else tag("p.note", "Nothing to report.")


def _finding(finding: Finding) -> Tag:
    kind = finding.kind.replace("_", " ")
    title = f"{finding.station}: {kind}" if finding.station else kind.capitalize()
    left_out = (
        tag("span.chip.bad", "partly left out" if finding.spared else "left out")
        if finding.left_out
        else None
    )
    fix = tag("div", tag("div.note", "In the site's TOML"), tag("pre", finding.fix))
    return tag(
        f"div.finding.{'bad' if finding.left_out else 'warning'}",
        tag("div", tag("b", title), left_out, tag("p", finding.message)),
        fix if finding.fix else None,
    )
