"""The daemon from start to stop. Recording starts first: the analysis takes seconds to import."""

import itertools
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from groundhum.config.errors import GroundhumError
from groundhum.daemon.archive.archiver import Archiver
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.data_folder import BUFFER_NAME, HeldFolder
from groundhum.daemon.live.monitor import Monitor
from groundhum.daemon.live.site_files import Site, SiteFiles
from groundhum.daemon.runtime.first_run import compile_if_cold
from groundhum.daemon.runtime.kernel_cache import choose_cache, repair_cache
from groundhum.daemon.runtime.memory import give_back_memory, share_one_heap
from groundhum.daemon.runtime.systemd import notify
from groundhum.daemon.seedlink.ingest import Ingest

if TYPE_CHECKING:
    from groundhum.daemon.live.deployment import LiveDeployment
    from groundhum.daemon.view import Truth

log = logging.getLogger(__name__)

_TICK_S = 1.0
_TICKS_TO_TRIM, _TICKS_TO_CHECK_CACHE = 5, 3600


class Daemon:
    """Records from the moment it is made, until its `with` block ends.

    With `files` it follows the edits of the site's files.
    """

    def __init__(
        self, site: Site, folder: HeldFolder, url: str, files: SiteFiles | None = None
    ) -> None:
        if len(site.layout.stations) < 2:
            raise GroundhumError(
                f"{site.settings.array.stations}: too few stations. An array needs at least 2. "
                "For H/V alone, use `groundhum process`."
            )
        self._site = site
        self._files = files
        self._folder = folder
        self._url = url
        share_one_heap()
        self._start_recording()
        self._cache = choose_cache(folder.path / "kernels")

    def _start_recording(self) -> None:
        """Of every station that is listed, in any set-up."""
        settings, stations = self._site.settings, self._site.layout.stations
        plan, folder = replace(self._site.plan(), stations=stations), self._folder
        with ExitStack() as stack:
            self._buffer = Buffer(folder.path / BUFFER_NAME, stations, settings)
            stack.callback(self._buffer.close)
            archiver = Archiver(settings.archive, self._buffer)
            archiver.start()
            stack.callback(archiver.stop)
            ingest = Ingest(settings.seedlink, self._buffer)
            self._monitor = Monitor(plan, folder, self._buffer, ingest, archiver, self._url)
            self._monitor.setups = self._site.layout.setups
            ingest.start()
            stack.callback(ingest.stop)
            self._recording = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        notify("STOPPING=1")
        self._recording.close()
        self._monitor.close()
        if engine := self._monitor.engine:
            engine.close()
            self._folder.write_status(replace(self._monitor.status(), state="stopped", problems=()))
            log.info("stopped")

    def analyse(self, truth: "Callable[[int], Truth] | None" = None) -> "LiveDeployment":
        """Start the analysis, and return what the dashboard reads."""
        self._check_cache()
        compiled = compile_if_cold()
        from groundhum.daemon.live.engine import Engine

        monitor = self._monitor
        monitor.engine = Engine(
            self._site, self._folder, self._buffer, compiled, lambda: self._monitor.status(), truth
        )
        monitor.start_messages(monitor.engine.deployment.name)
        return monitor.engine.deployment

    def watch(self, should_stop: Callable[[], bool]) -> None:
        """Report the status, and feed systemd's watchdog while the pipeline is alive."""
        notify("READY=1")
        for tick in itertools.count(1):
            if self._files and self._files.has_changed():
                self._follow(self._files.site)
            status = self._monitor.watch()
            self._folder.write_status(status)
            alive = "" if self._monitor.stalled() else "WATCHDOG=1\n"
            notify(f"{alive}STATUS={' '.join(status.summary.split())}")
            if tick % _TICKS_TO_TRIM == 0:
                give_back_memory()
            if tick % _TICKS_TO_CHECK_CACHE == 0:
                self._check_cache()
            for _ in range(5):
                if should_stop():
                    return
                time.sleep(_TICK_S / 5)

    def _follow(self, site: Site) -> None:
        old, engine = self._site, self._monitor.engine
        assert engine is not None
        self._site = site
        was, now = ([(s.id, s.channels) for s in each.layout.stations] for each in (old, site))
        if was != now:
            log.info("the list of stations has changed: now %d", len(now))
            self._recording.close()
            self._monitor.close()
            self._start_recording()
            self._monitor.engine = engine
            self._monitor.start_messages(engine.deployment.name)
        self._monitor.setups = site.layout.setups
        engine.follow(site, self._buffer)

    def _check_cache(self) -> None:
        ledger = self._folder.path / "kernels.json"
        self._monitor.damaged_kernels += repair_cache(self._cache, ledger)
