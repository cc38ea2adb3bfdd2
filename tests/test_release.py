"""What release 0.1.0 stored opens whole."""

import json

import numpy as np
import obspy
import pytest

from groundhum import open_results
from groundhum.config.site import load_site
from groundhum.daemon.buffer.reader import BufferReader
from groundhum.daemon.live.data_folder import read_status
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.dashboard.selection import Selection
from groundhum.processing.array.plan import make_plan
from support.release import unpack_release
from support.running import Daemon, Feed, stage, write_site
from support.small_array import at, recording
from support.stored import groundhum, read_table

#: The sum of the squares of all samples, as ObsPy reads them from the release's simulation.
ENERGY = 235_992_514_173


@pytest.fixture
def release(tmp_path):
    return unpack_release(tmp_path)


@pytest.mark.parametrize("name", ["dispersion", "mspac", "autocorrelation", "fk", "hv", "profile"])
def test_a_process_folder_gives_the_numbers_that_it_gave_then(release, name):
    then = read_table(release / f"processed/{name}.csv")
    groundhum("export", release / "processed", "--out", release / "processed", "--format", "tables")
    now = read_table(release / f"processed/{name}.csv")
    numbers = [column for column in then[0] if column != "reason"]
    assert [[row[c] for c in numbers] for row in now] == [[row[c] for c in numbers] for row in then]


@pytest.mark.parametrize("folder", ["processed", "site-data"])
def test_every_page_and_period_opens(release, folder):
    deployment = StoredDeployment(release / folder)
    assert deployment.plan.fingerprint == make_plan(*load_site(release / "site.toml")).fingerprint
    assert deployment.availability().windows[..., 0].sum() == 6 * 27
    for horizon in ("10min", "hour", "day", "all"):
        results = open_results(release / folder, horizon)
        assert (results.windows, results.site.vs30_m_s.value) == (27, pytest.approx(243, rel=0.1))
    for page in PAGES:
        assert list(page.cards(Selection(deployment, {})))


def test_a_daemon_carries_on_in_its_folder_and_archives_its_buffer(release):
    folder = release / "site-data"
    settings, stations = load_site(release / "site.toml")
    status = read_status(folder)
    assert (status.state, status.data_end_ns) == ("stopped", at(420))
    old = list(BufferReader(folder / "buffer", stations).packets())
    assert sum(int((packet.samples.astype(np.int64) ** 2).sum()) for packet in old) == ENERGY
    sums = {path: path.read_bytes() for path in folder.glob("*/records/plans/*/sums/0/*4.rec")}
    assert sums

    with Feed(recording(420, 620)) as server:
        tables = {"hv": settings.hv.model_dump(exclude_defaults=True), "archive": {"path": "sds"}}
        with Daemon(write_site(release, [server.address], stations, **tables)) as daemon:
            status = daemon.wait(lambda s: s.results_end_ns == at(615) and stage(s, "store").runs)
            summary = json.loads(daemon.get("/api/v1/summary.json")[1])
            assert daemon.metric("archive_up") == [1]
            daemon.stop()
    assert (summary["start"], summary["windows"]) == ("2024-01-01T00:00:00Z", 40)
    assert (status.damaged_files, "analysing the buffer again" in daemon.log) == (0, False)
    assert all(path.exists() for path in sums)
    archived = obspy.read(release / "sds/2024/*/*/*/*").merge()
    assert sum(int((t.data[: 420 * 20].astype(np.int64) ** 2).sum()) for t in archived) == ENERGY
