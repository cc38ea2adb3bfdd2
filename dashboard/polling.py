"""The few bytes that every open page polls: the state, and whether there is anything new."""

import zlib
from dataclasses import dataclass

from groundhum.daemon.status import Status
from groundhum.daemon.view import Deployment
from groundhum.dashboard.wording import duration, utc

_WAVEFORM_STEP_NS = 5 * 10**9
_STATES = {
    "ok": ("good", "Live"),
    "waiting": ("muted", "Waiting for data"),
    "warning": ("warning", "Live"),
    "error": ("bad", "Error"),
    "stopped": ("muted", "Stopped"),
}
_LONGEST_BANNER = 400


@dataclass(frozen=True)
class PollAnswer:
    """Pages are redrawn when `revision` changes, and waveforms also when `samples` does."""

    revision: str
    samples: int
    tone: str
    label: str
    age: str
    banner: str


def poll(deployment: Deployment) -> PollAnswer:
    status = deployment.status()
    if status is None:
        span_ns = deployment.span_ns()
        age = f"data until {utc(span_ns[1])} UTC" if span_ns else ""
        return PollAnswer(deployment.revision(), 0, "muted", "Recorded", age, "")
    states = [station.state for station in status.stations], [p.kind for p in status.problems]
    revision = f"{deployment.revision()} {zlib.crc32(repr(states).encode()):x}"
    ages_s = [station.age_s for station in status.stations if station.age_s is not None]
    age = f"last data {duration(min(ages_s))} ago" if ages_s else ""
    tone, label = _STATES[status.state]
    if status.state == "warning" and status.links and not any(k.connected for k in status.links):
        label = "No link"
    elif status.state == "warning" and status.results_end_ns is None:
        label = "Waiting for data"
    if status.stale and status.healthy:
        tone, label = "warning", "Stale"
    samples = (status.data_end_ns or 0) // _WAVEFORM_STEP_NS
    return PollAnswer(revision, samples, tone, label, age, _banner(status)[:_LONGEST_BANNER])


def _banner(status: Status) -> str:
    lines = [p.message for p in status.problems if p.kind == "link" or p.severity == "error"]
    if status.stale and status.results_end_ns is not None:
        lines.insert(0, f"These results are stale: they end at {utc(status.results_end_ns)} UTC.")
    return " ".join(lines)
