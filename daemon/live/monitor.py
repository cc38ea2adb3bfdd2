"""Looks at the running daemon, and says how it is."""

import logging
import shutil
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import compress
from typing import TYPE_CHECKING

from groundhum.config.stations import Setup
from groundhum.daemon.archive.archiver import Archiver
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.data_folder import MESSAGES_NAME, HeldFolder
from groundhum.daemon.monitoring.losses import (
    REMEMBERED_NS,
    CurveWatch,
    expected_stations,
    gap_problems,
    length_ns,
    recent_gaps,
)
from groundhum.daemon.runtime.health import Trouble, judge, station_state
from groundhum.daemon.seedlink.ingest import Ingest
from groundhum.daemon.status import (
    STATION_FLAGS,
    ArchiveStatus,
    Problem,
    StationStatus,
    Status,
    duration,
)
from groundhum.daemon.streams.spans import Span
from groundhum.processing.array.plan import Plan
from groundhum.processing.results.record import Results

if TYPE_CHECKING:
    from groundhum.daemon.live.engine import Engine
    from groundhum.daemon.monitoring.notifier import Notifier

log = logging.getLogger(__name__)

_CLOCK_JUMP_S = 10.0
_CLOCK_WARNING_S = 600.0
_LOW_DISK_BYTES = 200e6
_NEARLY_AN_HOUR_NS = 3300 * 10**9


