"""How long the results store keeps what, and how much disk that takes."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from groundhum.daemon.store.pyramid import LEVEL_HOURS

#: Days for which the history of 10-minute estimates is kept.
FINE_HISTORY_DAYS = 2
_HOURLY_DAYS = 35
_COARSE_NODES = 60


@dataclass(frozen=True)
class Retention:
    """Blocks can be replaced for `block_days`. Over `max_bytes`, sums are merged sooner."""

    block_days: float = 2
    history_days: float = 730
    max_bytes: float = 4e9

    def hours_kept(self) -> list[float]:
        """For each level of sums but the top one."""
        totals = [max(_HOURLY_DAYS * 24, _COARSE_NODES * hours) for hours in LEVEL_HOURS[:-1]]
        return [max(self.block_days * 24, hours) for hours in (0, *totals)]


def folder_bytes(folder: Path) -> int:
    total = 0
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(FileNotFoundError):
                total += folder_bytes(Path(entry.path)) if entry.is_dir() else entry.stat().st_size
    return total
