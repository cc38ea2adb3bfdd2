"""How long the results store keeps what, and how much disk that takes."""

import math
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from groundhum.daemon.store.epoch import Epoch, availability_rows, history_rows, other_epochs
from groundhum.daemon.store.pyramid import LEVEL_HOURS
from groundhum.daemon.store.record_files import RecordFiles
from groundhum.daemon.view import Step

_FINE_HISTORY_DAYS = 2
# Velocity change is measured against the start of a deployment, so that outlives retention.
_REFERENCE_DAYS = 8
_HOURLY_DAYS = 35
_COARSE_NODES = 60


@dataclass(frozen=True)
class Retention:
    """Blocks can be replaced for `block_days`. Over `max_bytes`, sums are merged sooner.

    Only days that hold data count.
    """

    block_days: float = 2
    history_days: float = 730
    max_bytes: float = 4e9

    def days_kept(self, step: Step) -> int:
        """With the day that has just begun."""
        return 1 + math.ceil(self.history_days if step == "hour" else _FINE_HISTORY_DAYS)

    def hours_kept(self) -> list[float]:
        """For each level of sums but the top one."""
        totals = [max(_HOURLY_DAYS * 24, _COARSE_NODES * hours) for hours in LEVEL_HOURS[:-1]]
        return [max(self.block_days * 24, hours) for hours in (0, *totals)]


def prune(
    files: RecordFiles,
    epoch: Epoch,
    retention: Retention,
    unfinished_from: int | None,
    in_use: Collection[str] = (),
) -> None:
    """No total that holds block `unfinished_from` or a later one is made final.

    The sums of the set-ups `in_use` are never removed.
    """
    days, others = retention.days_kept("hour"), other_epochs(epoch.folder)
    for folder in (epoch.folder, *others):
        history_rows(files, folder, "hour").keep_days(days, _REFERENCE_DAYS)
        history_rows(files, folder, "10min").keep_days(retention.days_kept("10min"))
        availability_rows(files, folder).keep_days(days)

    def fits(share: float) -> bool:
        listing = epoch.sums.listing()
        for level, hours in enumerate(retention.hours_kept(), start=1):
            # The newest total is still filling, and the one before it serves the last hour.
            kept = max(math.ceil(share * hours / LEVEL_HOURS[level - 1]) + 1, 2)
            indices = listing.indices(level)
            if len(indices) > kept:
                first = epoch.sums.blocks((level, indices[-kept])).start
                epoch.sums.finalise(level, min(first, unfinished_from or first))
        return folder_bytes(epoch.folder.parent) <= retention.max_bytes

    if not fits(1):
        for folder in (folder for folder in others if folder.name not in in_use):
            (folder / "summed.rec").unlink(missing_ok=True)
            for part in ("sums", "latest"):
                shutil.rmtree(folder / part, ignore_errors=True)
        any(fits(0.7**cut) for cut in range(20))


def folder_bytes(folder: Path) -> int:
    total = 0
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(FileNotFoundError):
                total += folder_bytes(Path(entry.path)) if entry.is_dir() else entry.stat().st_size
    return total
