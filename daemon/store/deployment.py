"""A deployment as its results store holds it. It only reads, so a daemon may be writing."""

import threading
from collections import OrderedDict
from dataclasses import replace
from pathlib import Path

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.times import format_time
from groundhum.daemon.status import Status
from groundhum.daemon.store.epoch import Epoch, history_rows, other_epochs
from groundhum.daemon.store.history import empty_history, history_row
from groundhum.daemon.store.manifest import STORE_NAME, Manifest, manifest_path, records_folder
from groundhum.daemon.store.record_files import RecordFiles
from groundhum.daemon.store.retention import Retention
from groundhum.daemon.store.rows import joined
from groundhum.daemon.view import STEPS, Availability, History, Horizon, Step, Trace, Truth
from groundhum.processing.array.plan import Plan
from groundhum.processing.estimate import estimate
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.results.record import Results

_ESTIMATES_KEPT = 8


class StoredDeployment:
    """A `Deployment` from a daemon's data folder or the output folder of `process`."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory.parent if directory.name == STORE_NAME else directory
        self._files = RecordFiles()
        self._opened: tuple[tuple[int, int], Manifest, Epoch] | None = None
        self._estimates: OrderedDict[tuple[object, ...], Results | None] = OrderedDict()
        # However many viewers ask for past times, they take one core at most.
        self._estimating = threading.Lock()
        self._added: dict[tuple[Epoch, Step], History | None] = {}
        self._rows_added = 0
        self._span: tuple[str, tuple[int, int] | None] | None = None
        self._open()

    @property
    def name(self) -> str:
        return self._open()[0].name or self._directory.resolve().name

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    @property
    def plan(self) -> Plan:
        return self._epoch.plan

    @property
    def default_horizon(self) -> Horizon:
        return "all" if self._open()[0].source else "hour"

    def revision(self) -> str:
        return f"{records_folder(self._directory).stat().st_mtime_ns}.{self._rows_added}"

    def span_ns(self) -> tuple[int, int] | None:
        revision, known = self.revision(), self._span
        if known is None or known[0] != revision:
            known = self._span = revision, self._recorded_span_ns()
        return known[1]

    def _recorded_span_ns(self) -> tuple[int, int] | None:
        """Of the blocks, less the parts of the first and last that lie outside their windows."""
        epoch = self._epoch
        if not (extent := epoch.extent()):
            return None
        first, last = (epoch.sums.block(index) for index in (extent[0], extent[-1]))
        return (
            first.start_ns if first and first.windows else extent.start * epoch.plan.block_ns,
            last.end_ns if last and last.windows else extent.stop * epoch.plan.block_ns,
        )

    def _blocks_span_ns(self) -> tuple[int, int] | None:
        epoch = self._epoch
        extent, block_ns = epoch.extent(), epoch.plan.block_ns
        return (extent.start * block_ns, extent.stop * block_ns) if extent else None

    def results(self, horizon: Horizon, at_ns: int | None = None) -> Results | None:
        epoch = self._epoch
        block_ns = epoch.plan.block_ns
        newest = epoch.extent().stop - 1
        last = newest if at_ns is None else min((at_ns - 1) // block_ns, newest)
        if last < newest:
            return self._estimate(epoch, epoch.blocks(horizon, last))
        results = epoch.published(horizon)
        if results is None or results.end_ns - epoch.plan.window_ns < newest * block_ns:
            results = self._estimate(epoch, epoch.blocks(horizon)) or results
        if results is None or results.site is not None:
            return results
        return replace(results, site=epoch.site())

    @property
    def is_estimating(self) -> bool:
        """Whether a reader is waiting for an estimate from the stored sums."""
        return self._estimating.locked()

    def require(self, horizon: Horizon | None, at_ns: int | None) -> Results:
        """`results`, of the default horizon if none is given, or an error that says why not."""
        results = self.results(horizon or self.default_horizon, at_ns)
        if results is not None:
            return results
        span = self.span_ns()
        if span is None:
            raise GroundhumError(f"{self._directory}: nothing has been analysed yet.")
        raise GroundhumError(
            f"{self._directory}: no usable data in that time. "
            f"The record runs from {format_time(span[0])} to {format_time(span[1])}."
        )

    def history(
        self, step: Step = "hour", start_ns: int | None = None, end_ns: int | None = None
    ) -> History:
        epoch = self._epoch
        rows = [epoch.history[step].read(start_ns, end_ns), self._added.get((epoch, step))]
        return joined(rows, start_ns, end_ns) or empty_history(epoch.plan)

    def complete_history(self, steps: tuple[Step, ...] = STEPS) -> None:
        """Estimate in memory the rows that `process` left out to save time, newest first."""
        manifest, epoch = self._open()
        for step in steps if manifest.source else ():
            for first in reversed(epoch.rows_due(step, Retention().days_kept(step), True)):
                blocks = range(first, first + epoch.length(step))
                row = history_row(epoch.plan, blocks, epoch.parts(blocks), np.nan)
                self._added[epoch, step] = joined([row, self._added.get((epoch, step))])
                self._rows_added += 1

    def earlier_history(self) -> tuple[History, ...]:
        folders = other_epochs(self._epoch.folder)
        histories = [history_rows(self._files, folder, "hour").read() for folder in folders]
        return tuple(sorted(filter(None, histories), key=lambda history: history.end_ns[-1]))

    def availability(self, start_ns: int | None = None, end_ns: int | None = None) -> Availability:
        epoch = self._epoch
        shape = (0, len(epoch.plan.stations), len(WINDOW_STATES))
        return epoch.availability.read(start_ns, end_ns) or Availability(
            np.empty(0, np.int64), np.empty(shape, np.int16)
        )

    def status(self) -> Status | None:
        return None

    def waveforms(self, length_s: float) -> tuple[Trace, ...]:
        return ()

    def truth(self) -> Truth | None:
        return None

    @property
    def _epoch(self) -> Epoch:
        return self._open()[1]

    def _open(self) -> tuple[Manifest, Epoch]:
        """Follows the writer when that restarts with other settings."""
        path = manifest_path(self._directory)
        if not path.is_file():
            raise GroundhumError(
                f"{self._directory}: no results here. Give a daemon's data folder, "
                "or the --out folder of `groundhum process`."
            )
        status = path.stat()
        stamp = (status.st_ino, status.st_mtime_ns)
        if self._opened is None or self._opened[0] != stamp:
            manifest = self._files.read(path, Manifest)
            if manifest is None:
                raise GroundhumError(
                    f"{path} is damaged. Run the daemon or `groundhum process` again to mend it."
                )
            epoch = Epoch(self._files, path.parent, manifest.fingerprint, manifest.plan())
            self._opened = (stamp, manifest, epoch)
        return self._opened[1:]

    def _estimate(self, epoch: Epoch, blocks: range) -> Results | None:
        key = (epoch.folder, blocks, epoch.sums.stamp(blocks))
        if (known := self._estimates.get(key)) is not None:
            return known
        with self._estimating:
            if key not in self._estimates:
                parts = epoch.parts(blocks)
                self._estimates[key] = estimate(epoch.plan, parts) if parts else None
                if len(self._estimates) > _ESTIMATES_KEPT:
                    self._estimates.popitem(last=False)
            return self._estimates[key]
