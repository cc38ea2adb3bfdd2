"""The dashboard of a real daemon with 30 days of history: page times, idle traffic, 20 viewers.

The store is filled with one simulated hour of 12 stations at 100 Hz, repeated. The daemon then
takes live data over SeedLink at five times its real pace, so pages change five times as often
as in the field. Viewers speak the browser's protocol; a browser's time to draw is not counted.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import http.client
import itertools
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.site import load_site
from groundhum.config.times import format_time
from groundhum.daemon.export.simulation import packets
from groundhum.daemon.live.data_folder import read_status, retention
from groundhum.daemon.replay.recordings import from_packets
from groundhum.daemon.replay.server import ReplayServer
from groundhum.daemon.store.epoch import Epoch
from groundhum.daemon.store.history import history_row
from groundhum.daemon.store.manifest import Manifest, records_folder
from groundhum.daemon.store.record_files import RecordFiles
from groundhum.daemon.store.rows import DAY_NS, take
from groundhum.daemon.store.writer import StoreWriter
from groundhum.daemon.view import HORIZONS, Availability
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import DEFAULT_START_NS, Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from support.running import wait_for
from support.staged import Viewer

DAYS, VIEWERS, SPEED, WATCH_S, POLL_S, RATE_HZ = 30, 20, 5, 60, 2, 100
LIVE_NS = DEFAULT_START_NS + DAYS * DAY_NS
STATIONS = layout("spiral", 12, 100)


def write_site(folder, server):
    rows = "".join(f"{s.id},{s.x_m},{s.y_m}\n" for s in STATIONS)
    (folder / "stations.csv").write_text(f"station,x_m,y_m\n{rows}")
    (folder / "site.toml").write_text(
        f'[array]\nstations = "stations.csv"\n[seedlink]\nservers = "{server}"\n'
        f'start = {format_time(LIVE_NS)}\n[daemon]\nlisten = "127.0.0.1:0"\ndata_dir = "data"\n'
    )
    return folder / "site.toml"


def fill(folder, plan, simulator):
    """Before the last day each hour is stored whole, as it would be by then."""
    per_hour, first = DAY_NS // 24 // plan.block_ns, DEFAULT_START_NS // plan.block_ns
    blocks = [compute_block(plan, simulator, first + n) for n in range(per_hour)]
    hour, row = reduce(add, blocks), history_row(plan, range(per_hour), blocks, np.nan)
    counts = np.array([block.quality.windows for block in blocks] * 24, np.int16)
    random = np.random.default_rng(0)
    with StoreWriter(folder, plan, retention=retention(plan.settings)) as store:
        epoch = Epoch(RecordFiles(), records_folder(folder), Manifest.of(plan, "", ""), plan)
        for day in range(DAYS):
            day_ns = DEFAULT_START_NS + day * DAY_NS
            parts = blocks * 24 if day == DAYS - 1 else [hour] * 24
            length_ns = DAY_NS // len(parts)
            for start_ns, sums in zip(itertools.count(day_ns, length_ns), parts):
                moved = replace(sums, start_ns=start_ns, end_ns=start_ns + length_ns)
                epoch.sums.put(start_ns // plan.block_ns, moved)
            epoch.availability.put(
                Availability(day_ns + plan.block_ns * np.arange(len(counts)), counts)
            )
            for step, count in ("hour", 24), ("10min", 144):
                start_ns = day_ns + DAY_NS // count * np.arange(count)
                rows = take(row, np.zeros(count, int))
                for curve in (rows.rayleigh, rows.love):
                    curve.value[:] *= 1 + 0.003 * random.standard_normal(curve.value.shape)
                epoch.history[step].put(
                    replace(rows, start_ns=start_ns, end_ns=start_ns + DAY_NS // count)
                )
            store.maintain()


class Client:
    """One browser tab. `received` is the size of the last answer, headers included."""

    def __init__(self, url, path="/", query=""):
        self._connection = http.client.HTTPConnection(url.removeprefix("http://"), timeout=300)
        self.viewer = Viewer(json.loads(self.ask("/_dash-dependencies")), self.ask, path, query)
        self._seen = None

    def ask(self, path, body=None):
        headers = {"Content-Type": "application/json"}
        self._connection.request("POST" if body else "GET", path, body, headers)
        answer = self._connection.getresponse()
        content = answer.read()
        assert answer.status in (200, 204), content
        self.received = len(content) + len(bytes(answer.headers))
        return content

    def poll(self):
        poll = json.loads(self.ask("/_pulse"))
        now = poll["revision"], poll["samples"] * (self.viewer.selection["path"] == "/array")
        if now != self._seen:
            self._seen = now
            self.viewer.refresh()


def page_s(url, path, query):
    """Until the first answer, and until the one with the figures."""
    client, started = Client(url, path, query), time.perf_counter()
    sent, first = client.viewer.ask(), time.perf_counter() - started
    if client.viewer.is_waiting:
        sent = client.viewer.refresh()
    elapsed = time.perf_counter() - started
    assert not re.search("could not be drawn|No data in", json.dumps(sent)), (path, query)
    return first, elapsed


def watch(url, viewers, daemon, sent_ns):
    """The worst delay of the samples and of the estimate, in wall seconds, and the daemon's CPU."""
    stop = threading.Event()

    def view(number):
        client = Client(url, PAGES[number % len(PAGES)].path, f"horizon={HORIZONS[number % 4]}")
        stop.wait(POLL_S * number / viewers)
        while not stop.is_set():
            client.poll()
            stop.wait(POLL_S)

    threads = [threading.Thread(target=view, args=(n,)) for n in range(viewers)]
    for thread in threads:
        thread.start()
    client, delays = Client(url), []
    cpu_s, started = sum(daemon.cpu_times()[:2]), time.monotonic()
    while time.monotonic() - started < WATCH_S:
        status = json.loads(client.ask("/api/v1/status.json"))
        delays.append([sent_ns() - status[end] for end in ("data_end_ns", "results_end_ns")])
        time.sleep(0.25)
    stop.set()
    for thread in threads:
        thread.join()
    share = (sum(daemon.cpu_times()[:2]) - cpu_s) / (time.monotonic() - started)
    return *(np.max(delays, axis=0) / 1e9 / SPEED), share


