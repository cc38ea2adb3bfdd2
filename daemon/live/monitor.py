"""Looks at the running daemon, and says how it is."""

import logging
import shutil
import time
from pathlib import Path
from typing import TYPE_CHECKING

from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.runtime.health import Trouble, judge, station_state
from groundhum.daemon.seedlink.ingest import Ingest
from groundhum.daemon.status import StationStatus, Status, duration
from groundhum.processing.array.plan import Plan

if TYPE_CHECKING:
    from groundhum.daemon.live.engine import Engine

log = logging.getLogger(__name__)

_CLOCK_JUMP_S = 10.0
_CLOCK_WARNING_S = 600.0
_LOW_DISK_BYTES = 200e6


class Monitor:
    """`engine` is None until the analysis has been imported. Only `watch` changes anything."""

    def __init__(self, plan: Plan, folder: Path, buffer: Buffer, ingest: Ingest, url: str) -> None:
        self._plan = plan
        self._folder = folder
        self._buffer = buffer
        self._ingest = ingest
        self._url = url
        self._started_s = time.monotonic()
        self._started_ns = time.time_ns()
        self._clock_offset_s = time.time() - self._started_s
        self._bad_stamps = 0
        self._clock_warning = ("", 0.0)
        self._state = "waiting"
        self.damaged_kernels = 0
        self.engine: Engine | None = None

    def status(self) -> Status:
        plan, buffer = self._plan, self._buffer.state()
        uptime_s = time.monotonic() - self._started_s
        free_bytes = self._free_bytes()
        status = Status(
            "waiting",
            self._started_ns,
            time.time_ns(),
            self._url,
            links=self._ingest.links(),
            stations=self._stations(uptime_s),
            data_end_ns=self._buffer.data_time_ns,
            damaged_files=buffer.damaged_files + self.damaged_kernels,
            buffer_bytes=buffer.size_bytes,
            disk_free_bytes=free_bytes,
        )
        if self.engine:
            status = self.engine.describe(status)
        warning, until_s = self._clock_warning
        clock = warning if time.monotonic() < until_s else ""
        trouble = Trouble(self.stalled(), buffer.write_error, clock, free_bytes < _LOW_DISK_BYTES)
        stale_after_s = max(plan.block_ns / 1e9, 2 * plan.window_s) + plan.settings.daemon.wait_s
        return judge(status, trouble, uptime_s, stale_after_s)

    def stalled(self) -> str:
        """Empty while the pipeline is alive, whatever the links do."""
        if not self._ingest.alive:
            return "Ingest has stopped"
        return self.engine.stalled() if self.engine else ""

    def watch(self) -> Status:
        """The status, after a look at the clocks. A change of state is logged."""
        self._watch_clocks()
        status = self.status()
        if status.state != self._state:
            self._state = status.state
            level = logging.WARNING if status.problems else logging.INFO
            log.log(level, "state: %s", status.summary)
        return status

    def _watch_clocks(self) -> None:
        now_s = time.monotonic()
        offset_s, bad_stamps = time.time() - now_s, self._buffer.state().bad_stamps
        jump_s = offset_s - self._clock_offset_s
        warning = ""
        if bad_stamps > self._bad_stamps:
            warning = "Records with impossible time stamps are left out. Check the stations' GNSS."
        if abs(jump_s) > _CLOCK_JUMP_S:
            warning = (
                f"This machine's clock jumped {duration(abs(jump_s))} "
                f"{'ahead' if jump_s > 0 else 'back'}. The analysis follows the data's own time."
            )
            log.warning(warning)
        self._clock_offset_s, self._bad_stamps = offset_s, bad_stamps
        if warning:
            self._clock_warning = warning, now_s + _CLOCK_WARNING_S

    def _stations(self, uptime_s: float) -> tuple[StationStatus, ...]:
        ends, ages = self._buffer.ends(), self._buffer.ages_s()
        reach_ns, wait_s = self._buffer.data_time_ns, self._plan.settings.daemon.wait_s
        stations = []
        for number, (name, age_s) in enumerate(zip(self._plan.station_ids, ages, strict=True)):
            end_ns = max(filter(None, ends[3 * number : 3 * number + 3]), default=None)
            age_s = uptime_s if age_s is None else age_s
            state = station_state(end_ns, age_s, reach_ns, wait_s)
            stations.append(StationStatus(name, state, end_ns, age_s))
        return tuple(stations)

    def _free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self._folder).free
        except OSError:
            return 0
