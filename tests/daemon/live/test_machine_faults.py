"""The real daemon on a failing machine ends with exactly the results of an undisturbed run."""

import random
import resource
import time
from contextlib import suppress

import pytest

from support.running import Daemon, Expected, Feed, kinds, stage, wait_for, write_site
from support.small_array import at, recording


@pytest.fixture
def server():
    with Feed() as feed:
        yield feed


def test_fifty_kills_at_random_moments(tmp_path, server):
    seeded = random.Random(6)
    site = write_site(tmp_path, [server.address], buffer={"flush_s": 0.1}, daemon={"wait_s": 0.1})
    daemon, held_back = Daemon(site), []
    for kill in range(50):
        fresh = recording(60 * kill, 60 * kill + 60, step_s=20)
        # One station's data come some kills late, and so reach blocks that are already stored.
        held_back += [packet for packet in fresh if packet.station == "XX.S02"]
        server.send(packet for packet in fresh if packet.station != "XX.S02")
        if kill % 7 == 0:
            server.send(held_back)
            held_back = []
        # Moments count from the start or from a stored block, so that a busy machine has both too.
        pattern, within_s = seeded.choice([("status.json", 0.5), ("**/sums/0/*.rec", 0.1)])
        before = _last_written(daemon.folder, pattern)
        daemon.start()
        wait_for(lambda p=pattern, was=before: _last_written(daemon.folder, p) > was, pause_s=0.01)
        time.sleep(seeded.uniform(0, within_s))
        daemon.kill()
    assert not held_back
    with daemon:
        status = daemon.settle_on(Expected(site, recording(0, 3000)))
    assert status.damaged_files == 0
    assert "Traceback" not in daemon.log


def _last_written(folder, pattern):
    with suppress(FileNotFoundError):
        return max((path.stat().st_mtime_ns for path in folder.glob(pattern)), default=0)
    return 0


def _cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def _empty(path):
    path.write_bytes(b"")


def _flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0x01
    path.write_bytes(content)


def test_damaged_files_are_set_aside_counted_and_made_again(tmp_path, server):
    packets = recording(0, 1200)
    server.send(packets)
    site = write_site(tmp_path, [server.address])
    expected = Expected(site, packets)
    with Daemon(site) as daemon:
        daemon.settle_on(expected)
        daemon.stop()
        files = sorted(path for path in daemon.folder.rglob("*") if path.is_file())
        blocks = [path for path in files if path.parent.match("sums/0")]
        pages = [path for path in files if path.is_relative_to(daemon.folder / "buffer")]
        others = [path for path in files if path not in blocks + pages]
        metadata = daemon.folder / "buffer" / "zarr.json"
        pages = [path for path in pages if path != metadata]
        victims = blocks[:3] + pages[1 :: len(pages) // 3][:3] + [metadata] + others
        for number, path in enumerate(victims):
            (_cut, _empty, _flip)[number % 3 if path.stat().st_size else 1](path)
        daemon.start()
        daemon.settle_on(expected)
        daemon.wait(lambda status: status.damaged_files >= 7 and status.state == "ok")
    assert "Traceback" not in daemon.log


def test_a_full_disk_is_reported_and_costs_nothing_once_there_is_room(tmp_path, server):
    server.send(recording(0, 400))
    site = write_site(tmp_path, [server.address])
    with Daemon(site) as daemon:
        daemon.wait(lambda status: status.results_end_ns and stage(status, "store").runs)
        # No file may pass this size now: the status does not, but a page or a block does.
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (12_000, resource.RLIM_INFINITY))
        server.send(recording(400, 900))
        status = daemon.wait(
            lambda s: "disk" in kinds(s) and stage(s, "store").error and s.results_end_ns == at(900)
        )
        assert status.state == "error"
        assert daemon.get("/healthz")[0] == 503
        assert daemon.get("/api/v1/dispersion.csv")[0] == 200
        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        daemon.settle_on(Expected(site, recording(0, 900)))
        daemon.wait(lambda status: status.state == "ok")


def test_jumps_of_the_wall_clock_are_reported_and_change_nothing(tmp_path, server):
    server.send(recording(0, 300))
    site = write_site(tmp_path, [server.address])
    with Daemon(site) as daemon:
        daemon.wait(lambda status: status.results_end_ns == at(300))
        daemon.plant("clock", 10 * 365 * 86400)
        status = daemon.wait(lambda status: "clock" in kinds(status))
        assert "jumped 3650 days ahead" in status.summary
        assert not status.stale
        server.send(recording(300, 600))
        daemon.wait(lambda status: status.results_end_ns == at(600))
        daemon.plant("clock", 3600 - int(time.time()))
        daemon.wait(lambda status: "back" in status.summary)
        server.send(recording(600, 900))
        daemon.settle_on(Expected(site, recording(0, 900)))
