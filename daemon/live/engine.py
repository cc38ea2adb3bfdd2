"""The analysis side of the daemon: its three loops, and what they share."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.backlog import Backlog
from groundhum.daemon.live.block_writer import BlockWriter
from groundhum.daemon.live.data_folder import HeldFolder, retention
from groundhum.daemon.live.deployment import LiveDeployment
from groundhum.daemon.live.inversion import Inverter
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.live.quick_loop import QuickLoop
from groundhum.daemon.live.recent import RecentBlocks, Tally
from groundhum.daemon.live.slow_loop import SlowLoop
from groundhum.daemon.runtime.loop import Loop
from groundhum.daemon.runtime.stages import Stages
from groundhum.daemon.status import ESSENTIAL_STAGES, Status
from groundhum.daemon.store.writer import StoreWriter
from groundhum.daemon.view import Truth
from groundhum.processing.array.plan import Plan
from groundhum.processing.results.record import Results

log = logging.getLogger(__name__)

_PLAN_NAME = "plan"
_LAST_WRITE_S = 10.0


class Engine:
    """Analyses the buffer once `compiled` is set. `status` is what its `deployment` reports."""

    def __init__(
        self,
        plan: Plan,
        folder: HeldFolder,
        buffer: Buffer,
        compiled: threading.Event,
        status: Callable[[], Status],
        truth: Callable[[int], Truth] | None = None,
    ) -> None:
        settings = plan.settings
        self._store = store = StoreWriter(
            folder.path, plan, settings.array.name, retention(settings)
        )
        self._stop = threading.Event()
        recent = RecentBlocks(plan, store.block)
        self._stages = stages = Stages(settings.daemon.stage_timeout_s, in_turn=recent.is_large)
        self._backlog = backlog = Backlog(plan, settings.daemon.wait_s, store.block_indices())
        self._tally = tally = Tally(len(plan.stations))
        self._latest = latest = Latest(folder.first_status)
        self.deployment = LiveDeployment(folder.path, plan, buffer, latest, status, truth)
        self._keeper = BlockWriter(plan, buffer, store, stages, backlog, recent, tally)
        self._upkeep = SlowLoop(
            self.deployment, store, stages, backlog, recent, latest, self._keeper
        )
        self._inverter = Inverter(settings, stages, backlog, latest)

        latest.site = store.site() if settings.inversion.enabled else None
        self._keeper.load_recent()
        self._find_work(plan, folder, buffer)
        preview = QuickLoop(plan, buffer, stages, backlog, recent, tally, latest)
        self._lanes = [
            Loop("window", lambda: preview.step() if compiled.wait(1) else 0, self._stop),
            Loop("block", lambda: self._upkeep.step() if compiled.wait(1) else 0, self._stop),
        ]
        for lane in self._lanes:
            lane.thread.start()
        if settings.inversion.enabled:
            Loop("inversion", self._inverter.step, self._stop).thread.start()

    def stalled(self) -> str:
        """What only a restart can mend; empty while the loops go round."""
        for lane in self._lanes:
            if not lane.is_alive(self._stages):
                return f"The {lane.thread.name} loop has stopped"
        for stage in ESSENTIAL_STAGES:
            if self._stages.is_stuck(stage):
                return f"The {stage} stage hangs again and again"
        return ""

    def describe(self, status: Status) -> Status:
        """`status`, with what the engine knows."""
        tally, results = self._tally, self._latest.results()
        end_ns, age_s = self._latest.freshness()
        counts = zip(status.stations, tally.gaps.tolist(), tally.windows.tolist(), strict=True)
        return replace(
            status,
            stations=tuple(
                replace(station, gaps=gaps, windows=tuple(windows))
                for station, gaps, windows in counts
            ),
            stages=self._stages.status(),
            results_end_ns=end_ns,
            results_age_s=age_s,
            lag_s=self._backlog.lag_s(time.monotonic()),
            windows=tally.used,
            blocks_recomputed=self._keeper.recomputed,
            damaged_files=status.damaged_files + self._store.damaged,
            results_bytes=self._upkeep.results_bytes,
            answer=_answer(results) if results else "",
            findings=tuple(finding.message for finding in results.findings) if results else (),
        )

    def close(self) -> None:
        """Work in progress is dropped: its samples are in the buffer, for the next start."""
        self._stop.set()
        self._inverter.close()
        last_write = threading.Thread(target=self._write_last, daemon=True)
        last_write.start()
        last_write.join(_LAST_WRITE_S)

    def _write_last(self) -> None:
        try:
            self._upkeep.publish()
            self._store.write_view()
        except OSError as error:
            log.error("the last results were not saved: %s", error.strerror)

    def _find_work(self, plan: Plan, folder: HeldFolder, buffer: Buffer) -> None:
        backlog, marker = self._backlog, folder.path / _PLAN_NAME
        backlog.touch(backlog.blocks(buffer.take_changes()))
        self._keeper.find_missing()
        if marker.exists():
            if marker.read_bytes() == plan.fingerprint.encode():
                return
            log.info("the settings or stations have changed: analysing the buffer again")
            marker.unlink()
        # Blocks from an earlier run of this plan may lack data that came under another.
        backlog.touch(backlog.blocks(buffer.spans()))
        buffer.checkpoint(map(backlog.span, backlog.unfinished()))
        buffer.flush()
        with contextlib.suppress(OSError):
            marker.write_text(plan.fingerprint)


def _answer(results: Results) -> str:
    words = []
    if dispersion := results.dispersion:
        for name, curve in (("Rayleigh", dispersion.rayleigh), ("Love", dispersion.love)):
            if len(valid_hz := dispersion.frequency_hz[curve.valid]):
                words.append(f"{name} {valid_hz[0]:.3g} to {valid_hz[-1]:.3g} Hz")
    if results.convergence:
        words.append(results.convergence.state)
    if math.isfinite(results.hv.f0_hz):
        words.append(results.hv.f0_words)
    if results.site and results.site.vs30_m_s.known:
        words.append(f"Vs30 {results.site.vs30_m_s.value:.0f} m/s")
    return ", ".join(words)
