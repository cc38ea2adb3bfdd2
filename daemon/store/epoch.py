"""What was computed for one set-up: sums, history, availability and latest results."""

from pathlib import Path

from groundhum.daemon.store.manifest import Manifest
from groundhum.daemon.store.pyramid import Pyramid
from groundhum.daemon.store.record_files import RecordFiles
from groundhum.daemon.store.rows import DAY_NS, Rows
from groundhum.daemon.view import HORIZONS, STEPS, Availability, History, Horizon, Step
from groundhum.processing.array.plan import Plan
from groundhum.processing.block import BlockSums, without_positions
from groundhum.processing.results.curves import Ground
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Site
from groundhum.processing.setups.planned import PlannedSetup


def history_rows(files: RecordFiles, folder: Path, step: Step) -> Rows[History]:
    return Rows(files, folder / f"history-{step}", History)


def availability_rows(files: RecordFiles, folder: Path) -> Rows[Availability]:
    return Rows(files, folder / "availability", Availability)


def other_epochs(folder: Path) -> list[Path]:
    """The folders of the store's other plans."""
    return sorted(other for other in folder.parent.glob("*") if other != folder)


class Epoch:
    def __init__(self, files: RecordFiles, records: Path, manifest: Manifest, plan: Plan) -> None:
        self._files = files
        self.manifest = manifest
        self.plan = plan
        self.setup = PlannedSetup(plan, manifest.spans, manifest.placed, manifest.tag)
        self.folder = records / "plans" / manifest.key
        self.sums = Pyramid(files, self.folder / "sums", plan.block_ns, manifest.hidden)
        self.history = {step: history_rows(files, self.folder, step) for step in STEPS}
        self.availability = availability_rows(files, self.folder)

    def length(self, horizon: Horizon) -> int:
        """In blocks; not for "all"."""
        hour = self.sums.spans[1]
        return {"10min": max(round(hour / 6), 1), "hour": hour, "day": 24 * hour}[horizon]

    def extent(self) -> range:
        return self.sums.extent(self.sums.listing())

    def blocks(self, horizon: Horizon, last_block: int | None = None) -> range:
        """Those of the horizon that ends with `last_block`, or with the newest."""
        extent = self.extent()
        stop = extent.stop if last_block is None else last_block + 1
        start = extent.start if horizon == "all" else stop - self.length(horizon)
        return range(max(start, extent.start), min(stop, extent.stop))

    def parts(self, blocks: range) -> list[BlockSums]:
        """Empty where no window of these blocks was used."""
        parts = self.sums.parts(blocks)
        if not self.manifest.placed:
            parts = [without_positions(part) for part in parts]
        return parts if any(part.windows for part in parts) else []

    def rows_due(self, step: Step, days: int, unfinished: bool) -> list[int]:
        """The first blocks of the rows that a history lacks in its last days, in order."""
        listing, block_ns, level = self.sums.listing(), self.plan.block_ns, STEPS.index(step)
        length, span = self.length(step), self.sums.spans[level]
        firsts = {index * span // length * length for index in listing.indices(level)}
        if not firsts:
            return []
        oldest_ns = sorted({first * block_ns // DAY_NS for first in firsts})[-days:][0] * DAY_NS
        rows = self.history[step].read(oldest_ns)
        done = set() if rows is None else set((rows.start_ns // block_ns).tolist())
        end = self.sums.extent(listing).stop
        return sorted(
            first
            for first in firsts - done
            if first * block_ns >= oldest_ns and (unfinished or first + length <= end)
        )

    def published(self, horizon: Horizon) -> Results | None:
        return self._files.read(self._latest(horizon), Results)

    def publish(self, horizon: Horizon, results: Results) -> None:
        self._files.write(self._latest(horizon), results)
        if results.site is not None:
            self._files.write(self._latest("site"), results.site)
        if results.wavefield and results.wavefield.ground:
            self._files.write(self._latest("ground"), results.wavefield.ground)

    def ground(self) -> Ground | None:
        """The last that named the modes of published results."""
        return self._files.read(self._latest("ground"), Ground)

    def withdraw(self, after_ns: int) -> None:
        """Remove the published results that end later, and the inversion if it was theirs."""
        for horizon in HORIZONS:
            results = self.published(horizon)
            if results is not None and results.end_ns > after_ns:
                if results.site is not None:
                    self._latest("site").unlink(missing_ok=True)
                self._latest(horizon).unlink()

    def unpublish(self, site_too: bool) -> None:
        for name in (*HORIZONS, *["site", "ground"] * site_too):
            self._latest(name).unlink(missing_ok=True)

    def site(self) -> Site | None:
        """The last inversion that was published."""
        return self._files.read(self._latest("site"), Site)

    def _latest(self, name: str) -> Path:
        return self.folder / "latest" / f"{name}.rec"
