"""The site's files, read again when they change."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.site import load_settings, station_file
from groundhum.config.station_files.listing import Layout
from groundhum.config.station_files.read import read_layout
from groundhum.config.times import to_ns
from groundhum.processing.array.plan import Plan, check_corrections
from groundhum.processing.setups.planned import plan_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Site:
    """`problem` says why the files as they are now could not be taken."""

    settings: Settings
    layout: Layout
    problem: str = ""

    def plan(self) -> Plan:
        """Of the latest set-up. Refuses what would fail for any."""
        check_corrections(self.settings, self.layout.stations)
        setups = self.layout.setups
        plans = {s.stations: plan_of(self.settings, s.stations, len(setups) > 1) for s in setups}
        return plans[self.layout.latest.stations]


class SiteFiles:
    """Follows the station file, `array.exclude` and `[setups]`. Other settings need a restart."""

    def __init__(self, path: Path) -> None:
        self._path = path
        settings = load_settings(path)
        self._files = path, station_file(settings, path)
        self._taken = self._seen = self._stamps()
        self.site = self._with_layout(settings)

    def has_changed(self) -> bool:
        """Whether `site` is new. A file is read once it is the same at two calls in a row."""
        before, self._seen = self._seen, self._stamps()
        if self._seen != before or self._seen == self._taken:
            return False
        self._taken, old = self._seen, self.site
        try:
            new = load_settings(self._path)
            array = old.settings.array.model_copy(update={"exclude": new.array.exclude})
            settings = old.settings.model_copy(update={"array": array, "setups": new.setups})
            self.site = self._with_layout(settings)
        except GroundhumError as error:
            log.error("the edit is not used: %s", error)
            self.site = replace(old, problem=str(error))
        return self.site != old

    def _with_layout(self, settings: Settings) -> Site:
        start = settings.seedlink.start
        since_ns = to_ns(start) if start else None
        site = Site(settings, read_layout(self._files[1], settings.array, since_ns))
        site.plan()
        return site

    def _stamps(self) -> list[tuple[int, int, int] | None]:
        stamps: list[tuple[int, int, int] | None] = []
        for path in self._files:
            try:
                status = path.stat()
                stamps.append((status.st_ino, status.st_mtime_ns, status.st_size))
            except OSError:
                stamps.append(None)
        return stamps
