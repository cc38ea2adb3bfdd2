"""Thirty simulated days through one real daemon, with a random fault every few hours.

    python benchmarks/soak.py [DAYS]

The array is small and slow so that this takes minutes: the number of blocks, pages, history rows
and estimates is that of any array. Time per window is the daemon's CPU time over a whole day.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.daemon.export.simulation import packets
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.retention import folder_bytes
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from support.faulty_server import Fault, FaultyServer
from support.running import Daemon, Feed, write_site
from support.small_array import at

RATE_HZ, WINDOW_S, ROUND_S = 10, 100, 4 * 3600
STATIONS = layout("circle", 4, 80)
BUFFER_MB, RESULTS_MB = 10, 30
TABLES = {
    "analysis": {
        "min_frequency_hz": 2.5,
        "max_frequency_hz": 3.5,
        "frequency_count": 4,
        "min_velocity_m_s": 200,
        "window_s": WINDOW_S,
        "overlap": 0,
    },
    "hv": {"min_frequency_hz": 1, "max_frequency_hz": 4},
    "buffer": {"max_age_hours": 9, "max_size_mb": BUFFER_MB, "flush_s": 1},
    "daemon": {"results_max_mb": RESULTS_MB, "history_days": 20},
}
FAULTS = ("cut", "garbage", "disorder", "late", "dead", "stamp", "page", "stage")


def disturb(fault, fresh, daemon, link, seeded):
    """The packets to send now, and those to send in the next round."""
    victim = seeded.choice(STATIONS).id
    others = [packet for packet in fresh if packet.station != victim]
    daemon.plant("fk", "fail" if fault == "stage" else "")
    if fault in ("cut", "garbage"):
        position = {"close_at" if fault == "cut" else "garbage_at": seeded.randrange(10**6)}
        link.script = [Fault()] * link.connections + [Fault(**position)]
        link.cut()
    elif fault == "disorder":
        doubled = fresh + seeded.sample(fresh, len(fresh) // 5)
        return sorted(doubled, key=lambda packet: packet.start_ns + seeded.uniform(0, 9e11)), []
    elif fault == "late":
        return others, [packet for packet in fresh if packet.station == victim]
    elif fault == "dead":
        return others, []
    elif fault == "stamp":
        return [replace(fresh[0], start_ns=seeded.choice((0, 4 * 10**18))), *fresh], []
    elif fault == "page":
        pages = sorted(p for p in (daemon.folder / "buffer").rglob("*") if p.is_file())
        for page in seeded.sample(pages, min(len(pages), 1)):
            page.write_bytes(b"")
    return fresh, []


def soak(days, daemon, server, link):
    """For each day: memory, open files, CPU time a window, and the most disk."""
    simulator, seeded = Simulator(Scenario(STATIONS, SITES["soft"], RATE_HZ)), random.Random(30)
    process, late, cpu_s = psutil.Process(daemon.pid), [], 0.0
    for day in range(days):
        samples = []
        for start_s in range(day * 86400, (day + 1) * 86400, ROUND_S):
            fresh = [
                packet
                for time_s in range(start_s, start_s + ROUND_S, 300)
                for packet in packets(simulator, at(time_s), 300 * RATE_HZ)
            ]
            now, later = disturb(seeded.choice(FAULTS), fresh, daemon, link, seeded)
            server.send(late + now)
            late, end_ns = later, at(start_s + ROUND_S)
            daemon.wait(lambda status, end_ns=end_ns: status.results_end_ns == end_ns)
            wait_until_idle(daemon)
            assert daemon.get("/metrics")[0] == daemon.get("/api/v1/dispersion.csv")[0] == 200
            samples.append(
                (process.memory_info().rss, process.num_fds(), folder_bytes(daemon.folder))
            )
        before_s, cpu_s = cpu_s, sum(process.cpu_times()[:2])
        memory, files, _ = np.median(samples, axis=0)
        figures = memory / 1e6, files, (cpu_s - before_s) / (86400 / WINDOW_S) * 1e3
        print(f"day {day + 1}: {np.round(figures, 1)}", file=sys.stderr)
        yield *figures, max(sample[2] for sample in samples) / 1e6


def wait_until_idle(daemon):
    last = None

    def is_idle(status):
        nonlocal last
        before, last = last, status
        is_later = before and status.updated_ns > before.updated_ns
        return is_later and not status.lag_s and _work(status) == _work(before)

    daemon.wait(is_idle)


def _work(status):
    return [stage.runs for stage in status.stages if not stage.error]


def main():
    days = int(sys.argv[1]) if sys.argv[1:] else 30
    with (
        tempfile.TemporaryDirectory() as name,
        Feed(keep_s=3 * ROUND_S) as server,
        FaultyServer(server.port) as link,
        Daemon(write_site(Path(name), [link.address], STATIONS, **TABLES)) as daemon,
    ):
        figures = np.array(list(soak(days, daemon, server, link)))
        daemon.stop()
        windows = StoredDeployment(daemon.folder).results("all").windows
    assert windows == days * 86400 // WINDOW_S, f"{windows} windows: some lost, or counted twice"
    # Days differ in their faults, so the first and the last few are compared.
    few = max((days - 1) // 4, 1)
    for column, title in enumerate(("memory (MB)", "open files", "CPU a window (ms)")):
        early, late = (
            np.median(part[:, column]) for part in (figures[1 : 1 + few], figures[-few:])
        )
        print(
            f"| Soak, {title}: days 2 to {1 + few}, and the last {few} of {days} | {early:.1f} "
            f"| {late:.1f} | {late / early - 1:+.1%} | within 10% |"
        )
    most_mb = figures[:, 3].max()
    print(f"| Soak, most disk used | | {most_mb:.1f} MB | | < {BUFFER_MB + RESULTS_MB} MB |")


if __name__ == "__main__":
    main()
