"""The quick loop: each window goes into the open block as it closes, and into the live estimate."""

import contextlib
import time
from collections.abc import Iterable
from functools import partial

from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.backlog import Backlog
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.live.recent import RecentBlocks, Tally
from groundhum.daemon.runtime.stages import StageFailed, Stages, pause_after
from groundhum.processing.block import BlockSums, OpenBlock
from groundhum.processing.estimate import Analysis, analyse, updated
from groundhum.processing.results.curves import Ground
from groundhum.processing.results.record import Results
from groundhum.processing.sensor_checks.stations import left_out_by
from groundhum.processing.setups.periods import covers
from groundhum.processing.setups.planned import PlannedSetup, StationsOf

# Their spectra are in memory together.
_WINDOWS_AT_ONCE = 4
# While blocks are waiting, this loop rests for so many times as long as it worked.
_REST_WHEN_BEHIND = 3


class QuickLoop:
    """Nothing that this loop sums is stored: `BlockWriter` computes each block from the buffer.

    So it may skip windows when it is behind, and need not go back for late data. It only
    leaves its spectra, which serve the block unless late data come.
    """

    def __init__(
        self,
        setup: PlannedSetup,
        buffer: Buffer,
        stages: Stages,
        backlog: Backlog,
        recent: RecentBlocks,
        tally: Tally,
        latest: Latest,
    ) -> None:
        self._plan, self._spans = setup.plan, setup.spans
        self._source = StationsOf(setup.plan, buffer, buffer.stations)
        self._stages = stages
        self._backlog = backlog
        self._recent = recent
        self._tally = tally
        self._latest = latest
        self._open: BlockSums | None = None
        self._next_ns = 0
        self._has_news = True
        self._analysis: Analysis | None = None
        self._ground: Ground | None = None
        self._failures = 0
        self._not_before_s = 0.0

    def step(self, closed_ns: int) -> None:
        started_s = time.monotonic()
        if started_s < self._not_before_s:
            return
        is_behind = self._backlog.lag_s(started_s) > self._plan.block_ns / 1e9
        with contextlib.suppress(StageFailed):
            self._add_windows(closed_ns)
        try:
            self._estimate()
        except StageFailed:
            self._not_before_s = time.monotonic() + pause_after(self._failures)
            self._failures += 1
        else:
            self._failures = 0
            if is_behind:
                now_s = time.monotonic()
                self._not_before_s = now_s + _REST_WHEN_BEHIND * (now_s - started_s)

    def _add_windows(self, closed_ns: int) -> None:
        plan = self._plan
        closed_ns = min(closed_ns, self._spans[-1][1] if self._spans else 0)
        last_ns = (closed_ns - plan.window_ns) // plan.step_ns * plan.step_ns
        # The watch for moves may take back a few windows. They stay until it has its verdict.
        if not -plan.block_ns <= last_ns - self._next_ns < plan.block_ns:
            self._next_ns, self._open = last_ns - last_ns % plan.block_ns, None
        while self._next_ns <= last_ns:
            index = self._next_ns // plan.block_ns
            batch_ns = self._next_ns + _WINDOWS_AT_ONCE * plan.step_ns
            stop_ns = min(last_ns + plan.step_ns, (index + 1) * plan.block_ns, batch_ns)
            starts, self._next_ns = range(self._next_ns, stop_ns, plan.step_ns), stop_ns
            before, self._open = self._open, None
            sums = self._stages.run("window", partial(self._sum, starts, before))
            self._open = sums if stop_ns % plan.block_ns else None
            self._tally.count(index, sums)
            self._has_news |= self._recent.put(index, sums, provisional=True)

    def _sum(self, starts: range, before: BlockSums | None) -> BlockSums:
        block = OpenBlock(self._plan, starts[0] // self._plan.block_ns)
        for start_ns in starts:
            if covers(self._spans, start_ns, start_ns + self._plan.window_ns):
                window = self._source.window(start_ns, self._plan.window_s)
                spectra = block.add(window)
                if any(window.channels):
                    self._recent.spectra.put(spectra)
        analysis = self._latest.analysis
        sums = block.sums(left_out_by(self._plan, analysis.results.findings if analysis else ()))
        return sums if before is None else before + sums

    def _estimate(self) -> None:
        """After new windows or a new ground. A stored block shows once its analysis is there."""
        latest = self._latest
        analysis, ground = latest.analysis, latest.ground
        if not self._has_news and analysis is self._analysis and ground is self._ground:
            return
        if parts := self._recent.parts():
            shown = None
            if analysis and analysis.ground is ground and _covers(analysis.results, parts):
                shown = analysis
            elif analysis and _still_holds(analysis.results, parts):
                shown = self._stages.run(
                    "estimate", partial(updated, self._plan, parts, analysis, ground)
                )
            if shown is None:
                shown = self._stages.run("estimate", partial(analyse, self._plan, parts, ground))
                if latest.analysis is analysis:
                    analysis = latest.analysis = shown
            if latest.earlier:
                self._stages.run("estimate", partial(latest.show, shown))
            else:
                latest.show(shown)
        self._has_news, self._analysis, self._ground = False, analysis, ground


def _covers(analysis: Results, parts: list[BlockSums]) -> bool:
    return (analysis.windows, analysis.end_ns) == (_windows(parts), parts[-1].end_ns)


def _windows(parts: Iterable[BlockSums]) -> int:
    return sum(part.windows for part in parts)


def _still_holds(analysis: Results, parts: list[BlockSums]) -> bool:
    """Whether its station checks, f-k and H/V rest on at least half of these windows."""
    windows = _windows(parts)
    unseen = _windows(part for part in parts if part.start_ns >= analysis.end_ns)
    is_of_them = analysis.start_ns < parts[-1].end_ns
    return is_of_them and 2 * unseen <= windows
