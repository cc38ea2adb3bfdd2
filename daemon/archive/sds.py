"""The tree of day files, in the SeisComP Data Structure, and its size limit.

    ROOT/YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY

The root may be shared with other programs. A list in it names the files that groundhum made, and
no other is ever rewritten or deleted.
"""

import logging
import os
import re
import uuid
from collections import OrderedDict
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

from groundhum.config.station_ids import safe_code
from groundhum.daemon.archive.day_file import DayFile, size_of
from groundhum.daemon.output.durable import sync_folder
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.runs import Run
from groundhum.daemon.streams.spans import DAY, SECOND

#: Its first line identifies the archive, and each later one is the path of a day file.
LIST_NAME = ".groundhum-archive"

_DAY_FILE = re.compile(r"\d{4}/(?:[\w-]*/){1,2}[\w-]*\.D/[\w.-]+\.D\.\d{4}\.\d{3}", re.ASCII)

_log = logging.getLogger(__name__)


def day_file_name(stream: StreamId, day: int) -> str:
    """From the root. `day` counts from 1970."""
    network, _, station = stream[0].rpartition(".")
    codes = [safe_code(code) for code in (network, station, *stream[1:])]
    date = datetime.fromtimestamp(day * DAY // SECOND, UTC)
    name = f"{'.'.join(codes)}.D.{date:%Y.%j}"
    return Path(str(date.year), *codes[:2], f"{codes[3]}.D", name).as_posix()


def archive_bytes(root: Path) -> int:
    """The size of the files that groundhum has made under `root`."""
    return sum(size_of(root / name) for name in _listed(root))


def _listed(root: Path) -> list[str]:
    """Oldest day first."""
    path = root / LIST_NAME
    lines = path.read_text(errors="replace").split() if path.exists() else []
    return sorted(filter(_DAY_FILE.fullmatch, set(lines)), key=_day_of)


def _day_of(name: str) -> str:
    return name[-len("YYYY.DDD") :]


class SdsArchive:
    """Not thread-safe. Methods raise OSError."""

    def __init__(self, root: Path, max_bytes: float | None, channels: int) -> None:
        self.root, self._max_bytes = root, max_bytes
        self._id = ""
        self._own: set[str] = set()
        self._open: OrderedDict[str, DayFile] = OrderedDict()
        self._most_open = 2 * channels
        self.size_bytes = 0

    def identify(self) -> str:
        """Which archive is under the root now: a disk may be swapped. Makes one if need be."""
        path = self.root / LIST_NAME
        if not size_of(path):
            self.root.mkdir(parents=True, exist_ok=True)
            self._write_list(uuid.uuid4().hex, [])
        with path.open(errors="replace") as file:
            found = file.readline(100).strip() or "unnamed"
        if found != self._id:
            self._open.clear()
            self._own, self.size_bytes = set(_listed(self.root)), archive_bytes(self.root)
            self._id = found
        return found

    def store(self, stream: StreamId, day: int, runs: Sequence[Run], hurry: bool) -> bool:
        """As `DayFile.store`."""
        name = day_file_name(stream, day)
        path = self.root / name
        if not path.exists():
            self._open.pop(name, None)
            self._claim(name)
        file = self._open.pop(name, None) or DayFile(path, stream, name in self._own)
        self._open[name] = file
        if len(self._open) > self._most_open:
            self._open.popitem(last=False)
        before = size_of(path)
        stored = file.store(runs, hurry)
        self.size_bytes += size_of(path) - before if name in self._own else 0
        return stored

    def trim(self) -> None:
        """Delete whole days, oldest first, down to the size limit. The newest day stays."""
        if self._max_bytes is None or self.size_bytes <= self._max_bytes:
            return
        # Files may have been moved away by hand.
        self.size_bytes = archive_bytes(self.root)
        days = [list(names) for _, names in groupby(_listed(self.root), _day_of)]
        while len(days) > 1 and self.size_bytes > self._max_bytes:
            _log.info("%s is at its size limit: day %s is deleted", self.root, _day_of(days[0][0]))
            for name in days.pop(0):
                self.size_bytes -= size_of(self.root / name)
                (self.root / name).unlink(missing_ok=True)
                self._own.discard(name)
            self._write_list(self._id, [name for names in days for name in names])

    def _claim(self, name: str) -> None:
        """A file is listed before it is made, so that no kill leaves one of ours unlisted."""
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        for folder in Path(name).parents[1:]:
            sync_folder(self.root / folder)
        if name not in self._own:
            # The line break goes first, which ends whatever a full disk has left of a line.
            _write(self.root / LIST_NAME, "a", f"\n{name}")
            self._own.add(name)

    def _write_list(self, archive_id: str, names: list[str]) -> None:
        partial = self.root / f"{LIST_NAME}.partial"
        _write(partial, "w", "\n".join([archive_id, *names]))
        partial.replace(self.root / LIST_NAME)
        sync_folder(self.root)


def _write(path: Path, mode: str, text: str) -> None:
    with path.open(mode) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
