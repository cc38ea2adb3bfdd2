"""Writing pages out, checking them, and holding the buffer to its bounds."""

import logging
import shutil
import threading
import time
from bisect import bisect_right
from pathlib import Path

from groundhum.config.settings import Settings
from groundhum.daemon.buffer import layout
from groundhum.daemon.buffer.clock import DataClock
from groundhum.daemon.buffer.layout import DamagedError, PageName
from groundhum.daemon.buffer.recovery import recover
from groundhum.daemon.buffer.unarchived import Unarchived
from groundhum.daemon.output.durable import sync_folder
from groundhum.daemon.streams.spans import HOUR, MINUTE, Span

#: How long a full buffer waits for an engine that finishes nothing.
PATIENCE_S = 300.0

_UNSAVED_BYTES, _UNSAVED_PAGES = 64 << 20, 60
# The engine cannot finish with the newest minutes until more arrive, so they are no cause to wait.
_OPEN_MINUTES = 15
_FIRST_CHECK_S = 0.2
# With less than this free the buffer shrinks, to leave the results room: never below an hour, and
# by two old minutes for each new one, so that a disk that is full for a moment costs little.
_RESERVE_BYTES, _TRADE, _LEAST_MINUTES = 100_000_000, 2, 60

_log = logging.getLogger(__name__)


