"""From what the daemon observes to its problems and its state. Nothing here reads a clock."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from groundhum.daemon.status import ESSENTIAL_STAGES, Problem, Status, duration
from groundhum.processing.results.findings import Finding

#: Records of a slow channel can take this long to fill.
SILENT_AFTER_S = 120.0
STATION_WORDS = {
    "silent": "No new data from",
    "behind": "Only old data from",
    "waiting": "Nothing yet from",
}
#: How long an array may give no valid curve: longer than a quiet night if it has given one before,
#: and else the whole live averaging period, after which waiting adds no more data to it.
_NO_CURVE_AGAIN_S, _NO_CURVE_EVER_S = 12 * 3600.0, 3600.0
#: A GNSS receiver that sleeps to save power locks again within this time.
_UNLOCKED_S = 6 * 3600.0
#: Kinds of finding. A velocity change and an unlocked clock are problems of their own kinds.
_NO_FAULTS = ("velocity_change", "clock_unlocked", "calibration", "carried")
_ARRAY_FAULTS = ("mirror", "moved", "unmoved", "edited", "unreadable_edit", "setups_disagree")
_NAMED = 5


@dataclass(frozen=True)
class Trouble:
    """What `Status` has no field for. Texts are empty while all is well.

    `findings` are the live estimate's, and `others` the problems that were judged elsewhere.
    """

    stalled: str = ""
    write_error: str = ""
    clock: str = ""
    low_on_disk: bool = False
    findings: tuple[Finding, ...] = ()
    others: tuple[Problem, ...] = ()


def is_fault(finding: Finding) -> bool:
    """Whether someone should act on it. A machine tone or a calibration pulse is only a fact."""
    # A station named with "@" is one of an earlier set-up, where nothing can be mended now.
    if finding.kind in _NO_FAULTS or "@" in finding.station:
        return False
    return bool(finding.station or finding.fix or finding.left_out or finding.kind in _ARRAY_FAULTS)


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more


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
            yield Problem(severity, "stage", message, stage.name)
    for link in status.links:
        if link.reconnects and not link.connected:
            message = f"{link.server} is unreachable ({link.error.rstrip('.')}). Retrying."
            yield Problem("warning", "link", message, link.server)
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
    if ids := [each.id for each in status.stations if (each.unlocked_s or 0) > _UNLOCKED_S]:
        message = (
            f"No clock lock for over {duration(_UNLOCKED_S)} at {listed(ids)}. Check the GNSS."
        )
        yield Problem("warning", "clock", message, "unlocked")
    if status.archive and status.archive.error:
        message = f"The archive cannot be written: {status.archive.error.rstrip('.')}."
        yield Problem("warning", "archive", message)
    yield from _result_problems(status, trouble.findings)
    yield from trouble.others
    for address in status.messages:
        if address.error:
            message = f"{address.address} takes no messages: {address.error}."
            yield Problem("warning", "notify", message, address.address)


def _station_problems(status: Status, uptime_s: float) -> Iterator[Problem]:
    for state, opening in STATION_WORDS.items():
        ids = [station.id for station in status.stations if station.state == state]
        if ids and (state != "waiting" or uptime_s > SILENT_AFTER_S):
            yield Problem("warning", "station", f"{opening} {listed(ids)}.", state)


def _result_problems(status: Status, findings: Sequence[Finding]) -> Iterator[Problem]:
    for left_out, opening in ((True, "Left out for a finding"), (False, "In use with a finding")):
        names = {
            f"{finding.station or 'the array'} ({finding.kind.replace('_', ' ')})": None
            for finding in findings
            if is_fault(finding) and finding.left_out == left_out
        }
        if names:
            yield Problem("warning", "finding", f"{opening}: {listed(list(names))}.", opening)
    for finding in findings:
        if finding.kind == "velocity_change":
            yield Problem("warning", "change", finding.message)
    if status.no_curve_s >= (_NO_CURVE_AGAIN_S if status.had_curve else _NO_CURVE_EVER_S):
        message = (
            f"No valid Rayleigh curve from the last {duration(status.no_curve_s)} of data. "
            "The reason column of dispersion.csv says why."
        )
        yield Problem("warning", "curve", message)
