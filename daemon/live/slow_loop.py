"""The slow loop: blocks first, then whatever follows from them, the least needed last."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from groundhum.daemon.live.backlog import Backlog
from groundhum.daemon.live.block_writer import BlockWriter
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.live.recent import RecentBlocks
from groundhum.daemon.runtime.stages import StageFailed, Stages, pause_after
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.writer import StoreWriter
from groundhum.daemon.view import Horizon
from groundhum.processing.block import BlockSums
from groundhum.processing.estimate import Analysis, analyse
from groundhum.processing.survey import Analysed, analyse_each
from groundhum.processing.velocity_change import history_step, velocity_change

_IDLE_S = 0.3
#: While blocks are waiting, a job that cannot wait for them takes at most this share of the time.
_SHARE_WHEN_BEHIND = 0.1
_LEAST_REST_S = 2.0
# Two estimates at once take turns with the interpreter, so this loop gives way to a viewer's.
_VIEWERS_FIRST_S = 2.0


@dataclass
class _Job:
    """Runs when `inputs()` is not what it was at the last run, so it never queues twice.

    `work` returns True if it has done only a part. An `urgent` job runs even while blocks wait.
    """

    stage: str
    inputs: Callable[[], object]
    work: Callable[[], bool | None]
    urgent: bool = False
    done: object = None
    failures: int = 0
    not_before_s: float = -math.inf
    rested_s: float = -math.inf


class SlowLoop:
    def __init__(
        self,
        deployment: StoredDeployment,
        store: StoreWriter,
        stages: Stages,
        backlog: Backlog,
        recent: RecentBlocks,
        latest: Latest,
        writer: BlockWriter,
        earlier: Sequence[BlockWriter] = (),
    ) -> None:
        self._deployment = deployment
        self._plan = store.setup.plan
        self._earlier = earlier
        self._earlier_analyses: dict[BlockWriter, tuple[object, list[Analysed]]] = {}
        self._analyses = 0
        self._fits: dict[Horizon, tuple[object, Analysis]] = {}
        self._store = store
        self._stages = stages
        self._backlog = backlog
        self._recent = recent
        self._latest = latest
        self._writer = writer
        self._unhindered_s = -math.inf
        self._rows = 0
        self._long_runs = 0
        self._stored_at_long_run = 0
        self.results_bytes = 0

        def earlier_inputs() -> object:
            return (self._earlier_stored(), latest.renewals) if earlier else None

        def recent_inputs() -> object:
            return writer.stored_recent, latest.renewals

        self._jobs = [
            _Job("analysis", earlier_inputs, self._estimate_earlier, urgent=True),
            _Job("analysis", recent_inputs, self._analyse, urgent=True),
            # A block whose write failed counts too: retention is what can free the disk.
            _Job(
                "retention",
                lambda: (writer.stored, writer.stored_recent, self._earlier_stored()),
                self._maintain,
                urgent=True,
            ),
            _Job("publish", self._to_publish, self.publish),
            _Job("horizons", recent_inputs, partial(self._estimate, "10min")),
            _Job("history", lambda: (writer.stored, self._earlier_stored()), self._extend_history),
            _Job("change", lambda: self._rows, self._measure_change),
            _Job(
                "horizons",
                lambda: (self._long_run(), earlier_inputs(), latest.renewals),
                self._estimate_long,
            ),
            _Job("view", lambda: (self._long_run(), latest.inversions), store.write_view),
        ]

    def step(self) -> float:
        if not self._deployment.is_estimating:
            self._unhindered_s = time.monotonic()
        elif time.monotonic() - self._unhindered_s < _VIEWERS_FIRST_S:
            return _IDLE_S
        writers = self._writer, *self._earlier
        is_behind = any(w.do_next() for w in writers) or any(w.make_up() for w in writers)
        now_s = time.monotonic()
        for job in self._jobs:
            if is_behind and not (job.urgent and now_s >= job.rested_s):
                continue
            if now_s >= job.not_before_s and (inputs := job.inputs()) != job.done:
                self._run(job, inputs)
                return 0
        return 0 if is_behind else _IDLE_S

    def publish(self) -> None:
        """Leave the live estimate in the store, for readers that come when the daemon is gone."""
        own, analysis = self._latest.own(), self._latest.analysis
        if analysis and (own is None or own.results.end_ns <= analysis.results.end_ns):
            own = analysis
        if results := self._latest.results_with(own):
            self._store.publish("hour", results)

    def _run(self, job: _Job, inputs: object) -> None:
        started_s = time.monotonic()
        try:
            if not self._stages.run(job.stage, job.work):
                job.done = inputs
            job.failures = 0
        except StageFailed:
            job.not_before_s = time.monotonic() + pause_after(job.failures)
            job.failures += 1
        took_s = time.monotonic() - started_s
        job.rested_s = started_s + max(took_s / _SHARE_WHEN_BEHIND, _LEAST_REST_S)

    def _analyse(self) -> None:
        if parts := self._recent.parts():
            self._latest.analysis = self._analysed("hour", parts)
            self._analyses += 1

    def _analysed(self, horizon: Horizon, parts: Sequence[BlockSums]) -> Analysis:
        """A new ground needs no new fit, and nor does a period that holds another's blocks."""
        ground, analysis = self._latest.ground, self._analysis_of(parts)
        if analysis is None or analysis.ground is not ground:
            analysis = analyse(self._plan, parts, ground, analysis)
        self._fits[horizon] = self._identity(parts), analysis
        return analysis

    def _analysis_of(self, parts: Sequence[BlockSums]) -> Analysis | None:
        identity = self._identity(parts)
        return next((fit for known, fit in self._fits.values() if known == identity), None)

    def _identity(self, parts: Sequence[BlockSums]) -> object:
        spans = [(part.start_ns, part.end_ns, part.windows, part.fk is None) for part in parts]
        return spans, self._writer.stored, self._writer.stored_recent

    def _earlier_stored(self) -> tuple[int, ...]:
        return tuple(writer.stored for writer in self._earlier)

    def _estimate_earlier(self) -> None:
        """Only those whose blocks, or whose ground, have changed."""
        known, ground = self._earlier_analyses, self._latest.ground
        for writer in self._earlier:
            inputs = writer.stored, self._latest.renewals
            if writer not in known or known[writer][0] != inputs:
                sums = writer.store.setup, writer.store.parts("all")
                known[writer] = inputs, analyse_each([sums], ground)
        if self._earlier:
            self._latest.show_earlier(tuple(each for w in self._earlier for each in known[w][1]))

    def _estimate(self, horizon: Horizon, *alike: Horizon) -> None:
        if parts := self._store.parts(horizon):
            analysis = self._analysed(horizon, parts)
            for each in (horizon, *alike):
                self._latest.show(analysis, each)
                if results := self._latest.results(each):
                    self._store.publish(each, results)

    def _estimate_long(self) -> None:
        if self._store.blocks("day") == self._store.blocks("all"):
            self._estimate("day", "all")
        else:
            self._estimate("day")
            self._estimate("all")

    def _to_publish(self) -> object:
        change = self._latest.change
        stored = self._writer.stored_recent, self._analyses, self._earlier_stored()
        return stored, self._latest.inversions, change and change.since_ns

    def _maintain(self) -> None:
        for writer in (*self._earlier, self._writer):
            writer.store.maintain(unfinished_from=min(writer.backlog.unfinished(), default=None))
        self.results_bytes = self._store.size_bytes()

    def _extend_history(self) -> bool:
        for writer in (self._writer, *self._earlier):
            known = self._analysis_of if writer is self._writer else lambda _: None
            if writer.store.setup.placed and writer.store.update_history(
                1, ground=self._latest.ground, analysis_of=known
            ):
                self._rows += 1
                return True
        return False

    def _measure_change(self) -> None:
        settings = self._plan.settings.change
        history = self._deployment.history(history_step(settings))
        self._latest.show_change(velocity_change(history, settings))

    def _long_run(self) -> int:
        """Rises when the record has grown by a twelfth or by an hour, or the data have stopped."""
        new = self._writer.stored - self._stored_at_long_run
        if new:
            enough = min(len(self._store.blocks("all")) / 12, self._recent.length)
            if new >= enough or self._backlog.is_quiet(time.monotonic()):
                self._long_runs += 1
                self._stored_at_long_run = self._writer.stored
        return self._long_runs
