"""The thread that copies the buffer's minutes into the archive.

Whatever reaches the buffer reaches the archive by this one way, be it live, backfilled or late.
While the archive cannot be written the samples wait in the buffer, and nothing else waits for them.
"""

import errno
import logging
import shutil
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from groundhum.config.sections.archive import ArchiveSettings
from groundhum.daemon.archive.sds import SdsArchive
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.files.parts import finite_packets
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.runs import Run
from groundhum.daemon.streams.spans import DAY, MINUTE, SECOND

#: On the buffer's own disk the archive leaves this free, which is above the monitor's low mark.
RESERVE_BYTES = 300_000_000

# A minute is copied once its records have had this long to fill and arrive, or when nothing was
# added to it since the last look. A copy made earlier would end in a half-empty record.
_ARRIVAL_NS = 15 * SECOND
_BATCH_BYTES = 16 << 20
_LAST_COPY_S = 20.0
# A failed attempt may have read the whole buffer. The pause after it is this many times as long.
_RETRY_SHARE = 20
_OF_THE_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EROFS)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ArchiveState:
    """`lost_minutes` counts those that have left the buffer unarchived, since the start."""

    size_bytes: int
    error: str
    waiting_minutes: int
    lost_minutes: int


class Archiver:
    """Does nothing where the settings have no path."""

    def __init__(self, settings: ArchiveSettings, buffer: Buffer) -> None:
        max_bytes = settings.max_size_mb and settings.max_size_mb * 1e6
        root, channels = settings.path, 3 * len(buffer.stations)
        self._archive = SdsArchive(root, max_bytes, channels) if root else None
        self._buffer = buffer
        self._error, self._retry_s = "", 0.0
        self._seen: dict[int, int] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="archive", daemon=True)

    def start(self) -> None:
        if self._archive:
            self._thread.start()

    def stop(self) -> None:
        """Copy all that waits, for a limited time. The rest follows after the next start."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_LAST_COPY_S)

    def state(self) -> ArchiveState | None:
        if self._archive is None:
            return None
        return ArchiveState(self._archive.size_bytes, self._error, *self._buffer.archive_backlog())

    def copy(self, everything: bool = False) -> None:
        """Copy the minutes that are due. A failure goes into `state`, and is not raised."""
        assert self._archive
        began = time.monotonic()
        try:
            self._copy(self._archive, everything)
        except Exception as error:
            self._buffer.note_archive_failure()
            message = f"{self._archive.root}: {getattr(error, 'strerror', None) or error}"
            if message != self._error:
                unforeseen = not isinstance(error, OSError)
                _log.error("the archive cannot be written: %s", message, exc_info=unforeseen)
            self._error, self._retry_s = (
                message,
                time.monotonic() + _RETRY_SHARE * (time.monotonic() - began),
            )

    def _run(self) -> None:
        while not self._stopping.is_set():
            began = time.monotonic()
            if began >= self._retry_s:
                self.copy()
            # A buffer that is full waits for the archive, and ingest for the buffer.
            while time.monotonic() < began + self._buffer.flush_s and not self._stopping.wait(0.2):
                if self._buffer.is_full and not self._error:
                    break
        self.copy(everything=True)

    def _copy(self, archive: SdsArchive, everything: bool) -> None:
        buffer = self._buffer
        waiting = buffer.unarchived(archive.identify())
        archive.trim()
        complete = ((buffer.data_time_ns or 0) - _ARRIVAL_NS) // MINUTE
        due = [
            minute
            for minute, revision in sorted(waiting.items(), reverse=True)
            if everything or minute < complete or self._seen.get(minute) == revision
        ]
        self._seen = waiting
        if waiting and not due:
            return
        failures: list[OSError] = []
        while due:
            _leave_room(archive.root, buffer.folder)
            minutes, files = self._take_batch(due)
            for (stream, day), runs in files.items():
                try:
                    if not archive.store(stream, day, runs, everything or buffer.is_full):
                        minutes = []
                except OSError as error:
                    if error.errno in _OF_THE_DISK:
                        raise
                    # One file that cannot be written does not cost the other channels theirs.
                    failures, minutes = [error], []
            if not failures or minutes:
                buffer.note_archived({minute: waiting[minute] for minute in minutes})
            archive.trim()
        if failures:
            raise failures[0]
        buffer.note_archived({})
        if self._error:
            _log.info("the archive can be written again")
        self._error = ""

    def _take_batch(
        self, due: list[int]
    ) -> tuple[list[int], dict[tuple[StreamId, int], list[Run]]]:
        """Some minutes from the end of `due`, and their runs by stream and day."""
        files: dict[tuple[StreamId, int], list[Run]] = {}
        minutes, size = [], 0
        while due and size < _BATCH_BYTES:
            minutes.append(minute := due.pop())
            for p in self._buffer.packets_of(minute):
                stream = (p.station, p.location, p.channel)
                # No reader takes a NaN for a sample, so it could never be found to be there.
                for part in finite_packets(stream, p.start_ns, p.rate_hz, p.samples):
                    run = Run(part.start_ns, part.rate_hz, part.samples, p.flags)
                    files.setdefault((stream, minute * MINUTE // DAY), []).append(run)
                size += p.samples.nbytes
        return minutes, files


def _leave_room(root: Path, buffer_folder: Path) -> None:
    shared = buffer_folder.exists() and root.stat().st_dev == buffer_folder.stat().st_dev
    if shared and shutil.disk_usage(root).free < RESERVE_BYTES:
        reason = f"the last {RESERVE_BYTES / 1e6:g} MB of the disk are left to the analysis"
        raise OSError(errno.ENOSPC, reason)
