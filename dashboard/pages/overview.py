"""Is the array healthy, what is the answer so far, and can we pack up?"""

from dataclasses import replace

import numpy as np

from groundhum.daemon.export.stakeout import STATIONS_FILE
from groundhum.dashboard.figures import curves
from groundhum.dashboard.figures.array import position_axes
from groundhum.dashboard.figures.chart import Chart, Series
from groundhum.dashboard.figures.hv import array_hv_chart, station_hv_chart
from groundhum.dashboard.figures.setups import own_curves
from groundhum.dashboard.markup import Tag, stat, table, tag
from groundhum.dashboard.pages.ground import vs30_stat
from groundhum.dashboard.pages.health import station_health
from groundhum.dashboard.pages.page import Card, choice, without_results
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import NO_VALUE, count, duration, finding_name, number
from groundhum.processing.planning.advice import advise
from groundhum.processing.results.advice import Advice, Proposal
from groundhum.processing.results.curves import Convergence, Curve, Dispersion, Reason
from groundhum.processing.results.findings import Finding
from groundhum.processing.results.record import Results

_MOST_NAMED = 3
_MOST_LABELS = 20
_TONES = {
    "reached": "good",
    "unverified": "muted",
    "wait": "warning",
    "move": "warning",
    "blocked": "bad",
}
#: These problems of the status only repeat the findings.
_FROM_FINDINGS = ("finding", "change")


def cards(selection: Selection) -> list[Card]:
    results = selection.results
    health = _health(selection)
    if results is None:
        waiting = [Card("health", "Array health", health, width=12)] if selection.status else []
        return [without_results(selection), *waiting]
    advice = advise(results, selection.deployment.settings)
    top = [
        Card("health", "Is the array healthy?", health, width=4),
        Card("answer", "What is the answer so far?", _answer(results), width=4),
        Card("convergence", "Can we pack up?", _pack_up(selection, results, advice), width=4),
        *_next_setup(selection, results, advice.proposal),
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
    if results.setups:
        chart = replace(chart, series=own_curves(results.setups, plane) + chart.series)
        caption += " Large open marks are each set-up's own valid points."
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
    absent = "no H/V peak" if results.hv.windows.any() else "no H/V"
    verdict = f"{'clear' if results.hv.f0_clear else 'unclear'} H/V peak"
    stats = [stat("f₀", number(f0_hz, "Hz"), verdict if f0_hz > 0 else absent)]
    if dispersion := results.dispersion:
        curve = dispersion.love_fraction
        band = curves.valid_band(dispersion.frequency_hz, curve.valid)
        value = f"{np.median(curve.value[curve.valid]):.2f}" if band else NO_VALUE
        stats += [vs30_stat(results.site), stat("Love fraction", value, band or "none valid")]
    return tag("div.stats", *stats)


def _pack_up(selection: Selection, results: Results, advice: Advice) -> Tag:
    lines: list[Tag | str] = [f"Target: {advice.target}.", *advice.reasons]
    if convergence := results.convergence:
        lines += _precise_bands(convergence)
        where = " in the latest set-up" if results.setups else ""
        lines.append(f"{duration(convergence.recorded_s)} of data{where}.")
    span_ns = selection.deployment.span_ns()
    is_part = selection.horizon != "all" and span_ns and span_ns[0] < results.start_ns
    if is_part and advice.state != "reached":
        lines.append("Choose the averaging period All to use the whole record.")
    return _verdict(_TONES[advice.state], advice.headline, *lines)


def _precise_bands(convergence: Convergence) -> list[Tag]:
    lines = []
    for name, wave in curves.WAVES:
        if (band := getattr(convergence, wave)).low_hz > 0:
            text = f": within {100 * convergence.precision:g}% "
            text += f"from {band.low_hz:.3g} to {band.high_hz:.3g} Hz"
            lines.append(tag("span", tag(f"b.{wave}", name), text))
    return lines


def _next_setup(selection: Selection, results: Results, proposal: Proposal | None) -> list[Card]:
    if proposal is None:
        return []
    now_m, next_m = (results.setups or (results,))[-1].positions_m, proposal.positions_m
    names = tuple(name.rpartition(".")[2] for name in proposal.station_ids)
    series = (
        Series("Now", now_m[:, 0], now_m[:, 1], "second", "points", symbol="circle-open"),
        Series(
            "Next",
            next_m[:, 0],
            next_m[:, 1],
            shape="points",
            symbol="triangle-up",
            size=11,
            notes=proposal.station_ids,
            labels=names if len(names) <= _MOST_LABELS else (),
        ),
    )
    chart = Chart(*position_axes(next_m), series, frame="map")
    header, *rows = proposal.stakes()
    source = f"/api/v1/{STATIONS_FILE}" if selection.status else STATIONS_FILE
    caption = (
        f"{proposal.station_ids[0]} stays. Tape and azimuth are from it, clockwise from north. "
        f"The station file is {source}."
    )
    return [
        Card("next-layout", "Next set-up", chart, f"{proposal.words}."),
        Card("next-stakes", "Stake-out", table(header, rows), caption),
    ]


def _findings(selection: Selection, results: Results) -> Tag:
    problems = selection.status.problems if selection.status else ()
    items = [
        tag(
            f"div.finding.{'bad' if problem.severity == 'error' else 'warning'}",
            tag("div", tag("b", problem.kind.capitalize()), tag("p", problem.message)),
        )
        for problem in problems
        if problem.kind not in _FROM_FINDINGS
    ]
    # A station's findings share one fix, which is shown with the last of them.
    last = {finding.fix: finding for finding in results.findings}
    items += [_finding(f if last[f.fix] is f else replace(f, fix="")) for f in results.findings]
    return tag("div.findings", *items) if items else tag("p.note", "Nothing to report.")


def _finding(finding: Finding) -> Tag:
    kind = finding_name(finding.kind)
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
