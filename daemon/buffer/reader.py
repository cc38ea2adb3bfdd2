"""The buffer opened for reading, beside the daemon or without it."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from groundhum.config.stations import Station
from groundhum.daemon.buffer.layout import (
    DamagedError,
    Page,
    PageName,
    list_pages,
    read_attributes,
    read_page,
)
from groundhum.daemon.buffer.source import PageSource

_log = logging.getLogger(__name__)


class BufferReader(PageSource):
    """Sees what the daemon has flushed, and changes nothing. A damaged page reads as a gap."""

    def __init__(
        self, folder: Path, stations: Sequence[Station], patterns: Sequence[str] = ()
    ) -> None:
        super().__init__(stations, patterns)
        self._folder = folder
        self._names: dict[int, PageName] = {}
        self._read = lru_cache(maxsize=4)(read_page)
        with suppress(DamagedError):
            read_attributes(folder)

    def _minutes(self) -> list[int]:
        self._names = {name.minute: name for name in list_pages(self._folder)}
        return list(self._names)

    def _page(self, minute: int) -> Page:
        # The daemon removes a page when it writes a newer copy: then look for that one.
        while True:
            name = self._names.get(minute)
            if name is None or not (self._folder / str(name)).exists():
                self._minutes()
                name = self._names.get(minute)
            if name is None:
                return {}
            try:
                return self._read(self._folder / str(name))
            except DamagedError as error:
                self._minutes()
                if self._names.get(minute) == name:
                    _log.warning("%s is damaged (%s) and is left out", name, error)
                    return {}