class Monitor:
    """`engine` is None until the analysis has been imported. Only `watch` changes anything."""

    def __init__(
        self,
        plan: Plan,
        folder: HeldFolder,
        buffer: Buffer,
        ingest: Ingest,
        archiver: Archiver,
        url: str,
    ) -> None:
        self._plan = plan
        self._folder = folder.path
        self._buffer = buffer
        self._ingest = ingest
        self._archiver = archiver
        self._url = url
        self._started_s = time.monotonic()
        self._started_ns = time.time_ns()
        self._clock_offset_s = time.time() - self._started_s
        self._bad_stamps = 0
        self._clock_warning = ("", 0.0)
        self._state: tuple[str, set[str]] = ("waiting", set())
        self._gaps: list[list[Span]] = [[] for _ in plan.stations]
        self._dropped: dict[str, tuple[int, float]] = {}
        self._curve = CurveWatch(folder.first_status, plan.step_ns)
        self._notifier: Notifier | None = None
        self.damaged_kernels = 0
        self.setups: Sequence[Setup] = (Setup(None, None, plan.stations),)
        self.engine: Engine | None = None

    def start_messages(self, name: str) -> None:
        if (settings := self._plan.settings.notify).urls:
            from groundhum.daemon.monitoring.notifier import Notifier

            path = self._folder / MESSAGES_NAME
            self._notifier = Notifier(settings, name, self._plan.fingerprint, path)

    def close(self) -> None:
        if self._notifier:
            self._notifier.close()

    def status(self) -> Status:
        plan, buffer = self._plan, self._buffer.state()
        uptime_s = time.monotonic() - self._started_s
        free_bytes, archive = self._free_bytes(), self._archiver.state()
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
            no_curve_s=self._curve.absent_s,
            had_curve=self._curve.was_seen,
            messages=self._notifier.status() if self._notifier else (),
            archive=ArchiveStatus(**asdict(archive)) if archive else None,
        )
        if self.engine:
            status = self.engine.describe(status)
        warning, until_s = self._clock_warning
        clock = warning if time.monotonic() < until_s else ""
        results = self._live_results(status)
        status = replace(status, advice=self._advice(results))
        trouble = Trouble(
            self.stalled(),
            buffer.write_error,
            clock,
            free_bytes < _LOW_DISK_BYTES,
            results.findings if results else (),
            (*self._losses(), *self._link_faults()),
        )
        stale_after_s = max(plan.block_ns / 1e9, 2 * plan.window_s) + plan.settings.daemon.wait_s
        return judge(status, trouble, uptime_s, stale_after_s)

    def stalled(self) -> str:
        """Empty while the pipeline is alive, whatever the links do."""
        if not self._ingest.alive:
            return "Ingest has stopped"
        return self.engine.stalled() if self.engine else ""

    def watch(self) -> Status:
        """The status, after a look at the clocks and the gaps. News is logged, and sent."""
        self._watch_clocks()
        self._watch_losses()
        status = self.status()
        if results := self._live_results(status):
            self._curve.see(results)
        if self._notifier:
            self._notifier.observe(status, results)
        if (state := (status.state, {problem.kind for problem in status.problems})) != self._state:
            self._state = state
            level = logging.WARNING if status.problems else logging.INFO
            log.log(level, "state: %s", status.summary)
        return status

    def _live_results(self, status: Status) -> Results | None:
        # Without a live estimate, asking the deployment would compute one from the store.
        is_live = status.answer or (status.findings and status.windows)
        return self.engine.deployment.results("hour") if self.engine and is_live else None

    def _advice(self, hour: Results | None) -> tuple[str, ...]:
        """A wait is counted from the whole record, since it may be longer than the live hour."""
        if hour is None or self.engine is None:
            return ()
        from groundhum.processing.planning.advice import advise

        deployment = self.engine.deployment
        advice = advise(hour, deployment.settings)
        latest = (hour.setups or (hour,))[-1]
        if advice.wait_s and latest.end_ns - latest.start_ns > _NEARLY_AN_HOUR_NS:
            advice = advise(deployment.results("all") or hour, deployment.settings)
        return advice.lines

    def _watch_losses(self) -> None:
        buffer = self._buffer
        self._gaps = recent_gaps(
            buffer.reaches(), self._plan.station_ids, self.setups, buffer.data_time_ns or 0
        )
        archive = self._archiver.state()
        for fate, minutes in (
            ("stored and analysed", buffer.state().lost_minutes),
            ("archived", archive.lost_minutes if archive else 0),
        ):
            if minutes > self._dropped.get(fate, (0,))[0]:
                self._dropped = self._dropped | {fate: (minutes, time.monotonic())}

    def _losses(self) -> Iterator[Problem]:
        yield from gap_problems(self._plan.station_ids, self._gaps)
        for fate, (minutes, when_s) in self._dropped.items():
            if time.monotonic() - when_s < REMEMBERED_NS / 1e9:
                message = f"{minutes} min of data left the buffer before they were {fate}."
                yield Problem("warning", "lost", message, fate)

    def _link_faults(self) -> Iterator[Problem]:
        for text in self._ingest.warnings():
            yield Problem("warning", "link", f"{text.rstrip('.')}.", text)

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
        ends, ages, clocks = self._buffer.ends(), self._buffer.ages_s(), self._buffer.clocks()
        reach_ns, wait_s = self._buffer.data_time_ns, self._plan.settings.daemon.wait_s
        stations, expected = [], expected_stations(self.setups, reach_ns)
        for number, (name, age_s) in enumerate(zip(self._plan.station_ids, ages, strict=True)):
            end_ns = max(filter(None, ends[3 * number : 3 * number + 3]), default=None)
            age_s = uptime_s if age_s is None else age_s
            state = station_state(end_ns, age_s, reach_ns, wait_s)
            if state != "live" and name not in expected:
                continue
            missing_s, clock = length_ns(self._gaps[number]) / 1e9, clocks[number]
            flags = compress(STATION_FLAGS, (clock.questionable, clock.calibrating, clock.clipping))
            stations.append(
                StationStatus(
                    *(name, state, end_ns, age_s),
                    missing_s=missing_s,
                    timing_quality=clock.timing_quality,
                    unlocked_s=clock.unlocked_s,
                    flags=tuple(flags),
                )
            )
        return tuple(stations)

    def _free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self._folder).free
        except OSError:
            return 0
