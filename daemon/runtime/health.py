"""From what the daemon observes to its problems and its state. Nothing here reads a clock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from groundhum.daemon.status import ESSENTIAL_STAGES, Problem, Status, duration

#: Records of a slow channel can take this long to fill.
SILENT_AFTER_S = 120.0
_NAMED = 5


@dataclass(frozen=True)
class Trouble:
    """What `Status` has no field for. Texts are empty while all is well."""

    stalled: str = ""
    write_error: str = ""
    clock: str = ""
    low_on_disk: bool = False


def station_state(end_ns: int | None, age_s: float, reach_ns: int | None, wait_s: float) -> str:
    """`age_s` is the time since it last sent new samples, or since the start if it has not."""
    if end_ns is None:
        return "waiting"
    limit_s = max(SILENT_AFTER_S, wait_s)
    behind_s = 0 if reach_ns is None else (reach_ns - end_ns) / 1e9
    if age_s > limit_s or (behind_s > limit_s and age_s > wait_s):
        return "silent"
    return "behind" if behind_s > limit_s else "live"


def judge(status: Status, trouble: Trouble, uptime_s: float, stale_after_s: float) -> Status:
    """`status` with its `stale`, `problems` and `state` filled in. Errors come first."""
    status = replace(status, stale=(status.results_age_s or 0) > stale_after_s)
    found = _problems(status, trouble, uptime_s, stale_after_s)
    problems = tuple(sorted(found, key=lambda problem: problem.severity))
    state = "waiting" if status.results_end_ns is None else "ok"
    return replace(status, problems=problems, state=problems[0].severity if problems else state)


def _problems(
    status: Status, trouble: Trouble, uptime_s: float, stale_after_s: float
) -> Iterator[Problem]:
    if trouble.stalled:
        yield Problem("error", "stage", f"{trouble.stalled}. Restart the daemon.")
    if trouble.write_error:
        yield Problem("error", "disk", f"The buffer cannot be written: {trouble.write_error}.")
    elif trouble.low_on_disk:
        message = (
            f"The disk has {status.disk_free_bytes / 1e6:.0f} MB left. Free some space, or lower "
            "buffer.max_size_mb and daemon.results_max_mb."
        )
        yield Problem("warning", "disk", message)
    for stage in status.stages:
        if stage.error:
            severity = "error" if stage.name in ESSENTIAL_STAGES else "warning"
            message = f"The {stage.name} stage failed and will be tried again: {stage.error}."
            yield Problem(severity, "stage", message)
    for link in status.links:
        if link.reconnects and not link.connected:
            message = f"{link.server} is unreachable ({link.error.rstrip('.')}). Retrying."
            yield Problem("warning", "link", message)
    yield from _station_problems(status, uptime_s)
    if status.stale:
        message = f"The results are stale: no new data for {duration(status.results_age_s)}."
        yield Problem("warning", "stale", message)
    elif status.results_end_ns is None and uptime_s > stale_after_s:
        yield Problem("warning", "stale", f"No usable window in {duration(uptime_s)}.")
    if status.lag_s > 2 * stale_after_s:
        message = f"Catching up: {duration(status.lag_s)} of data are still to be analysed."
        yield Problem("warning", "behind", message)
    if trouble.clock:
        yield Problem("warning", "clock", trouble.clock)


def _station_problems(status: Status, uptime_s: float) -> Iterator[Problem]:
    words = {"silent": "No new data from", "behind": "Only old data from"}
    if uptime_s > SILENT_AFTER_S:
        words["waiting"] = "Nothing yet from"
    for state, opening in words.items():
        if ids := [station.id for station in status.stations if station.state == state]:
            more = f" and {len(ids) - _NAMED} more" if len(ids) > _NAMED else ""
            yield Problem("warning", "station", f"{opening} {', '.join(ids[:_NAMED])}{more}.")
