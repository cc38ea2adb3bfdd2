"""`groundhum run` and `groundhum status`, as a user starts them."""

import json
import os
import shutil
import signal
import socket
import statistics
import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import psutil
import pytest
from numba.core.caching import UserProvidedCacheLocator

from groundhum import processing
from groundhum.daemon.export.tables import render
from groundhum.daemon.live.data_folder import read_status
from groundhum.daemon.store.codec import decode, encode
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.processing.estimate import estimate
from groundhum.processing.results.curves import Ground
from support.reference import dataset
from support.running import DEADLINE_S, Daemon, Feed, get, rows, stage, wait_for, write_site
from support.scoring import recorded
from support.small_array import STATIONS, at, recording

GROUNDHUM = (sys.executable, "-m", "groundhum")


def groundhum(*arguments):
    command = [*GROUNDHUM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S, check=False)


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([*GROUNDHUM, *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def refusal(*arguments):
    done = groundhum(*arguments)
    assert done.returncode != 0
    assert done.stderr.startswith("groundhum: ")
    assert done.stderr.count("\n") == 1, done.stderr
    return done.stderr


def damaged_copy_of_the_kernels(folder):
    """As a power cut leaves Numba's cache. Without repair the first window would fail for ever."""
    source = Path(processing.__file__).parent
    for path in source.rglob("*.nb[ic]"):
        module = path.parent.with_name("module.py")
        place = folder / UserProvidedCacheLocator.get_suitable_cache_subpath(str(module))
        place.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, place)
    indexes = list(folder.glob("*/cross.*.nbi"))
    assert indexes
    for index in indexes:
        index.write_bytes(b"")
    return len(indexes)


def stored_ground(folder):
    return StoredDeployment(folder)._epoch.ground()


def disagreements(served, wanted):
    """The points that are valid in one file only, or more than 2% apart."""
    if len(served) != len(wanted):
        return ["no rows"]
    return [
        (name, ours["frequency_hz"], ours[column], theirs[column])
        for ours, theirs in zip(served, wanted, strict=True)
        for name, column in (
            ("rayleigh", "rayleigh_m_s"),
            ("love", "love_m_s"),
            ("love_fraction", "love_fraction"),
        )
        if "1" in (flags := (ours[f"{name}_valid"], theirs[f"{name}_valid"]))
        and ("0" in flags or abs(float(ours[column]) / float(theirs[column]) - 1) > 0.02)
    ]


def differences(served, wanted):
    """Of the velocities that are valid in both, in standard deviations."""
    return [
        abs(float(ours[f"{wave}_m_s"]) - float(theirs[f"{wave}_m_s"]))
        / float(theirs[f"{wave}_std_m_s"])
        for ours, theirs in zip(served, wanted, strict=True)
        for wave in ("rayleigh", "love")
        if ours[f"{wave}_valid"] == theirs[f"{wave}_valid"] == "1"
    ]


def test_a_replayed_field_recording_gives_the_curves_of_process(tmp_path):
    recording, site = dataset("wghs-c50"), tmp_path / "site.toml"
    files, stations = sorted((recording / "waveforms").iterdir()), recording / "stations.txt"
    assert groundhum("process", *files, "--stations", stations, "--out", tmp_path).returncode == 0
    wanted = rows((tmp_path / "dispersion.csv").read_text())
    assert sum(row["rayleigh_valid"] == row["love_valid"] == "1" for row in wanted) > 10
    plan, blocks = recorded(recording)

    @cache
    def with_ground(ground):
        results = estimate(plan, blocks, decode(Ground, ground))
        return rows(render("dispersion.csv", results, plan.settings))

    damaged = damaged_copy_of_the_kernels(tmp_path / "kernels")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}

    with started("replay", *files, "--port", 0, "--speed", "max", stdout=subprocess.PIPE) as replay:
        server = replay.stdout.readline().split(" on ")[1].split(". ")[0]
        made = groundhum(
            "init", "--stations", stations, "--server", server, "--start", "2017-06-09T22:25:00"
        )
        site.write_text(made.stdout.replace("\n[daemon]", "\n[daemon]\nwait_s = 2"))
        with started("run", site, "--listen", "127.0.0.1:0", env=environment) as daemon:
            folder = tmp_path / "site-data"
            url = wait_for(lambda: (folder / "status.json").exists() and read_status(folder).url)
            wait_for(lambda: stage(read_status(folder), "store").runs >= 7)

            def left():
                code, text = get(f"{url}/api/v1/dispersion.csv")
                served, ground = rows(text) if code == 200 else [], stored_ground(folder)
                return (
                    disagreements(served, with_ground(encode(ground))) if ground else ["no ground"]
                )

            wait_for(lambda: not left(), left)
            # Its ground was fitted to a part of the record, which must hardly move the values.
            apart = differences(rows(get(f"{url}/api/v1/dispersion.csv")[1]), wanted)
            assert len(apart) > 20
            assert statistics.median(apart) < 0.5
            metrics = get(f"{url}/metrics")[1]
            assert "\ngroundhum_love_fraction{" in metrics
            assert f"\ngroundhum_damaged_files_total {damaged}.0" in metrics
            assert [get(url + path)[0] for path in ("/", "/healthz", "/nowhere")] == [200, 200, 404]
            assert not any(stage.errors for stage in read_status(folder).stages)
            children = psutil.Process(daemon.pid).children()
            daemon.terminate()
            assert daemon.wait(DEADLINE_S) == 0
            wait_for(lambda: not any(map(is_running, children)))


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_inversion_runs_at_low_priority_is_retried_and_dies_with_the_daemon(tmp_path):
    with Feed(recording(0, 900, step_s=60)) as server:
        site = write_site(tmp_path, [server.address], inversion={"enabled": True, "models": 2000})
        with Daemon(site) as daemon:

            def worker():
                children = psutil.Process(daemon.pid).children()
                return next((child for child in children if child.nice() == 19), None)

            wait_for(worker).kill()
            status = daemon.wait(lambda status: stage(status, "inversion").errors)
            assert status.state == "warning"
            daemon.wait(lambda s: stage(s, "inversion").runs > 1 and s.state == "ok")
            assert "vs30_m_s" in json.loads(daemon.get("/api/v1/summary.json")[1])["site"]
            daemon.stop()

            write_site(tmp_path, [server.address], inversion={"enabled": True, "models": 5_000_000})
            daemon.start()
            orphan = wait_for(worker)
            daemon.kill()
            wait_for(lambda: not is_running(orphan))


