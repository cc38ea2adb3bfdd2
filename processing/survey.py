"""The results of a site from those of its set-ups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundhum.config.times import format_time
from groundhum.processing.hv.estimate import joined_hv
from groundhum.processing.results.findings import Finding, Quality
from groundhum.processing.results.record import Results
from groundhum.processing.setups.combined import combined_curves, disagreements, on_frequencies

# Stations closer than this, on the scale of any resonance, are one point of H/V.
_SAME_POINT_M = 0.5


def site_results(setups: Sequence[Results], findings: tuple[Finding, ...] = ()) -> Results:
    """`setups` are in order of time, and `findings` concern them all. See `Results`."""
    latest = setups[-1]
    if len(setups) == 1:
        return replace(latest, findings=(*findings, *latest.findings)) if findings else latest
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
    if not arrays:
        return site
    dispersion, wavefield = combined_curves(arrays)
    ellipticity = arrays[-1].hv.ellipticity
    if ellipticity is not None and (own := arrays[-1].dispersion) is not None:
        ellipticity = on_frequencies(ellipticity, own.frequency_hz, dispersion.frequency_hz)
    hv = replace(site.hv, ellipticity=ellipticity)
    return replace(site, dispersion=dispersion, wavefield=wavefield, hv=hv)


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
