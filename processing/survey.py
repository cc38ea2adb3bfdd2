"""The results of a site from those of its set-ups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundhum.config.times import format_time
from groundhum.processing.block import BlockSums, without_positions
from groundhum.processing.dispersion.pair_fit import Measurement
from groundhum.processing.estimate import Analysis, analyse, analyse_setups
from groundhum.processing.hv.estimate import joined_hv
from groundhum.processing.results.curves import Ground
from groundhum.processing.results.findings import Finding, Quality
from groundhum.processing.results.record import Results
from groundhum.processing.setups.agreement import disagreements, on_frequencies, without_disputes
from groundhum.processing.setups.planned import PlannedSetup
from groundhum.processing.validity.convergence import convergence, recorded_seconds
from groundhum.processing.validity.curves import curves_of
from groundhum.processing.validity.surface_waves import NOT_SURFACE_WAVES

Analysed = tuple[PlannedSetup, Analysis]

# Stations closer than this, on the scale of any resonance, are one point of H/V.
_SAME_POINT_M = 0.5


def analyse_each(
    setups: Sequence[tuple[PlannedSetup, Sequence[BlockSums]]], ground: Ground | None = None
) -> list[Analysed]:
    """Those that hold a window. Their `ground` is fitted to them all, unless it is given."""
    used = [(setup, blocks) for setup, blocks in setups if blocks]
    given = [
        (setup.plan, blocks if setup.placed else list(map(without_positions, blocks)))
        for setup, blocks in used
    ]
    analyses = (
        analyse_setups(given, ground)
        if len(used) > 1
        else [analyse(*each, ground) for each in given]
    )
    return [(setup, analysis) for (setup, _), analysis in zip(used, analyses, strict=True)]


def ground_of(analysed: Sequence[Analysed]) -> Ground | None:
    """The latest that any has."""
    return next((each.ground for _, each in reversed(analysed) if each.ground), None)


def measurements_of(analysed: Sequence[Analysed]) -> list[Measurement]:
    return [each.measurement for _, each in analysed if each.measurement]


def site_results(analysed: Sequence[Analysed], findings: tuple[Finding, ...] = ()) -> Results:
    """The set-ups are in order of time, and `findings` concern them all. See `Results`."""
    setups = [replace(each.results, placed=setup.placed, site=None) for setup, each in analysed]
    latest = setups[-1]
    if len(setups) == 1:
        return replace(latest, findings=(*findings, *latest.findings))
    points = _points(setups)
    arrays = [setup for setup in setups if setup.dispersion is not None]
    site = replace(
        arrays[-1] if arrays else latest,
        start_ns=min(setup.start_ns for setup in setups),
        end_ns=max(setup.end_ns for setup in setups),
        windows=sum(setup.windows for setup in setups),
        station_ids=tuple(name for _, rows in points for name in rows.values()),
        positions_m=np.concatenate([setup.positions_m[list(rows)] for setup, rows in points]),
        quality=_quality(points),
        findings=(*findings, *disagreements(setups), *_own_findings(setups)),
        hv=joined_hv([(setup.hv, list(rows)) for setup, rows in points]),
        setups=tuple(setups),
        placed=latest.placed,
    )
    fitted = [(setup.plan, each) for setup, each in analysed if each.measurement]
    if not fitted:
        return site
    curves, (plan, last) = curves_of(measurements_of(analysed), ground_of(analysed)), fitted[-1]
    recorded_s = recorded_seconds(plan, last.results.windows)
    dispersion = without_disputes(curves.dispersion, setups)
    ellipticity = arrays[-1].hv.ellipticity
    if ellipticity is not None and (own := arrays[-1].dispersion) is not None:
        ellipticity = on_frequencies(ellipticity, own.frequency_hz, dispersion.frequency_hz)
    # One set-up's body waves do not speak for the site.
    others = tuple(finding for finding in site.findings if finding.kind != NOT_SURFACE_WAVES)
    return replace(
        site,
        findings=others + curves.findings,
        hv=replace(site.hv, ellipticity=ellipticity),
        dispersion=dispersion,
        wavefield=curves.wavefield,
        convergence=convergence(curves, plan.settings.analysis.precision, recorded_s),
    )


def with_ground(results: Results, measurements: Sequence[Measurement], ground: Ground) -> Results:
    """With the site's curves, and the verdict on its waves, as a newer ground has them."""
    curves = curves_of(measurements, ground)
    others = tuple(finding for finding in results.findings if finding.kind != NOT_SURFACE_WAVES)
    dispersion = without_disputes(curves.dispersion, results.setups)
    return replace(
        results,
        dispersion=dispersion,
        wavefield=curves.wavefield,
        findings=others + curves.findings,
    )


def _points(setups: Sequence[Results]) -> list[tuple[Results, dict[int, str]]]:
    """Latest first: each set-up, with a name for those of its stations that add a point."""
    points = []
    seen: dict[str, list[complex]] = {}
    for number, setup in reversed(list(enumerate(setups, 1))):
        rows = {}
        for row, name in enumerate(setup.station_ids):
            place = complex(*setup.positions_m[row]) if setup.placed else complex(np.nan)
            places = seen.setdefault(name, [])
            is_new = not any(abs(place - other) < _SAME_POINT_M for other in places)
            if setup is setups[-1] or (is_new and setup.placed):
                rows[row] = f"{name}@{number}" if places else name
                places.append(place)
        points += [(setup, rows)] * bool(rows)
    return points


def _quality(points: list[tuple[Results, dict[int, str]]]) -> Quality:
    frequency_hz = np.unique(np.concatenate([setup.quality.frequency_hz for setup, _ in points]))
    parts = [
        (on_frequencies(setup.quality, setup.quality.frequency_hz, frequency_hz), list(rows))
        for setup, rows in points
    ]
    return replace(
        parts[0][0],
        **{
            name: np.concatenate([getattr(part, name)[rows] for part, rows in parts])
            for name, value in vars(parts[0][0]).items()
            if value is not None
            and parts[0][0].__dataclass_fields__[name].metadata["axes"][:1] == ("station",)
            and all(getattr(part, name) is not None for part, _ in parts)
        },
    )


def _own_findings(setups: Sequence[Results]) -> list[Finding]:
    """The latest set-up's, and what the others add, worded so as not to blame a station now."""
    findings = list(setups[-1].findings)
    known = {(finding.station, finding.kind) for finding in findings}
    for number, setup in enumerate(setups[:-1], 1):
        for finding in setup.findings:
            if setup.placed and (finding.station, finding.kind) not in known:
                message = f"Set-up {number}, from {format_time(setup.start_ns)}: {finding.message}"
                station = finding.station and f"{finding.station}@{number}"
                findings.append(
                    replace(finding, station=station, message=message, fix="", left_out=False)
                )
    return findings
