"""Records with a leading time axis, kept in one file for each UTC day."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from groundhum.daemon.store.record_files import RecordFiles, numbered
from groundhum.daemon.view import Availability, History
from groundhum.processing.setups.periods import Spans, overlaps

DAY_NS = 86_400 * 10**9

Table = TypeVar("Table", History, Availability)


class Rows(Generic[Table]):
    """Rows in order of `start_ns`, which is their key."""

    def __init__(self, files: RecordFiles, folder: Path, kind: type[Table]) -> None:
        self._files = files
        self._folder = folder
        self._kind: type[Table] = kind

    def read(self, start_ns: int | None = None, end_ns: int | None = None) -> Table | None:
        """The rows that start in this range; None where there are none."""
        low, high = _bounds(start_ns, end_ns)
        days = [self._day(day) for day in self._days() if low // DAY_NS <= day <= high // DAY_NS]
        return joined(days, start_ns, end_ns)

    def remove(self, start_ns: int) -> None:
        day = start_ns // DAY_NS
        table = self._day(day)
        if table is not None and start_ns in table.start_ns:
            self._files.write(self._path(day), take(table, table.start_ns != start_ns))

    def remove_within(self, times: Spans, length_ns: int) -> None:
        """The rows, of that length, that hold any of these times."""
        for day in self._days():
            start_ns = day * DAY_NS
            if overlaps(times, start_ns, start_ns + DAY_NS + length_ns) and (
                table := self._day(day)
            ):
                kept = [not overlaps(times, at, at + length_ns) for at in table.start_ns.tolist()]
                if not any(kept):
                    self._path(day).unlink()
                elif not all(kept):
                    self._files.write(self._path(day), take(table, np.array(kept)))

    def put(self, table: Table) -> None:
        """Add rows, in place of those that start then."""
        days = table.start_ns // DAY_NS
        for day in np.unique(days).tolist():
            self._files.write(self._path(day), joined([take(table, days == day), self._day(day)]))

    def remove_from(self, start_ns: int) -> None:
        for day in (day for day in self._days() if day >= start_ns // DAY_NS):
            kept = self.read(day * DAY_NS, start_ns)
            if kept is None:
                self._path(day).unlink(missing_ok=True)
            else:
                self._files.write(self._path(day), kept)

    def keep_days(self, newest: int, oldest: int = 0) -> None:
        """Days count where they hold rows, so a time stamp from years ahead evicts nothing."""
        for day in self._days()[oldest : -newest or None]:
            self._path(day).unlink(missing_ok=True)

    def _days(self) -> list[int]:
        return numbered(self._folder, ".rec")

    def _day(self, day: int) -> Table | None:
        return self._files.read(self._path(day), self._kind)

    def _path(self, day: int) -> Path:
        return self._folder / f"{day}.rec"


def joined(
    tables: Iterable[Table | None], start_ns: int | None = None, end_ns: int | None = None
) -> Table | None:
    """Their rows that start in this range, in order. Of two that start together, the first."""
    present = [table for table in tables if table is not None]
    if not present:
        return None
    table = _along_time(present, np.concatenate)
    starts, rows = np.unique(table.start_ns, return_index=True)
    low, high = _bounds(start_ns, end_ns)
    rows = rows[(starts >= low) & (starts < high)]
    return take(table, rows) if len(rows) else None


def _bounds(start_ns: int | None, end_ns: int | None) -> tuple[int, int]:
    return -(2**63) if start_ns is None else start_ns, 2**63 - 1 if end_ns is None else end_ns


def take(table: Table, rows: Any) -> Table:
    """The rows that a NumPy index picks."""
    return _along_time([table], lambda arrays: arrays[0][rows])


def _along_time(
    records: Sequence[Any], combine: Callable[[list[Any]], Any], *, every_field: bool = False
) -> Any:
    changes = {}
    for field in fields(records[0]):
        if every_field or field.metadata["axes"][:1] == ("time",):
            values = [getattr(record, field.name) for record in records]
            if is_dataclass(values[0]):
                changes[field.name] = _along_time(values, combine, every_field=True)
            else:
                changes[field.name] = combine(values)
    return replace(records[0], **changes)