def measure(url, daemon, sent_ns):
    page_s(url, "/", "")  # Dash loads with the first page.
    latest = {p.title: max(page_s(url, p.path, f"horizon={h}")[1] for h in HORIZONS) for p in PAGES}
    slowest = max(latest, key=latest.get)
    print(f"| Slowest page with {DAYS} days ({slowest}) | | {latest[slowest]:.2f} s | | < 1 s |")
    past_s = [
        page_s(url, page.path, f"horizon={horizon}&time={format_time(LIVE_NS - days * DAY_NS)}")
        for days, page in enumerate((page for page in PAGES if page.has_horizon), start=5)
        for horizon in HORIZONS
    ]
    for name, times_s in zip(("the answer", "the figures"), np.transpose(past_s), strict=True):
        spread = f"median {np.median(times_s):.2f} s, worst {times_s.max():.2f} s"
        print(f"| {len(times_s)} past times, each first asked for: {name} | | {spread} | | < 1 s |")
    client = Client(url)
    client.ask("/_pulse")
    print(f"| An idle refresh | | {client.received} B | | < 5000 B |")
    alone, watched = (watch(url, viewers, daemon, sent_ns) for viewers in (0, VIEWERS))
    names = "Worst delay of ingest (s)", "Worst age of the estimate (s)", "Daemon's share of a core"
    for name, before, after in zip(names, alone, watched, strict=True):
        print(f"| {name}: no viewer, {VIEWERS} viewers | {before:.2f} | {after:.2f} | | |")


def main():
    simulator = Simulator(Scenario(STATIONS, SITES["soft"], RATE_HZ))
    times_ns = itertools.count(LIVE_NS, 2 * 10**9)
    records = from_packets(p for t in times_ns for p in packets(simulator, t, 2 * RATE_HZ))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fill(folder / "data", make_plan(*load_site(write_site(folder, "127.0.0.1:1"))), simulator)
        with ReplayServer(records, speed=SPEED, paced_from_ns=LIVE_NS) as server:
            line = [sys.executable, "-m", "groundhum", "run", write_site(folder, server.address)]
            with psutil.Popen(line, stderr=subprocess.DEVNULL) as daemon:
                try:
                    wait_for((folder / "data" / "status.json").exists)
                    wait_for(
                        lambda: (read_status(folder / "data").results_end_ns or 0) > LIVE_NS + 330e9
                    )
                    measure(
                        read_status(folder / "data").url,
                        daemon,
                        lambda: max(end for _, end in server.ring.contents()[0].values()),
                    )
                finally:
                    daemon.terminate()


if __name__ == "__main__":
    main()
