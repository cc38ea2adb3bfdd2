"""`groundhum process` as a whole process, on 12 simulated stations: imports and every file count.

The peer is ObsPy's vertical CVFK alone: 30 bands from 2 to 14 Hz, 120 windows of 30 s, a 101 x 101
grid. It is timed on 2 and on 8 windows, and its time for 120 follows from the line through the two.
Times are CPU seconds with one core allowed, unless a row says otherwise.
"""

import csv
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
os.environ["OPENBLAS_NUM_THREADS"] = "1"

# Where support.obspy_fk lays its first window.
START = "2017-06-09T22:32:00"
HOUR_S = 3600
WINDOWS, FEW, SOME = 120, 2, 8
CORES = os.sched_getaffinity(0)


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    memory_mb: float


def groundhum(*arguments: object, cores: set[int] = CORES) -> Cost:
    """A child's peak memory includes this process's, so heavy imports wait until all have run."""
    os.sched_setaffinity(0, cores)
    began = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        command = [sys.executable, "-m", "groundhum", *map(str, arguments)]
        child = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = status
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    return Cost(
        usage.ru_utime + usage.ru_stime, time.perf_counter() - began, usage.ru_maxrss / 1024
    )


def simulate(folder: Path, rate_hz: int, hours: int) -> Path:
    options = "--rate", rate_hz, "--duration", hours * HOUR_S, "--start", START
    groundhum("simulate", "--out", folder, "--count", 12, "--sources", "one-source", *options)
    return folder


def process(folder: Path, runs: int, cores: set[int] | None = None) -> Cost:
    """The quickest of some runs, each from nothing."""
    costs = []
    for _ in range(runs):
        shutil.rmtree(folder / "out", ignore_errors=True)
        arguments = folder / "waveforms", "--stations", folder / "stations.csv"
        costs.append(
            groundhum("process", *arguments, "--out", folder / "out", cores=cores or {min(CORES)})
        )
    return min(costs, key=lambda cost: cost.wall_s)


def rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def obspy_seconds(folder: Path) -> float:
    """Exits unless ObsPy's median velocities are those of our fk.csv."""
    import numpy as np
    import obspy

    from support.obspy_fk import obspy_peaks

    verticals = obspy.Stream()
    for row in rows(folder / "stations.csv"):
        (trace,) = obspy.read(folder / "waveforms" / f"{row['station']}.mseed").select(
            component="Z"
        )
        x_km, y_km = float(row["x_m"]) / 1e3, float(row["y_m"]) / 1e3
        trace.stats.coordinates = obspy.core.AttribDict(x=x_km, y=y_km, elevation=0)
        verticals += trace
    frequency_hz, seconds = np.geomspace(2, 14, 30), {}
    obspy_peaks(verticals, frequency_hz[:1], 1)
    for windows in (FEW, SOME):
        began = time.process_time()
        peaks = obspy_peaks(verticals, frequency_hz, windows)
        seconds[windows] = time.process_time() - began

    theirs = 1 / np.median(np.hypot(peaks[..., 0], peaks[..., 1]), axis=1)
    differences = [
        abs(
            float(row["velocity_m_s"]) / np.interp(float(row["frequency_hz"]), frequency_hz, theirs)
            - 1
        )
        for row in rows(folder / "out" / "fk.csv")
        if (row["method"], row["component"], row["valid"]) == ("cvfk", "vertical", "1")
        and 2 <= float(row["frequency_hz"]) <= 14
    ]
    if len(differences) < 10 or statistics.median(differences) > 0.03:
        sys.exit(f"our CVFK velocities are not ObsPy's: they differ by {np.round(differences, 2)}")
    return seconds[FEW] + (seconds[SOME] - seconds[FEW]) * (WINDOWS - FEW) / (SOME - FEW)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        fast = simulate(Path(scratch) / "200 Hz", 200, 1)
        short = simulate(Path(scratch) / "1 h", 100, 1)
        long = simulate(Path(scratch) / "10 h", 100, 10)
        process(fast, 1)  # Compiles the kernels, if they are not in Numba's cache.
        one, every = process(fast, 3), process(fast, 3, CORES)
        hour, ten = process(short, 2), process(long, 1)
        peer_s = obspy_seconds(fast)
    peer = f"ObsPy's vertical CVFK: {peer_s:.0f} s (scaled from {SOME} windows)"
    print(
        f"| Whole `process`, 12 stations, 200 Hz, 1 h | {peer} | {one.cpu_s:.2f} s "
        f"| {peer_s / one.cpu_s:.0f}x | 30x |\n"
        f"| The same on {len(CORES)} cores, wall time | the same, one core | {every.wall_s:.2f} s "
        f"| {peer_s / every.wall_s:.0f}x | |\n"
        f"| `process`, 12 stations, 100 Hz | real time: {HOUR_S} s "
        f"| {hour.cpu_s:.2f} s, {hour.memory_mb:.0f} MB "
        f"| {HOUR_S / hour.cpu_s:.0f}x | 50x, under 1 GB |\n"
        f"| Ten times the record: time | 1 h: {hour.cpu_s:.2f} s | 10 h: {ten.cpu_s:.1f} s "
        f"| {ten.cpu_s / hour.cpu_s:.1f}x | at most 11x |\n"
        f"| Ten times the record: memory | 1 h: {hour.memory_mb:.0f} MB "
        f"| 10 h: {ten.memory_mb:.0f} MB | {ten.memory_mb / hour.memory_mb:.2f}x | at most 1.2x |"
    )


if __name__ == "__main__":
    main()
