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
from groundhum.processing.block import BlockSums
from groundhum.processing.results.curves import Ground
from groundhum.processing.results.findings import WINDOW_STATES, Finding
from groundhum.processing.results.record import Results
from groundhum.processing.setups.planned import PlannedSetup
from groundhum.processing.survey import analyse_each, ground_of, site_results

_ESTIMATES_KEPT = 8


class StoredDeployment:
    """A `Deployment` from a daemon's data folder or the output folder of `process`."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory.parent if directory.name == STORE_NAME else directory
        self._files = RecordFiles()
        self._opened: tuple[tuple[int, int], Manifest, list[Epoch]] | None = None
        self._estimates: OrderedDict[tuple[object, ...], Results | None] = OrderedDict()
        # However many viewers ask for past times, they take one core at most.
        self._estimating = threading.Lock()
        self._added: dict[tuple[Epoch, Step], History | None] = {}
        self._rows_added = 0
        self._ground: tuple[Epoch | None, Ground | None] = None, None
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
        edges = []
        for epoch in self._epochs:
            if extent := epoch.extent():
                first, last = (epoch.sums.block(index) for index in (extent[0], extent[-1]))
                edges += [
                    first.start_ns
                    if first and first.windows
                    else extent.start * epoch.plan.block_ns,
                    last.end_ns if last and last.windows else extent.stop * epoch.plan.block_ns,
                ]
        return (min(edges), max(edges)) if edges else None

    def _blocks_span_ns(self, epochs: list[Epoch]) -> tuple[int, int] | None:
        extents = ((epoch.extent(), epoch.plan.block_ns) for epoch in epochs)
        edges = [
            edge * ns for extent, ns in extents if extent for edge in (extent.start, extent.stop)
        ]
        return (min(edges), max(edges)) if edges else None

    def results(self, horizon: Horizon, at_ns: int | None = None) -> Results | None:
        """The horizon applies to the set-up of that time. Earlier ones count whole."""
        manifest, epochs = self._open()
        epoch = epochs[-1]
        newest, block_ns = epoch.extent().stop - 1, epoch.plan.block_ns
        if at_ns is not None and any(
            (at_ns - 1) // e.plan.block_ns < e.extent().stop - 1 for e in epochs
        ):
            return self._site(epochs, horizon, at_ns, ())
        results = epoch.published(horizon)
        if results is None or results.end_ns - epoch.plan.window_ns < newest * block_ns:
            results = self._site(epochs, horizon, None, manifest.findings) or results
        if results is None or results.site is not None:
            return results
        return replace(results, site=epoch.site())

    def _site(
        self,
        epochs: list[Epoch],
        horizon: Horizon,
        at_ns: int | None,
        findings: tuple[Finding, ...],
    ) -> Results | None:
        lasts = [None if at_ns is None else (at_ns - 1) // e.plan.block_ns for e in epochs]
        begun = [pair for pair in zip(epochs, lasts, strict=True) if pair[0].blocks("all", pair[1])]
        wanted = []
        for epoch, last in begun:
            last = None if last is None else min(last, epoch.extent().stop - 1)
            wanted.append((epoch, epoch.blocks(horizon if epoch is begun[-1][0] else "all", last)))
        key = findings, *((epoch, blocks, epoch.sums.stamp(blocks)) for epoch, blocks in wanted)
        if (known := self._estimates.get(key)) is not None:
            return known
        with self._estimating:
            if key not in self._estimates:
                sums = [(epoch.setup, epoch.parts(blocks)) for epoch, blocks in wanted]
                analysed = analyse_each(sums, self.known_ground())
                self._ground = epochs[-1], ground_of(analysed)
                self._estimates[key] = site_results(analysed, findings) if analysed else None
                if len(self._estimates) > _ESTIMATES_KEPT:
                    self._estimates.popitem(last=False)
            return self._estimates[key]

    def known_ground(self) -> Ground | None:
        """The writer's latest; or, in a store without one, that of an earlier estimate."""
        epoch = self._epoch
        return epoch.ground() or (self._ground[1] if self._ground[0] is epoch else None)

    def whole_sums(self) -> list[tuple[PlannedSetup, list[BlockSums]]]:
        """Each set-up with all its parts, for `analyse_each`."""
        return [(epoch.setup, epoch.parts(epoch.blocks("all"))) for epoch in self._epochs]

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
        manifest, epoch = self._open()[0], self._epoch
        for step in steps if manifest.source else ():
            for first in reversed(epoch.rows_due(step, Retention().days_kept(step), True)):
                blocks = range(first, first + epoch.length(step))
                row = history_row(
                    epoch.plan, blocks, epoch.parts(blocks), np.nan, self.known_ground()
                )
                self._added[epoch, step] = joined([row, self._added.get((epoch, step))])
                self._rows_added += 1

    def earlier_history(self) -> tuple[History, ...]:
        folders = other_epochs(self._epoch.folder)
        histories = [history_rows(self._files, folder, "hour").read() for folder in folders]
        return tuple(sorted(filter(None, histories), key=lambda history: history.end_ns[-1]))

    def availability(self, start_ns: int | None = None, end_ns: int | None = None) -> Availability:
        names = self.plan.station_ids
        tables = [(e.plan.station_ids, e.availability.read(start_ns, end_ns)) for e in self._epochs]
        starts = np.unique([at for _, rows in tables if rows for at in rows.start_ns]).astype(
            np.int64
        )
        windows = np.zeros((len(starts), len(names), len(WINDOW_STATES)), np.int16)
        for own_names, rows in tables:
            for column, name in enumerate(own_names):
                if rows and name in names:
                    at = np.searchsorted(starts, rows.start_ns)
                    windows[at, names.index(name)] += rows.windows[:, column]
        return Availability(starts, windows)

    def status(self) -> Status | None:
        return None

    def waveforms(self, length_s: float) -> tuple[Trace, ...]:
        return ()

    def truth(self) -> Truth | None:
        return None

    @property
    def _epoch(self) -> Epoch:
        return self._epochs[-1]

    @property
    def _epochs(self) -> list[Epoch]:
        return self._open()[1]

    def _open(self) -> tuple[Manifest, list[Epoch]]:
        """Follows the writer to other settings and set-ups."""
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
            setups = (*manifest.earlier, manifest)
            epochs = [Epoch(self._files, path.parent, each, each.plan()) for each in setups]
            self._opened = (stamp, manifest, epochs)
        return self._opened[1:]
