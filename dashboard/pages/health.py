"""How each station is doing, from its link, its windows and the findings."""

from dataclasses import dataclass

from groundhum.dashboard.selection import Selection

#: Each level's colour and symbol, from best to worst.
LEVELS = {
    "healthy": ("good", "triangle-up"),
    "warning": ("warning", "diamond"),
    "left out": ("bad", "x"),
    "no data": ("muted", "circle-open"),
}
_LEAST_USED = 0.5


@dataclass(frozen=True)
class StationHealth:
    """`used` is the share of the averaging period's windows that were analysed, NaN before any."""

    id: str
    level: str
    reason: str
    used: float


def station_health(selection: Selection) -> list[StationHealth]:
    """In the order of the plan's stations."""
    results, status = selection.results, selection.status
    links = {station.id: station.state for station in status.stations} if status else {}
    counts = dict(zip(results.station_ids, results.quality.windows, strict=True)) if results else {}
    health = []
    for name in selection.deployment.plan.station_ids:
        findings = [f for f in results.findings if f.concerns(name)] if results else []
        kinds = ", ".join(dict.fromkeys(finding.kind.replace("_", " ") for finding in findings))
        windows = counts.get(name)
        used = float(windows[0] / max(windows.sum(), 1)) if windows is not None else float("nan")
        link = links.get(name, "live")
        if link in ("silent", "waiting"):
            level, reason = "no data", "silent" if link == "silent" else "nothing received yet"
        elif any(finding.left_out for finding in findings):
            level, reason = "left out", kinds
        elif used == 0:
            level, reason = "no data", "no usable window"
        elif findings or link == "behind":
            level, reason = "warning", kinds or "behind the others"
        elif used < _LEAST_USED:
            level, reason = "warning", f"only {used:.0%} of windows usable"
        else:
            level, reason = "healthy", ""
        health.append(StationHealth(name, level, reason, used))
    return health
