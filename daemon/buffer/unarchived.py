"""Which of the buffer's minutes the archive still lacks."""

import time

from groundhum.daemon.buffer.ledger import Ledger

# The buffer waits for an archive that has made progress this recently, and not for one that hangs.
_PATIENCE_S = 120.0


class Unarchived:
    """Not thread-safe. `revisions` has each such minute's revision, and is empty with no archive.

    The ledger keeps one number: every page up to that revision is durably in the archive.
    """

    def __init__(self, ledger: Ledger, wanted: bool, pages: dict[int, int]) -> None:
        self._ledger, self._wanted = ledger, wanted
        self._wait_until = time.monotonic() + _PATIENCE_S
        self.lost_minutes = 0
        self.revisions = {m: r for m, r in pages.items() if wanted and r > ledger.archived_revision}

    def begin_anew(self, archive_id: str, pages: dict[int, int]) -> None:
        """Another archive has none of the pages."""
        self._ledger.archive_id, self._ledger.archived_revision = archive_id, 0
        self.revisions = pages

    def note_changed(self, minute: int, revision: int) -> None:
        if self._wanted:
            self.revisions[minute] = revision

    def note_archived(self, revisions: dict[int, int]) -> None:
        for minute, revision in revisions.items():
            if self.revisions.get(minute) == revision:
                del self.revisions[minute]
        following = min(self.revisions.values(), default=self._ledger.revision + 1)
        self._ledger.archived_revision = following - 1
        self._wait_until = time.monotonic() + _PATIENCE_S

    def note_failure(self) -> None:
        self._wait_until = 0.0

    def note_evicted(self, minute: int) -> None:
        self.lost_minutes += self.revisions.pop(minute, None) is not None

    def holds(self, minute: int) -> bool:
        """Whether a minute should stay in the buffer for the archive's sake."""
        return minute in self.revisions and time.monotonic() < self._wait_until
