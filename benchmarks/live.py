"""The real daemon with all defaults: CPU, memory, latency and restart time, and how they scale.

    python benchmarks/live.py [start] [steady] [scaling] [--stations 12,25,50,100] [--seconds 600]

`start` times --help, and the demo's first curves and profile. In the other parts the daemon first
catches up with the record so far: an hour, which fills its horizon, or 22 minutes of wghs-c50.
`steady` then feeds wghs-c50, and 12 stations at 200 Hz, in real time, with one viewer of the
dashboard and a scrape every 15 s. `scaling` feeds 200 Hz window by window to a daemon held to one
core. The server runs in this process and is not counted. Memory is the daemon's resident set, plus
what its inversion holds that it does not share.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from dashboard import Client
from groundhum.config.settings import Settings
from groundhum.config.times import format_time
from groundhum.daemon.export.simulation import packets
from groundhum.daemon.files.packets import open_recordings
from groundhum.daemon.live.data_folder import read_status
from groundhum.daemon.streams.spans import MINUTE
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from support.reference import DATA
from support.running import Feed, get, rows, stage, wait_for
from support.small_array import at

GROUNDHUM = (sys.executable, "-m", "groundhum")
STEP_S, PACKET_S = 15, 3


class Simulated:
    history_s, start_ns = 3660, at(0)

    def __init__(self, count, rate_hz):
        stations = layout("spiral", 12, 100) if count == 12 else layout("random", count, 100)
        self._simulator = Simulator(Scenario(stations, SITES["soft"], rate_hz))
        self._rate_hz = rate_hz
        self.name = f"{count} stations, {rate_hz} Hz"
        self.table = "station,x_m,y_m\n" + "".join(f"{s.id},{s.x_m},{s.y_m}\n" for s in stations)

    def packets(self, start_ns, seconds):
        return packets(self._simulator, start_ns, seconds * self._rate_hz)


class Recorded:
    history_s, name = 1320, "wghs-c50"

    def __init__(self):
        self._recordings = open_recordings([DATA / self.name / "waveforms"])
        self.start_ns = self._recordings.start_ns
        self.table = (DATA / self.name / "stations.txt").read_text()

    def packets(self, start_ns, seconds):
        following = self._recordings.packets(start_ns, PACKET_S)
        return takewhile(lambda packet: packet.start_ns < start_ns + seconds * 10**9, following)


class Rig:
    """An array, its server and a daemon."""

    def __init__(self, folder, server, array):
        self.server, self.folder, self.array = server, folder, array
        (folder / "stations.txt").write_text(array.table)
        (folder / "site.toml").write_text(
            f'[array]\nstations = "stations.txt"\n[seedlink]\nservers = "{server.address}"\n'
            f"start = {format_time(array.start_ns)}\n"
        )
        self.sent_ns, self.peak_bytes = -(-array.start_ns // MINUTE) * MINUTE, 0

    def prepare(self, seconds):
        """The next packets."""
        start_ns, self.sent_ns = self.sent_ns, self.sent_ns + seconds * 10**9
        return list(self.array.packets(start_ns, seconds))

    @contextmanager
    def running(self):
        line = [*GROUNDHUM, "run", self.folder / "site.toml", "--listen", "127.0.0.1:0"]
        with psutil.Popen(line, stderr=subprocess.PIPE, text=True) as self.daemon:
            threading.Thread(target=self._watch_memory, args=(self.daemon,), daemon=True).start()
            try:
                yield
            finally:
                self.daemon.terminate()

    def catch_up(self):
        for _ in range(self.array.history_s // 60):
            self.server.send(self.prepare(60))
        wait_for((self.folder / "site-data" / "status.json").exists)
        while self.status.results_end_ns != self.sent_ns or self.status.lag_s:
            assert self.daemon.poll() is None
            time.sleep(1)
        self.rest()

    def rest(self):
        """Until the daemon has nothing left to do but, perhaps, invert."""
        while psutil.STATUS_RUNNING in self._states() or self._is_busy():
            time.sleep(0.1)

    def _states(self):
        for thread in self.daemon.threads():
            with suppress(psutil.NoSuchProcess):
                yield psutil.Process(thread.id).status()

    def _is_busy(self):
        before_s = self.cpu_s
        time.sleep(0.5)
        return self.cpu_s - before_s > 0.04

    @property
    def status(self):
        return read_status(self.folder / "site-data")

    @property
    def cpu_s(self):
        return sum(self.daemon.cpu_times()[:2])

    def _watch_memory(self, daemon):
        with suppress(psutil.NoSuchProcess):
            while True:
                total = daemon.memory_info().rss
                with suppress(psutil.NoSuchProcess):
                    total += sum(child.memory_full_info().uss for child in daemon.children())
                self.peak_bytes = max(self.peak_bytes, total)
                time.sleep(0.2)


@contextmanager
def rig_of(array):
    with tempfile.TemporaryDirectory() as name, Feed() as server:
        yield Rig(Path(name), server, array)


def row(name, ours, target):
    print(f"| {name} | | {ours} | | {target} |", flush=True)


def start():
    def help_s():
        started_s = time.perf_counter()
        subprocess.run([*GROUNDHUM, "--help"], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started_s

    row("`groundhum --help`", f"{np.median([help_s() for _ in range(7)]):.2f} s", "< 0.3 s")
    with tempfile.TemporaryDirectory() as cache:
        for name in ("nothing compiled yet", "compiled"):
            curves_s, profile_s = demo_s(cache)
            row(f"`groundhum demo` until valid curves, {name}", f"{curves_s:.0f} s", "< 60 s")
            row("From then until a profile", f"{profile_s - curves_s:.0f} s", "< 60 s")


def demo_s(cache):
    line, started_s = [*GROUNDHUM, "demo", "--listen", "127.0.0.1:0"], time.perf_counter()
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": cache}, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, **options) as demo:
        try:
            url = f"{demo.stdout.readline().split()[1]}/api/v1"

            def has_curves():
                table = rows(get(f"{url}/dispersion.csv")[1])
                return any("1" in (r.get("rayleigh_valid"), r.get("love_valid")) for r in table)

            wait_for(has_curves, pause_s=0.5)
            curves_s = time.perf_counter() - started_s
            wait_for(lambda: get(f"{url}/profile.csv")[0] == 200, pause_s=0.5)
            return curves_s, time.perf_counter() - started_s
        finally:
            demo.terminate()


def steady(array, seconds):
    with rig_of(array) as rig:
        # So that no compilation is counted.
        with rig.running():
            rig.catch_up()
            while not stage(rig.status, "inversion").runs:
                time.sleep(1)
        restart_s = time.perf_counter()
        with rig.running():
            assert "connected with SeedLink" in rig.daemon.stderr.readline()
            row("Warm restart until ingesting", f"{time.perf_counter() - restart_s:.2f} s", "< 3 s")
            rig.peak_bytes = 0
            wait_for(lambda: rig.status.url)
            Client(rig.status.url).poll()
            while not stage(rig.status, "inversion").runs:
                time.sleep(1)
            inversion_s = sum(rig.daemon.cpu_times()[2:4])
            share = real_time(rig, seconds)
            # As if the curves changed all the time. On steady ground it runs once a day.
            worst = inversion_s / Settings().inversion.interval_s
            row(f"{array.name}: share of a core", f"{share:.1%}", "")
            row("The same, inverting as often as it may", f"{share + worst:.1%}", "< 5%")
            row("Memory between inversions", f"{rig.daemon.memory_info().rss / 1e6:.0f} MB", "")
            row("Peak memory, inversion included", f"{rig.peak_bytes / 1e6:.0f} MB", "< 500 MB")
            delays_s = [latency_s(rig) for _ in range(8)]
            delays = f"{np.median(delays_s):.2f} s (worst {max(delays_s):.2f} s)"
            row("Last sample to served estimate", delays, "< 1 s")
            assert not any(stage.errors for stage in rig.status.stages)


def real_time(rig, seconds):
    url = rig.status.url
    viewer, cpu_s, started_s = Client(url), rig.cpu_s, time.monotonic()
    for elapsed_s in range(PACKET_S, seconds + 1, PACKET_S):
        rig.server.send(rig.prepare(PACKET_S))
        viewer.poll()
        if elapsed_s % STEP_S == 0:
            get(f"{url}/metrics")
        time.sleep(max(started_s + elapsed_s - time.monotonic(), 0))
    wait_for(lambda: rig.status.results_end_ns == rig.sent_ns)
    rig.rest()
    return (rig.cpu_s - cpu_s) / seconds


def latency_s(rig):
    url = f"{rig.status.url}/api/v1/dispersion.csv"
    rig.server.send(rig.prepare(STEP_S - PACKET_S))
    rig.rest()
    before, last = get(url), rig.prepare(PACKET_S)
    started_s = time.perf_counter()
    rig.server.send(last)
    while get(url) == before:
        time.sleep(0.04)
    return time.perf_counter() - started_s


def scaling(counts):
    first = None
    for count in counts:
        with rig_of(Simulated(count, 200)) as rig, rig.running():
            rig.daemon.cpu_affinity(rig.daemon.cpu_affinity()[:1])
            rig.catch_up()
            cpu_s = rig.cpu_s
            for _ in range(300 // STEP_S):
                for _ in range(STEP_S // PACKET_S):
                    rig.server.send(rig.prepare(PACKET_S))
                wait_for(lambda: rig.status.results_end_ns == rig.sent_ns)
            rig.rest()
            share, megabytes = (rig.cpu_s - cpu_s) / 300, rig.peak_bytes / 1e6
            assert not any(stage.errors or stage.shed for stage in rig.status.stages)
            pairs = count * (count - 1) / 2
            first = first or (pairs, share, megabytes)
            growth = np.array([pairs, share, megabytes]) / first
            row(
                f"{count} stations, 200 Hz ({growth[0]:.1f}× the pairs)",
                f"{share:.1%} of a core ({growth[1]:.1f}×), {megabytes:.0f} MB ({growth[2]:.1f}×)",
                "< 100%, < 2000 MB",
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["start", "steady", "scaling"])
    parser.add_argument("--stations", default="12,25,50,100")
    parser.add_argument("--seconds", type=int, default=600, help="of real time, up to 600")
    options = parser.parse_args()
    if "start" in options.parts:
        start()
    if "steady" in options.parts:
        for array in (*([Recorded()] if DATA.is_dir() else []), Simulated(12, 200)):
            steady(array, options.seconds)
    if "scaling" in options.parts:
        scaling(map(int, options.stations.split(",")))


if __name__ == "__main__":
    main()
