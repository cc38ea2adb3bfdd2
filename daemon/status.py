"""What a running daemon says of its links, stations and stages.

Fields that end in `_ns` are UTC: `started_ns` and `updated_ns` by the wall clock, the others in
data time. Ages are counted on the monotonic clock, so a jump of the wall clock does not move them.
"""

import json
from dataclasses import asdict, dataclass
from typing import Self

from groundhum.config.times import format_time

#: From best to worst. "waiting" is before the first estimate, while nothing else is wrong.
STATES = ("ok", "waiting", "warning", "error", "stopped")
#: "waiting" has never sent anything, "behind" sends old data, "silent" has stopped sending.
STATION_STATES = ("live", "behind", "silent", "waiting")
STATION_FLAGS = ("time_questionable", "calibration", "clipping")
ESSENTIAL_STAGES = ("watch", "window", "estimate", "block", "store")
STAGES = (
    *ESSENTIAL_STAGES,
    "fk",
    "analysis",
    "retention",
    "publish",
    "horizons",
    "history",
    "change",
    "view",
    "inversion",
)


@dataclass(frozen=True)
class LinkStatus:
    """One SeedLink server. `error` is why the last attempt ended, while not connected."""

    server: str
    connected: bool
    error: str = ""
    reconnects: int = 0
    records: int = 0
    bad_records: int = 0


@dataclass(frozen=True)
class StationStatus:
    """`age_s` is the time since new samples last arrived. Counts are since the daemon's start.

    `windows` follows `WINDOW_STATES`; `gaps` counts runs of blocks in which it missed windows.
    `missing_s` is the length of the gaps in its samples that ended within the last day.
    The rest is what its digitiser says, if it does: the timing quality in percent, the data time
    since its clock was last locked, and which of `STATION_FLAGS` its newest records carry.
    """

    id: str
    state: str
    end_ns: int | None = None
    age_s: float | None = None
    gaps: int = 0
    windows: tuple[int, ...] = ()
    missing_s: float = 0.0
    timing_quality: int | None = None
    unlocked_s: float | None = None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class StageStatus:
    """`error` is empty unless the last run failed or hung. `shed` counts runs skipped for speed."""

    name: str
    runs: int = 0
    errors: int = 0
    shed: int = 0
    last_s: float = 0.0
    total_s: float = 0.0
    error: str = ""


@dataclass(frozen=True)
class ArchiveStatus:
    """`lost_minutes` counts those that have left the buffer unarchived, since the start."""

    size_bytes: int
    error: str
    waiting_minutes: int
    lost_minutes: int


@dataclass(frozen=True)
class MessageStatus:
    """One of `notify.urls`, by a label that hides it. `error` is why the last attempt failed."""

    address: str
    sent: int = 0
    waiting: int = 0
    error: str = ""


@dataclass(frozen=True)
class Problem:
    """`severity` is "warning" or "error". `kind` is one of `PROBLEMS`.

    `subject` tells it from others of its kind, and stays the same while its message changes.
    """

    severity: str
    kind: str
    message: str
    subject: str = ""


PROBLEMS = (
    *("link", "station", "stale", "behind", "stage", "disk", "clock"),
    *("finding", "change", "curve", "lost", "archive", "notify"),
)


@dataclass(frozen=True)
class Status:
    """`state` is one of `STATES`, and `problems` says why it is not "ok".

    `data_end_ns` is how far the array's data reach, and `lag_s` how much of them is still to be
    analysed. `results_age_s` is the time since the estimate last took in new data; `stale` is true
    once that is too long for the estimate to count as current. `answer` and `findings` give that
    estimate in words. `no_curve_s` is how much data has been analysed since the Rayleigh curve last
    had a valid point, and `had_curve` whether it ever did. `advice` answers "can we pack up?".
    """

    state: str
    started_ns: int
    updated_ns: int
    url: str = ""
    problems: tuple[Problem, ...] = ()
    links: tuple[LinkStatus, ...] = ()
    stations: tuple[StationStatus, ...] = ()
    stages: tuple[StageStatus, ...] = ()
    data_end_ns: int | None = None
    results_end_ns: int | None = None
    results_age_s: float | None = None
    stale: bool = False
    lag_s: float = 0.0
    windows: int = 0
    blocks_recomputed: int = 0
    damaged_files: int = 0
    buffer_bytes: int = 0
    results_bytes: int = 0
    disk_free_bytes: int = 0
    answer: str = ""
    findings: tuple[str, ...] = ()
    no_curve_s: float = 0.0
    had_curve: bool = False
    messages: tuple[MessageStatus, ...] = ()
    archive: ArchiveStatus | None = None
    advice: tuple[str, ...] = ()
    #: When the status file was written, by the clock that all of a machine's processes share.
    monotonic_s: float = 0.0

    @property
    def healthy(self) -> bool:
        """What /healthz reports. A dead link is a warning: a restart would not mend it."""
        return self.state not in ("error", "stopped")

    @property
    def summary(self) -> str:
        """The state and its causes, on one line."""
        return " ".join([f"{self.state}.", *(problem.message for problem in self.problems)])

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Raises ValueError, KeyError or TypeError on text that `to_json` did not write."""
        fields = json.loads(text)
        return cls(
            **fields
            | {
                "problems": tuple(Problem(**item) for item in fields["problems"]),
                "findings": tuple(fields["findings"]),
                "advice": tuple(fields.get("advice", ())),
                "links": tuple(LinkStatus(**item) for item in fields["links"]),
                "archive": fields.get("archive") and ArchiveStatus(**fields["archive"]),
                "messages": tuple(MessageStatus(**item) for item in fields.get("messages", ())),
                "stages": tuple(StageStatus(**item) for item in fields["stages"]),
                "stations": tuple(
                    StationStatus(
                        **item | {key: tuple(item.get(key, ())) for key in ("windows", "flags")}
                    )
                    for item in fields["stations"]
                ),
            }
        )


def duration(seconds: float | None) -> str:
    """In the one unit that reads best; a dash for None."""
    if seconds is None:
        return "-"
    for unit, length_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:.0f} {unit}"
    return f"{seconds:.0f} s"


def whole_time(time_ns: int | None) -> str:
    """In UTC, to the second; a dash for None."""
    return format_time(time_ns // 10**9 * 10**9) if time_ns else "-"
