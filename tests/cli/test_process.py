import json
import os
import shutil
import socket
import subprocess
import sys

import numpy as np
import psutil
import pytest
import xarray

from groundhum.config.errors import GroundhumError
from groundhum.daemon.batch import blocks, cluster
from groundhum.daemon.export.tables import FILES
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.writer import StoreWriter
from support.stored import FIRST, groundhum, read_table, simulator, stream, write_recording


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("site"), minutes=40)


def process(site, out, *options):
    return groundhum(
        "process", site / "data", "--config", site / "site.toml", "--out", out, *options
    )


@pytest.fixture(scope="module")
def serial(site):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "thread_count", lambda: 1)
        assert "Rayleigh:" in process(site, site / "serial").stdout
    return site / "serial"


def tables(folder):
    return {name: (folder / name).read_text() for name in FILES}


def test_it_finds_the_truth_and_leaves_every_file(serial):
    valid = [row for row in read_table(serial / "dispersion.csv") if row["love_valid"] == "1"]
    truth = simulator().truth(np.array([float(row["frequency_hz"]) for row in valid]))
    assert len(valid) >= 6
    np.testing.assert_allclose([float(row["love_m_s"]) for row in valid], truth.love_m_s, rtol=0.05)
    assert (serial / "overview.png").read_bytes().startswith(b"\x89PNG")
    assert "<html" in (serial / "report.html").read_text()
    assert (serial / "geopsy" / "dispersion.target").exists()
    assert xarray.open_zarr(serial / "results.zarr").love_valid.sum() == len(valid)
    deployment = StoredDeployment(serial)
    assert deployment.default_horizon == "all"
    before = deployment.revision()
    deployment.complete_history()
    assert deployment.revision() != before
    assert deployment.history("hour").windows.tolist() == [159]
    assert deployment.history("10min").windows.tolist() == [40, 40, 40, 39]


def test_worker_processes_give_the_serial_result(site, serial, tmp_path):
    """Beside pytest's threads, the command would not fork."""
    arguments = "process", site / "data", "--config", site / "site.toml", "--out", tmp_path
    asking_for_threads = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run(
        [sys.executable, "-m", "groundhum", *arguments], check=True, env=asking_for_threads
    )
    assert tables(tmp_path) == tables(serial)
    assert (tmp_path / "overview.png").read_bytes() == (serial / "overview.png").read_bytes()


def test_worker_processes_give_the_serial_profile(site, serial, tmp_path):
    alone, forked = (shutil.copytree(serial, tmp_path / name) for name in ("alone", "forked"))
    process(site, alone, "--invert")
    arguments = "process", site / "data", "--config", site / "site.toml", "--out", forked
    subprocess.run([sys.executable, "-m", "groundhum", *arguments, "--invert"], check=True)
    for name in ("profile.csv", "summary.json"):
        assert (forked / name).read_text() == (alone / name).read_text()


def test_it_resumes_with_the_blocks_that_are_missing_or_damaged(
    site, serial, tmp_path, monkeypatch
):
    put_block, stored = StoreWriter.put_block, []

    def interrupted(store, index, sums):
        stored.append(index - FIRST)
        if stored == [0, 1, 2, 3, 4]:
            raise KeyboardInterrupt
        return put_block(store, index, sums)

    monkeypatch.setattr(StoreWriter, "put_block", interrupted)
    assert process(site, tmp_path).exit_code == 130
    next(tmp_path.rglob(f"{FIRST + 1}.rec")).write_bytes(b"")
    assert "Resuming: 3 of 8" in process(site, tmp_path).stderr
    assert stored[5:] == [1, 4, 5, 6, 7]
    assert tables(tmp_path) == tables(serial)


