"""The writer's pages: which are on disk, which in memory, and which still have to be written."""

import logging
import shutil
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from groundhum.daemon.buffer.layout import (
    PARTIAL,
    DamagedError,
    Page,
    PageName,
    list_pages,
    page_bytes,
    read_page,
)
from groundhum.daemon.streams.runs import joined

DAMAGED_FOLDER = "damaged"

_DAMAGED_KEPT = 10
# Pages that are on disk too stay in memory up to this size, and always as many as a window needs.
_CACHE_BYTES, _CACHE_PAGES = 8 << 20, 5

_log = logging.getLogger(__name__)


@dataclass
class OpenPage:
    streams: Page = field(default_factory=dict)
    revision: int = 0
    size: int = 0


class Pages:
    """Not thread-safe. `on_loss` hears of each minute whose samples are no longer all held."""

    def __init__(self, folder: Path, on_loss: Callable[[int], None]) -> None:
        self._folder = folder
        self._on_loss = on_loss
        self._open: OrderedDict[int, OpenPage] = OrderedDict()
        self._sizes: dict[int, int] = {}
        self.stored: dict[int, PageName] = {}
        self.unsaved: set[int] = set()
        self.size_bytes = 0
        self.damaged = 0
        for path in folder.glob(f"*{PARTIAL}"):
            _remove(path)
        for name in list_pages(folder):
            self.note_saved(name)

    def path(self, name: PageName) -> Path:
        return self._folder / str(name)

    def minutes(self) -> list[int]:
        return sorted(self.stored.keys() | self.unsaved)

    def revisions(self) -> dict[int, int]:
        """Of each minute's newest copy."""
        return dict(self.stored.values()) | {m: self._open[m].revision for m in self.unsaved}

    @property
    def unsaved_bytes(self) -> int:
        return sum(self._open[minute].size for minute in self.unsaved)

    def get(self, minute: int) -> OpenPage | None:
        if minute in self._open:
            self._open.move_to_end(minute)
            return self._open[minute]
        name = self.stored.get(minute)
        if name is None:
            return None
        try:
            streams = read_page(self.path(name))
        except DamagedError as error:
            self.set_aside(name, error)
            return None
        size = sum(run.samples.nbytes for runs in streams.values() for run in runs)
        self._shrink()
        page = self._open[minute] = OpenPage(streams, name.revision, size)
        return page

    def get_or_create(self, minute: int) -> OpenPage:
        return self.get(minute) or self._open.setdefault(minute, OpenPage())

    def to_save(self) -> list[tuple[PageName, Page]]:
        """Copies of the unsaved pages, oldest first."""
        copies = []
        for minute in sorted(self.unsaved):
            page = self._open[minute]
            page.streams = {stream: joined(runs) for stream, runs in sorted(page.streams.items())}
            streams = {stream: list(runs) for stream, runs in page.streams.items()}
            copies.append((PageName(minute, page.revision), streams))
        return copies

    def note_saved(self, name: PageName) -> None:
        """Call once the page is durable: its older copy is removed."""
        self._remove_stored(name.minute)
        self.stored[name.minute] = name
        self._sizes[name.minute] = page_bytes(self.path(name))
        self.size_bytes += self._sizes[name.minute]
        if name.minute in self._open and self._open[name.minute].revision == name.revision:
            self.unsaved.discard(name.minute)
            self._shrink()

    def evict(self, minute: int) -> None:
        self._remove_stored(minute)
        self._open.pop(minute, None)
        self.unsaved.discard(minute)

    def give_up(self, minute: int) -> None:
        """Forget what could not be written of a minute."""
        self.unsaved.remove(minute)
        del self._open[minute]
        self._on_loss(minute)

    def set_aside(self, name: PageName, cause: DamagedError) -> None:
        if self.stored.get(name.minute) != name:
            return
        self.move_aside(self.path(name), cause)
        self._remove_stored(name.minute)
        if name.minute in self._open:
            self.unsaved.add(name.minute)
        else:
            self._on_loss(name.minute)

    def move_aside(self, path: Path, cause: DamagedError) -> None:
        _log.warning("%s is damaged (%s) and was set aside", path, cause)
        self.damaged += 1
        folder = self._folder / DAMAGED_FOLDER
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
            for old in sorted(folder.iterdir(), reverse=True)[_DAMAGED_KEPT - 1 :]:
                _remove(old)
            path.replace(folder / f"{path.name}.bad")

    def _remove_stored(self, minute: int) -> None:
        if name := self.stored.pop(minute, None):
            self.size_bytes -= self._sizes.pop(minute)
            # Renamed first, so that a kill half way leaves nothing that looks like a damaged page.
            path = self.path(name)
            with suppress(OSError):
                path = path.rename(path.with_name(path.name + PARTIAL))
            _remove(path)

    def _shrink(self) -> None:
        saved = [minute for minute in self._open if minute not in self.unsaved]
        size = sum(self._open[minute].size for minute in saved)
        for minute in saved[:-_CACHE_PAGES]:
            if size <= _CACHE_BYTES and len(self._open) <= 120:
                break
            size -= self._open.pop(minute).size


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