class PageWriter:
    """`lock` guards the ledger, pages, `untaken` and `unarchived`, but not a flush's writes."""

    def __init__(self, folder: Path, settings: Settings, clock: DataClock) -> None:
        self._folder, self._clock = folder, clock
        self._max_bytes = round(settings.buffer.max_size_mb * 1e6)
        self._max_age_ns = round(settings.buffer.max_age_hours * HOUR)
        self._flushing = threading.Lock()
        self.lock = threading.Lock()
        self.ledger, self.pages = recover(folder)
        clock.time_ns = self.ledger.data_time_ns
        self.untaken: list[Span] = []
        archiving = settings.archive.path is not None
        self.unarchived = Unarchived(self.ledger, archiving, self.pages.revisions())
        self.write_error = ""
        self.lost_minutes = 0
        #: Since when the buffer has been full of data that the engine or the archive still needs.
        self.full_since: float | None = None
        self._saved_attributes: object = None
        self._unchecked = list(self.pages.stored)
        self._checked_once = False
        self._first_ns = min(self.pages.stored, default=2**40) * MINUTE
        self._new_minutes = 0

    @property
    def oldest_wanted_ns(self) -> int:
        """Older data are refused: they would be evicted at once, or be all alone in their time."""
        by_age = (self._clock.time_ns or 0) - self._max_age_ns
        return max(self.ledger.evicted_ns, min(by_age, self._first_ns - HOUR))

    def note_unsaved(self, minute: int) -> None:
        if minute not in self.pages.unsaved:
            self.pages.unsaved.add(minute)
            self._new_minutes += minute not in self.pages.stored
        self._first_ns = min(self._first_ns, minute * MINUTE)

    def is_crowded(self) -> bool:
        """Whether so much waits in memory that it has to be written now."""
        count = len(self.pages.unsaved)
        limit = _UNSAVED_BYTES if self.write_error else min(_UNSAVED_BYTES, self._max_bytes / 4)
        return count > _UNSAVED_PAGES or (count > 3 and self.pages.unsaved_bytes > limit)

    def flush(self) -> None:
        with self._flushing:
            try:
                self._save()
            except OSError as error:
                self._carry_on_in_memory(error)
            else:
                if self.write_error:
                    _log.info("the buffer can be written again")
                self.write_error = ""

    def check_pages(self) -> None:
        """Verify a few pages, newest first: all of them soon after a start, then one at a time."""
        deadline = time.thread_time() + (0 if self._checked_once else _FIRST_CHECK_S)
        with self._flushing:
            while self._unchecked:
                if name := self.pages.stored.get(self._unchecked.pop()):
                    self._check(name)
                if time.thread_time() >= deadline:
                    return
            with self.lock:
                self._unchecked, self._checked_once = sorted(self.pages.stored), True

    def _check(self, name: PageName) -> None:
        try:
            layout.read_page(self.pages.path(name))
        except DamagedError as error:
            with self.lock:
                self.pages.set_aside(name, error)
        except OSError as error:
            _log.warning("%s cannot be read: %s", self.pages.path(name), error.strerror)

    def _save(self) -> None:
        with self.lock:
            self._evict()
            self._make_room()
            pages = self.pages.to_save()
            self.ledger.data_time_ns = self._clock.time_ns
            attributes = self.ledger.to_attributes()
        if not self._folder.is_dir():
            self._folder.mkdir(parents=True)
            sync_folder(self._folder.parent)
        for name, page in pages:
            layout.write_page(self.pages.path(name), page)
            sync_folder(self._folder)
            with self.lock:
                self.pages.note_saved(name)
        with self.lock:
            self._evict()
            attributes["evicted_ns"] = self.ledger.evicted_ns
        if attributes != self._saved_attributes or not (self._folder / layout.METADATA).exists():
            layout.write_attributes(self._folder, attributes)
            self._saved_attributes = attributes

    def _carry_on_in_memory(self, error: OSError) -> None:
        message = f"{self._folder}: {error.strerror or error}"
        if message != self.write_error:
            _log.error("the buffer cannot be written, and carries on in memory: %s", message)
        with self.lock:
            self.write_error = message
            while self.is_crowded():
                self.pages.give_up(minute := min(self.pages.unsaved))
                if minute not in self.pages.stored:
                    self.unarchived.revisions.pop(minute, None)
                self.lost_minutes += 1

    def _evict(self) -> None:
        minutes = self.pages.minutes()
        too_old = self._count_too_old(minutes)
        for number, minute in enumerate(minutes[:-1]):
            too_large = self.pages.size_bytes > self._max_bytes
            if not too_large and (number >= too_old or self._is_needed(minute)):
                break
            if self._is_needed(minute):
                if len(minutes) - number > _OPEN_MINUTES and self._can_wait():
                    return
                self.lost_minutes += self._is_unfinished(minute)
            self._drop(minute)
        if self.full_since is not None and self._can_wait():
            self.full_since = None

    def _make_room(self) -> None:
        allowed, self._new_minutes = _TRADE * self._new_minutes, 0
        for minute in sorted(self.pages.stored)[:-_LEAST_MINUTES][:allowed]:
            if self._is_needed(minute) or shutil.disk_usage(self._folder).free > _RESERVE_BYTES:
                return
            self._drop(minute)

    def _can_wait(self) -> bool:
        if self.full_since is None:
            self.full_since = time.monotonic()
        return time.monotonic() - self.full_since < PATIENCE_S

    @property
    def is_full(self) -> bool:
        """Whether ingest should pause until the engine has caught up."""
        since = self.full_since
        return since is not None and time.monotonic() - since < PATIENCE_S

    def _count_too_old(self, minutes: list[int]) -> int:
        """A jump of data time does not age pages at once, but their number is always bounded."""
        by_age = bisect_right(minutes, (self._clock.settled_ns - self._max_age_ns) // MINUTE - 1)
        until_now = bisect_right(minutes, (self._clock.time_ns or 0) // MINUTE)
        return max(by_age, until_now - self._max_age_ns // MINUTE - 2)

    def _is_needed(self, minute: int) -> bool:
        return self._is_unfinished(minute) or self.unarchived.holds(minute)

    def _is_unfinished(self, minute: int) -> bool:
        needed = self.ledger.unfinished[:1] + self.untaken[:1]
        return any(start_ns < (minute + 1) * MINUTE for start_ns, _ in needed)

    def _drop(self, minute: int) -> None:
        self.pages.evict(minute)
        self.unarchived.note_evicted(minute)
        self.ledger.forget_before((minute + 1) * MINUTE)