def test_status_follows_a_daemon_and_a_second_one_is_refused(tmp_path):
    with Feed(recording(0, 100)) as server:
        site = write_site(tmp_path, [server.address])
        assert groundhum("status", site).returncode == 3
        with Daemon(site) as daemon:
            daemon.wait(lambda status: status.state == "ok" and status.data_end_ns == at(100))
            assert "is in use by another groundhum daemon" in refusal("run", site)
            shown = groundhum("status", site)
            assert shown.returncode == 0
            assert "XX.S06" in shown.stdout
            assert "(target: Vs30 to 5%)" in shown.stdout.partition("pack up?")[2]
            assert "2024-01-01T00:01:40Z" in shown.stdout
            server.close()
            daemon.wait(lambda status: status.state == "warning")
            shown = groundhum("status", daemon.folder, "--json")
            assert shown.returncode == 1
            assert json.loads(shown.stdout)["problems"][0]["kind"] == "link"
    shown = groundhum("status", site)
    assert (shown.returncode, shown.stdout.split()[:2]) == (2, ["state", "stopped"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"array": {"stations": "absent.csv"}}, "absent.csv"),
        ({"daemon": {"wiat_s": 1}}, "wait_s"),
        ({"daemon": {"data_dir": "stations.csv/data"}}, "cannot keep data in"),
        ({"daemon": {"listen": "8050"}}, "HOST:PORT"),
        ({"seedlink": {"servers": []}}, "server"),
        ({"corrections": {"XX.S99": {"exclude": True}}}, "no such station"),
        ({"stations": STATIONS[:1]}, "at least 2"),
    ],
)
def test_bad_input_gives_one_message(tmp_path, change, words):
    with Feed() as server:
        assert words in refusal("run", write_site(tmp_path, [server.address], **change))


def test_a_password_guards_the_port_and_status_needs_none(tmp_path):
    with Feed() as server:
        site = write_site(tmp_path, [server.address], daemon={"password": "hunter2"})
        with Daemon(site) as daemon:
            assert daemon.get("/metrics")[0] == 401
            assert groundhum("status", site).stdout.split()[:2] == ["state", "waiting"]


def test_a_port_in_use_gives_one_message(tmp_path):
    with Feed() as server, socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        site = write_site(tmp_path, [server.address])
        assert "already in use" in refusal("run", site, "--listen", listen)
        assert "already in use" in refusal("demo", "--listen", listen)


def test_the_demo_prints_its_address_first_and_leaves_nothing_behind(tmp_path):
    options = {"stdout": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(tmp_path)}}
    with started("demo", "--listen", "127.0.0.1:0", **options) as demo:
        url = demo.stdout.readline().split()[1]
        assert get(f"{url}/healthz")[0] == 200
        assert list(tmp_path.glob("*/status.json"))
        demo.send_signal(signal.SIGINT)
        assert demo.wait(DEADLINE_S) == 0
    assert not list(tmp_path.iterdir())
