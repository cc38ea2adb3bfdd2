"""The analysis side of the daemon: its three loops, and the set-ups that they work on."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.data_folder import HeldFolder, retention
from groundhum.daemon.live.deployment import LiveDeployment
from groundhum.daemon.live.follower import Follower
from groundhum.daemon.live.inversion import Inverter
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.live.recent import Tally, blocks_held_together
from groundhum.daemon.live.setup_work import Work, start_work
from groundhum.daemon.live.site_files import Site
from groundhum.daemon.live.window_closing import WindowCloser
from groundhum.daemon.runtime.loop import Loop
from groundhum.daemon.runtime.stages import Stages
from groundhum.daemon.status import ESSENTIAL_STAGES, Status
from groundhum.daemon.store.writer import StoreWriter
from groundhum.daemon.view import Truth
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.record import Results
from groundhum.processing.setups.periods import EVER
from groundhum.processing.setups.planned import PlannedSetup, plan_setups
from groundhum.processing.setups.timeline import Timeline

log = logging.getLogger(__name__)

_PLAN_NAME = "plan"
_LAST_STEP_S, _LAST_WRITE_S = 2.0, 10.0
_ROUND_S = 0.1
# Added while no sample comes: on an idle machine, waking up is much of the cost.
_QUIET_ROUND_S = 0.3


class Engine:
    """Analyses the buffer once `compiled` is set. `status` is what its `deployment` reports.

    When the window loop finds other set-ups it rests, until the block loop has put them in force.
    """

    def __init__(
        self,
        site: Site,
        folder: HeldFolder,
        buffer: Buffer,
        compiled: threading.Event,
        status: Callable[[], Status],
        truth: Callable[[int], Truth] | None = None,
    ) -> None:
        settings, plan = site.settings, site.plan()
        self._marker = folder.path / _PLAN_NAME
        self._store = StoreWriter(
            folder.path, plan, settings.array.name, retention(settings), keep_setups=True
        )
        self._stop = threading.Event()
        in_turn = blocks_held_together(plan) > 1
        self._stages = stages = Stages(settings.daemon.stage_timeout_s, in_turn=in_turn)
        self._closer = WindowCloser(settings.daemon.wait_s, buffer.data_time_ns)
        self._heard_s = time.monotonic()
        self._tallies: dict[tuple[str, ...], Tally] = {}
        self._recomputed = 0
        self._inputs = self._followed = site, buffer
        self._follower = Follower(self._store, site, buffer)
        latest = Latest(PlannedSetup(plan), folder.first_status)
        self.deployment = LiveDeployment(folder.path, plan, buffer, latest, status, truth)
        self._arranged = self._wanted = self._follower.timeline(), buffer
        self._work = self._arrange(None, latest)

        self._inverter = Inverter(settings, stages, lambda: self._work)
        self._loops = [
            Loop("window", lambda: self._window_step() if compiled.wait(1) else 0, self._stop),
            Loop("block", lambda: self._block_step() if compiled.wait(1) else 0, self._stop),
        ]
        for loop in self._loops:
            loop.thread.start()
        Loop("inversion", self._inverter.step, self._stop).thread.start()

    def follow(self, site: Site, buffer: Buffer) -> None:
        """Take up an edit of the site's files. Other stations come with another buffer."""
        self._inputs = site, buffer

    def stalled(self) -> str:
        """What only a restart can mend; empty while the loops go round."""
        for loop in self._loops:
            if not loop.is_alive(self._stages):
                return f"The {loop.thread.name} loop has stopped"
        for stage in ESSENTIAL_STAGES:
            if self._stages.is_stuck(stage):
                return f"The {stage} stage hangs again and again"
        return ""

    def describe(self, status: Status) -> Status:
        """`status`, with what the engine knows."""
        work, tallies = self._work, list(self._tallies.items())
        results, (end_ns, age_s) = work.latest.results(), work.latest.freshness()
        stations = []
        for station in status.stations:
            own = [(tally, ids.index(station.id)) for ids, tally in tallies if station.id in ids]
            windows = sum((t.windows[row] for t, row in own), np.zeros(len(WINDOW_STATES), int))
            gaps = sum(int(tally.gaps[row]) for tally, row in own)
            stations.append(replace(station, gaps=gaps, windows=tuple(windows.tolist())))
        findings = results.findings if results else work.latest.findings
        return replace(
            status,
            stations=tuple(stations),
            stages=self._stages.status(),
            results_end_ns=end_ns,
            results_age_s=age_s,
            lag_s=work.lag_s(),
            windows=sum(tally.used for _, tally in tallies),
            blocks_recomputed=self._recomputed + sum(w.recomputed for w in work.writers),
            damaged_files=status.damaged_files + self._store.damaged,
            results_bytes=work.slow.results_bytes,
            answer=_answer(results) if results else "",
            findings=tuple(finding.message for finding in findings),
        )

    def close(self) -> None:
        """Short steps may finish, so that they do not write in a folder that was given up. Longer
        work is dropped: its samples are in the buffer, for the next start."""
        self._stop.set()
        self._inverter.close()
        for loop in self._loops:
            loop.thread.join(_LAST_STEP_S)
        last_write = threading.Thread(target=self._write_last, daemon=True)
        last_write.start()
        last_write.join(_LAST_WRITE_S)

    def _write_last(self) -> None:
        self._follower.save()
        try:
            self._work.slow.publish()
            self._work.writers[-1].store.write_view()
        except OSError as error:
            log.error("the last results were not saved: %s", error.strerror)

    def _window_step(self) -> float:
        if self._wanted is not self._arranged:
            return _ROUND_S
        follower, work = self._follower, self._work
        if self._followed is not self._inputs:
            self._followed = self._inputs
            follower.follow(*self._followed)
        site, buffer = self._followed
        closed_ns, is_behind = None, False
        if buffer is work.buffer:
            buffer.wait(_QUIET_ROUND_S)
            # The ends are read first, so that every sample of a closed window is among the changes.
            closed_ns = self._closer.advance(buffer.ends(), buffer.data_time_ns, time.monotonic())
            changes, now_s = buffer.take_changes(), time.monotonic()
            self._heard_s = now_s if changes else self._heard_s
            work.touch(changes, now_s)
            buffer.checkpoint(work.unfinished())
            follower.note(changes, is_quiet=now_s - self._heard_s > site.settings.daemon.wait_s)
            if closed_ns is not None and follower.has_work(closed_ns, now_s):
                is_behind = self._stages.run("watch", partial(follower.step, closed_ns, now_s))
        if (wanted := (follower.timeline(), buffer)) != self._arranged:
            follower.save()
            self._wanted = wanted
        elif closed_ns is not None:
            if not is_behind:
                work.quick.step(min(closed_ns, follower.cleared_ns))
            work.close_to(closed_ns, follower.cleared_ns)
        return 0 if is_behind else _ROUND_S

    def _block_step(self) -> float:
        if self._wanted is not self._arranged:
            old = self._work
            self._work = self._stages.run("store", partial(self._arrange, old, old.latest))
            self._recomputed += sum(writer.recomputed for writer in old.writers)
            self._arranged = self._wanted
        return self._work.slow.step()

    def _arrange(self, old: Work | None, latest: Latest) -> Work:
        timeline, buffer = self._wanted
        settings, store = self._followed[0].settings, self._store
        before, kept_from_ns = store.setups(), self._kept_from_ns(buffer)
        setups = plan_setups(settings, timeline.placements, before, kept_from_ns)
        stores = store.arrange(setups, timeline.findings, kept_from_ns)
        if old is not None:
            was, now = ([(setup.key, setup.placed) for setup in each] for each in (before, setups))
            latest = latest.successor(setups[-1], is_alike=was == now)
            _log_changes(self._arranged[0], timeline, was != now)
        if len(setups) > 1 and not latest.earlier:
            latest.earlier = None
        latest.findings, latest.setup = timeline.findings, setups[-1]
        latest.ground = latest.ground or stores[-1].ground()
        latest.site = stores[-1].site() if settings.inversion.enabled else None
        tallies = [
            self._tallies.setdefault(setup.plan.station_ids, Tally(len(setup.plan.stations)))
            for setup in setups
        ]
        work = start_work(stores, tallies, buffer, self._stages, latest, self.deployment)
        changes = buffer.take_changes()
        self._follower.note(changes, is_quiet=None)
        work.touch([*changes, *(old.unfinished() if old else ())], -math.inf)
        self._queue_returning(work)
        self.deployment.follow(setups[-1].plan, buffer, latest)
        return work

    def _kept_from_ns(self, buffer: Buffer) -> int:
        """From when on all the stored sums can be computed again."""
        stored, spans = self._store.stored_span(), buffer.spans()
        block_ns = self.deployment.plan.block_ns
        if stored is None:
            return -EVER
        if not spans:
            return EVER
        start_ns = buffer.evicted_ns or spans[0][0] // block_ns * block_ns
        return start_ns if stored[0] < start_ns else -EVER

    def _queue_returning(self, work: Work) -> None:
        """Blocks from an earlier run of a plan may lack data that came under another."""
        keys = [writer.store.setup.key for writer in work.writers]
        known = (
            self._marker.read_bytes().decode(errors="replace").split()
            if self._marker.exists()
            else []
        )
        if keys == known:
            return
        if known and not set(keys) & set(known):
            log.info("the settings or stations have changed: analysing the buffer again")
        self._marker.unlink(missing_ok=True)
        for key, writer in zip(keys, work.writers, strict=True):
            if key not in known:
                writer.backlog.touch(writer.backlog.blocks(work.buffer.spans()))
        work.buffer.checkpoint(work.unfinished())
        work.buffer.flush()
        with contextlib.suppress(OSError):
            self._marker.write_text(" ".join(keys))


def _log_changes(old: Timeline, new: Timeline, has_other_setups: bool) -> None:
    if has_other_setups:
        log.info("set-ups: now %d", len(new.placements))
    for finding in new.findings:
        if finding not in old.findings:
            log.warning("%s", finding.message)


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