def test_other_times_and_methods_start_afresh_in_the_same_folder(site, serial, tmp_path):
    out = shutil.copytree(serial, tmp_path / "out")
    process(site, out, "--start", "2024-01-01T00:07", "--end", "2024-01-01T00:17", "--fk", "all")
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["start"], summary["end"]) == ("2024-01-01T00:07:00Z", "2024-01-01T00:17:00Z")
    assert summary["windows"] == 39
    assert summary["stations"]["XX.S01"]["windows"]["gap"] == 0
    methods = {row["method"] for row in read_table(out / "fk.csv")}
    assert methods == {"cvfk", "cvfk2", "capon", "music", "music2", "rtbf"}


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(site, serial, tmp_path, monkeypatch):
    put_block = StoreWriter.put_block
    with cluster.local_cluster(2) as dask:
        pids = [nanny.pid for nanny in dask.workers.values()]
        listening = [
            connection.laddr.ip
            for pid in (os.getpid(), *pids)
            for connection in psutil.Process(pid).net_connections()
            if connection.status == psutil.CONN_LISTEN
        ]
        assert set(listening) == {"127.0.0.1"}

        def kill_one(store, index, sums):
            if index == FIRST:
                psutil.Process(pids[0]).kill()
            return put_block(store, index, sums)

        monkeypatch.setattr(StoreWriter, "put_block", kill_one)
        monkeypatch.chdir(site)  # The workers run in another folder.
        process(site.relative_to(site), tmp_path, "--scheduler", dask.scheduler_address)
        assert pids[0] not in [nanny.pid for nanny in dask.workers.values()]
    assert tables(tmp_path) == tables(serial)


def test_an_absent_scheduler_is_named(site, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(GroundhumError, match=f"{address}: no Dask scheduler"):
            process(site, tmp_path, "--scheduler", address)


def test_a_malformed_scheduler_address_is_named(site, tmp_path):
    with pytest.raises(GroundhumError, match="not an address"):
        process(site, tmp_path, "--scheduler", "no port")


def test_two_stations_give_cross_spectra_but_no_rings(site, tmp_path):
    files = site / "data" / "XX.S0[12].mseed"
    options = "--config", site / "site.toml", "--end", "2024-01-01T00:10", "--out", tmp_path
    assert groundhum("process", files, *options).exit_code == 0
    assert StoredDeployment(tmp_path)._epoch.sums.block(FIRST).cross.windows.max() == 20
    assert read_table(tmp_path / "autocorrelation.csv") == []
    assert {row["station"] for row in read_table(tmp_path / "hv.csv")} == {"XX.S01", "XX.S02"}


def test_the_users_own_files_in_the_folder_are_refused_before_any_work(site, tmp_path):
    names = ("model.txt", "profile.csv", "report.html")
    for name in names:
        (tmp_path / name).write_text("mine")
    with pytest.raises(GroundhumError, match="would be lost") as refusal:
        process(site, tmp_path)
    assert all(name in str(refusal.value) for name in names)
    assert not (tmp_path / "results.zarr").exists()


def test_one_station_gives_hv_without_a_station_file(site, tmp_path):
    run = groundhum("process", site / "data" / "XX.S01.mseed", "--out", tmp_path)
    assert "H/V only" in run.stdout
    assert {row["station"] for row in read_table(tmp_path / "hv.csv")} == {"XX.S01"}
    assert json.loads((tmp_path / "summary.json").read_text())["stations"]["XX.S01"]["f0_hz"] > 0
    assert read_table(tmp_path / "dispersion.csv") == []


def test_dead_stations_give_a_message_and_no_result(tmp_path):
    dead = stream(10).select(station="S01")
    for trace in dead:
        trace.data[:] = 7
    dead.write(tmp_path / "dead.mseed", format="MSEED")
    with pytest.raises(GroundhumError, match=r"No window .*flat: \d+"):
        groundhum("process", tmp_path / "dead.mseed", "--out", tmp_path / "out")
    assert not (tmp_path / "out" / "hv.csv").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["absent.mseed"], "absent.mseed"),
        (["--fk", "kapon"], "give all, or any of"),
        (["--start", "noon"], "--start"),
        (["--end", "2024-01-01T00:00:20"], "no whole window of 30 s"),
        (["--workers", "2", "--scheduler", "anywhere"], "not both"),
    ],
)
def test_a_mistake_is_named_and_leaves_earlier_results_alone(site, serial, options, message):
    before = StoredDeployment(serial).revision(), tables(serial)
    with pytest.raises(GroundhumError, match=message):
        process(site, serial, *options)
    assert (StoredDeployment(serial).revision(), tables(serial)) == before
