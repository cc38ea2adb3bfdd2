"""The one writer of a results store."""

import copy
import fcntl
import os
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.daemon.store.codec import Record, encode
from groundhum.daemon.store.epoch import Epoch
from groundhum.daemon.store.handover import hand_over
from groundhum.daemon.store.history import history_row
from groundhum.daemon.store.manifest import (
    STORE_NAME,
    SURVEY_NAME,
    Manifest,
    manifest_path,
    records_folder,
)
from groundhum.daemon.store.record_files import PARTIAL_SUFFIX, RecordFiles
from groundhum.daemon.store.retention import Retention, folder_bytes, prune
from groundhum.daemon.store.zarr_view import write_view
from groundhum.daemon.view import HORIZONS, STEPS, Availability, Horizon, Step
from groundhum.processing.array.plan import Plan
from groundhum.processing.block import BlockSums
from groundhum.processing.estimate import Analysis, analyse
from groundhum.processing.results.curves import Ground
from groundhum.processing.results.findings import Finding
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Site
from groundhum.processing.setups.periods import Span, overlaps
from groundhum.processing.setups.planned import PlannedSetup

Slot = tuple[Step, int]
"""A row of a history: its step, and its first block."""


class StoreWriter:
    """Holds `directory/results.zarr` until closed. Its methods may be called from any thread.

    `source` identifies the files behind a batch run: what other files gave is then discarded.
    It writes the sums of one set-up, at first that of `plan` for all time; `arrange` gives writers
    for others. With `keep_setups` those of an earlier run stay in force until then.
    After an OSError, such as a full disk, the store is sound and the call can be repeated.
    """

    def __init__(
        self,
        directory: Path,
        plan: Plan,
        name: str = "",
        retention: Retention | None = None,
        source: str = "",
        keep_setups: bool = False,
    ) -> None:
        self._plan = plan
        self._retention = retention or Retention()
        self._root = directory / STORE_NAME
        self._records = records_folder(directory)
        self._files = RecordFiles(damaged_folder=self._records / "damaged")
        self._manifest = Manifest.of(plan, name, source)
        self._epoch = Epoch(self._files, self._records, self._manifest, plan)
        self._in_use = {self._manifest.key}
        self.setup = PlannedSetup(plan)
        self._ground: Ground | None = None
        self._lock = threading.RLock()
        self._being_estimated: dict[Slot, object] = {}
        self._descriptor: int | None = _lock_folder(self._root)
        try:
            self._adopt(directory, keep_setups)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            if self._descriptor is not None:
                os.close(self._descriptor)
                self._descriptor = None

    @property
    def damaged(self) -> int:
        """Records that were found damaged and set aside since this writer opened."""
        return self._files.damaged

    def setups(self) -> list[PlannedSetup]:
        """Those that are in force, in order of time."""
        return [epoch_manifest.setup() for epoch_manifest in self._stored_manifests()]

    def stored_span(self) -> Span | None:
        """From the start of the first block of those set-ups to the start of their last."""
        epochs = (self._open(each, each.plan()) for each in self._stored_manifests())
        starts = [
            e.extent()[end] * e.plan.block_ns for e in epochs if e.extent() for end in (0, -1)
        ]
        return (min(starts), max(starts)) if starts else None

    def arrange(
        self, setups: Sequence[PlannedSetup], findings: tuple[Finding, ...], kept_from_ns: int
    ) -> list["StoreWriter"]:
        """Put these set-ups in force. Returns a writer for each, good until the next call.

        The samples from `kept_from_ns` on can be analysed again: see `hand_over`.
        """
        with self._lock:
            before = [self._open(each, each.plan()) for each in self._stored_manifests()]
            manifests = []
            for setup in setups:
                manifest = Manifest.of(setup.plan, self._manifest.name, self._manifest.source)
                manifest = replace(manifest, spans=setup.spans, placed=setup.placed, tag=setup.tag)
                hidden = hand_over(
                    self._files, self._open(manifest, setup.plan), before, kept_from_ns
                )
                manifests.append(replace(manifest, hidden=hidden))
            manifests[-1] = replace(manifests[-1], earlier=tuple(manifests[:-1]), findings=findings)
            writers = [
                self._writer(*each, manifests) for each in zip(setups, manifests, strict=True)
            ]
            was, now = [epoch.manifest for epoch in before], manifests
            if not was or encode(was[-1]) != encode(now[-1]):
                if [(m.key, m.placed, m.spans) for m in was] != [
                    (m.key, m.placed, m.spans) for m in now
                ]:
                    is_same = [(m.key, m.placed) for m in was] == [(m.key, m.placed) for m in now]
                    writers[-1]._epoch.unpublish(site_too=not is_same)
                self._files.write(manifest_path(self._root.parent), now[-1])
                self._announce()
            return writers

    def read_record(self, name: str, kind: type[Record]) -> Record | None:
        """One that belongs to the store as a whole."""
        return self._files.read(self._records / f"{name}.rec", kind)

    def write_record(self, name: str, record: object) -> None:
        with self._lock:
            self._files.write(self._records / f"{name}.rec", record)

    def size_bytes(self) -> int:
        return folder_bytes(self._root)

    def block(self, index: int) -> BlockSums | None:
        if overlaps(self._manifest.hidden, *self._epoch.sums.span((0, index))):
            return None
        with self._lock:
            return self._epoch.sums.block(index)

    def block_indices(self) -> list[int]:
        """The blocks that are kept singly. A damaged one drops out once it has been read."""
        return self._epoch.sums.listing().indices(0)

    def is_final(self, index: int) -> bool:
        """Whether this block's hour was merged for good."""
        return self._epoch.sums.is_final(index)

    def blocks(self, horizon: Horizon) -> range:
        with self._lock:
            return self._epoch.blocks(horizon)

    def parts(self, horizon: Horizon, last_block: int | None = None) -> list[BlockSums]:
        """Up to 12 parts of the horizon that ends with that block or the newest, for `estimate`.

        Empty where it holds no used window.
        """
        with self._lock:
            return self._epoch.parts(self._epoch.blocks(horizon, last_block))

    def put_block(self, index: int, sums: BlockSums) -> bool:
        """Store a closed block in place of any earlier one. False if it is too old for that."""
        epoch, block_ns = self._epoch, self._plan.block_ns
        with self._lock:
            if self.is_final(index):
                return False
            # What follows from a block goes first: a crash leaves work to do, and nothing stale.
            for step in STEPS:
                first = index - index % epoch.length(step)
                self._being_estimated.pop((step, first), None)
                epoch.history[step].remove(first * block_ns)
            counts = sums.quality.windows.astype(np.int16)
            epoch.availability.put(Availability(np.array([index * block_ns]), counts[None]))
            epoch.sums.put(index, sums)
            self._announce()
        return True

    def forget_after(self, index: int) -> None:
        """Remove all that rests on later blocks, whose time stamps have proved wrong."""
        epoch, block_ns, stop = self._epoch, self._plan.block_ns, index + 1
        with self._lock:
            self._being_estimated.clear()
            epoch.withdraw(stop * block_ns + self._plan.window_ns)
            for step in STEPS:
                epoch.history[step].remove_from((stop - stop % epoch.length(step)) * block_ns)
            epoch.availability.remove_from(stop * block_ns)
            epoch.sums.remove_from(stop)
            self._announce()

    def site(self) -> Site | None:
        """The last inversion that was published."""
        with self._lock:
            return self._epoch.site()

    def ground(self) -> Ground | None:
        """That of the last results that were published."""
        with self._lock:
            return self._epoch.ground()

    def publish(self, horizon: Horizon, results: Results) -> None:
        """Keep the latest results of a horizon for readers."""
        with self._lock:
            if self._manifest.source:
                self._epoch.withdraw(after_ns=0)  # An earlier run's inversion is not this one's.
            self._epoch.publish(horizon, results)
            self._announce()

    def update_history(
        self,
        limit: int | None = None,
        final: bool = False,
        steps: tuple[Step, ...] = STEPS,
        ground: Ground | None = None,
        analysis_of: Callable[[Sequence[BlockSums]], Analysis | None] = lambda _: None,
    ) -> int:
        """Estimate up to `limit` of the rows that are due, newest first; returns how many.

        A row is due once its last block is stored, or with `final` as soon as any is.
        Without a `ground` to name the modes, one is fitted to the whole record, once.
        `analysis_of` gives that of some parts, if it is at hand.
        """
        with self._lock:
            slots = [
                (step, first)
                for step in steps
                for first in self._epoch.rows_due(step, self._retention.days_kept(step), final)
            ]
            slots = sorted(slots, key=lambda s: s[1] + self._epoch.length(s[0]), reverse=True)
            site = self._epoch.site() if slots else None
        vs30_m_s = site.vs30_m_s.value if site else np.nan
        if slots and not (ground or self._ground):
            whole = self.parts("all")
            if any(part.cross for part in whole):
                self._ground = analyse(self._plan, whole).ground

        def update(slot: Slot) -> None:
            step, first = slot
            blocks = range(first, first + self._epoch.length(step))
            with self._lock:
                parts = self._being_estimated[slot] = self._epoch.parts(blocks)
            naming, same = ground or self._ground, analysis_of(parts)
            row = history_row(self._plan, blocks, parts, vs30_m_s, naming, same)
            with self._lock:
                if self._being_estimated.get(slot) is parts:
                    del self._being_estimated[slot]
                    self._epoch.history[step].put(row)
                    self._announce()

        return len(list(map(update, slots[:limit])))

    def maintain(self, unfinished_from: int | None = None) -> None:
        """Merge the finished hours, days and so on, and apply retention.

        Blocks from `unfinished_from` on stay replaceable, however old they are.
        """
        try:
            for node in self._epoch.sums.unmerged():
                with self._lock:
                    self._epoch.sums.merge(node)
        finally:
            with self._lock:
                prune(self._files, self._epoch, self._retention, unfinished_from, self._in_use)

    def write_view(self) -> None:
        """Bring the Zarr arrays up to date with the published results and the hourly history."""
        with self._lock:
            preferred: Horizon = "all" if self._manifest.source else "hour"
            published = (self._epoch.published(horizon) for horizon in (preferred, *HORIZONS))
            results = next((results for results in published if results is not None), None)
            write_view(self._root, self._manifest, results, self._epoch.history["hour"].read())

    def _stored_manifests(self) -> list[Manifest]:
        found = self._files.read(manifest_path(self._root.parent), Manifest)
        return [*found.earlier, found] if found else []

    def _open(self, manifest: Manifest, plan: Plan) -> Epoch:
        return Epoch(self._files, self._records, manifest, plan)

    def _writer(
        self, setup: PlannedSetup, manifest: Manifest, in_use: list[Manifest]
    ) -> "StoreWriter":
        """It shares this one's lock and files, but does not hold the folder."""
        writer = copy.copy(self)
        writer.setup, writer._plan, writer._manifest = setup, setup.plan, manifest
        writer._epoch = self._open(manifest, setup.plan)
        writer._in_use = {each.key for each in in_use}
        writer._being_estimated, writer._descriptor = {}, None
        return writer

    def _adopt(self, directory: Path, keep_setups: bool) -> None:
        path = manifest_path(directory)
        found = self._files.read(path, Manifest)
        wanted, plans = self._manifest, self._epoch.folder.parent
        if wanted.source and plans.exists():
            if found is None or not found.source:
                whose = "results of unknown origin" if found is None else "a daemon's results"
                raise GroundhumError(
                    f"{self._root} holds {whose}, which `process` would overwrite. "
                    "Choose another --out, or remove that folder."
                )
            if found.source != wanted.source or not (keep_setups or found.key == wanted.key):
                (self._records / f"{SURVEY_NAME}.rec").unlink(missing_ok=True)
                shutil.rmtree(plans)
                found = None
        for partial in self._root.rglob(f"*{PARTIAL_SUFFIX}"):
            partial.unlink()
        if found is None or not (keep_setups or encode(found) == encode(wanted)):
            self._files.write(path, wanted)
            self._announce()

    def _announce(self) -> None:
        """Readers poll this folder's time stamp; setting it needs no free space."""
        now_ns = time.time_ns()
        os.utime(self._records, ns=(now_ns, now_ns))


def _lock_folder(folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise GroundhumError(
            f"{folder.parent} is in use by another groundhum. Stop it, or choose another folder."
        ) from None
    return descriptor
