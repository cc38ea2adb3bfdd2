import threading
import time
from contextlib import closing

from groundhum.config.settings import Settings
from groundhum.config.station_files.listing import Layout
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.data_folder import BUFFER_NAME, HeldFolder
from groundhum.daemon.live.engine import Engine
from groundhum.daemon.live.site_files import Site
from groundhum.processing.simulation.layouts import layout


def test_a_short_step_ends_before_the_folder_is_given_up(tmp_path, monkeypatch):
    begun, ended, compiled = (threading.Event() for _ in range(3))

    def step(engine):
        begun.set()
        engine._stop.wait()
        time.sleep(0.3)
        ended.set()
        return 0

    monkeypatch.setattr(Engine, "_block_step", step)
    compiled.set()
    stations = layout("spiral", 4, 30)
    site = Site(Settings(), Layout(stations))
    with (
        HeldFolder(tmp_path) as folder,
        closing(Buffer(tmp_path / BUFFER_NAME, stations, site.settings)) as buffer,
    ):
        engine = Engine(site, folder, buffer, compiled, lambda: folder.first_status)
        assert begun.wait(30)
        engine.close()
        assert ended.is_set()
