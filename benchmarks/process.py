"""`groundhum process` as a whole process, on 12 simulated stations: imports and every file count.

    python benchmarks/process.py [peer] [first] [scaling] [--keep FOLDER] [--beside FOLDER]

`peer` times an hour at 200 Hz, from miniSEED and from SAC, on all cores and on one. The peer is
ObsPy's vertical CVFK alone: 30 bands from 2 to 14 Hz, 120 windows of 30 s, a 101 x 101 grid. It is
timed on 2 and on 8 windows, and its time for 120 follows from the line through the two.
`first` times a run with nothing compiled, also of another groundhum in the folder `--beside`.
`scaling` times ten times the record and ten times the set-ups, in CPU seconds on one core.
`--keep` keeps the simulated recordings for the next time.
"""

import argparse
import csv
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# An installed package has its bytecode.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# Where support.obspy_fk lays its first window.
START = datetime(2017, 6, 9, 22, 32)
HOUR_S, SETUP_S = 3600, 600
WINDOWS, FEW, SOME = 120, 2, 8
TURNS, FIRST_TURNS = 4, 3
CORES = os.sched_getaffinity(0)
ONE_CORE = {max(CORES)}


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    memory_mb: float


def groundhum(*arguments: object, cores: set[int] = CORES, **environment: str) -> Cost:
    """A child's peak memory includes this process's, so heavy imports wait until all have run."""
    os.sched_setaffinity(0, cores)
    began = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        command = [sys.executable, "-P", "-m", "groundhum", *map(str, arguments)]
        child = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | environment)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = status
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    return Cost(
        usage.ru_utime + usage.ru_stime, time.perf_counter() - began, usage.ru_maxrss / 1024
    )


def simulate(folder: Path, rate_hz: int, seconds: int, *options: object) -> Path:
    if not folder.exists():
        options = "--rate", rate_hz, "--duration", seconds, "--start", START.isoformat(), *options
        groundhum("simulate", "--out", folder, "--count", 12, "--sources", "one-source", *options)
    return folder


def as_sac(source: Path, folder: Path) -> Path:
    import obspy

    if not folder.exists():
        (folder / "waveforms").mkdir(parents=True)
        shutil.copy(source / "stations.csv", folder)
        for trace in obspy.read(source / "waveforms" / "*"):
            trace.write(str(folder / "waveforms" / f"{trace.id}.sac"), "SAC")
    return folder


def survey(folder: Path, count: int) -> Path:
    """So many set-ups of ten minutes, each a little wider than the last."""
    lines = ["station,x_m,y_m,start,end"]
    for number in range(count):
        start, end = ((START + timedelta(0, n * SETUP_S)).isoformat() for n in (number, number + 1))
        own = folder / "waveforms" / str(number)
        if not own.exists():
            options = "--start", start, "--aperture", 60 + 3 * number, "--seed", number
            part = simulate(folder / "simulated" / str(number), 100, SETUP_S, *options)
            shutil.copytree(part / "waveforms", own)
        for row in rows(folder / "simulated" / str(number) / "stations.csv"):
            lines.append(f"{row['station']},{row['x_m']},{row['y_m']},{start},{end}")
    (folder / "stations.csv").write_text("\n".join(lines))
    return folder


def process(folder: Path, *options: str, cores: set[int] = CORES, **environment: str) -> Cost:
    """From nothing."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    given = folder / "waveforms", "--stations", folder / "stations.csv", "--out", folder / "out"
    return groundhum("process", *given, *options, cores=cores, **environment)


def rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def obspy_seconds(folder: Path) -> tuple[float, float]:
    """Of `FEW` and `SOME` windows. Exits unless ObsPy's median velocities are our fk.csv's."""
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
        began = time.perf_counter()
        peaks = obspy_peaks(verticals, frequency_hz, windows)
        seconds[windows] = time.perf_counter() - began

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
    return seconds[FEW], seconds[SOME]


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def beside_the_peer(scratch: Path) -> None:
    """The quickest of several runs of each, the peer too, in turns so that none meets a busy
    spell alone."""
    miniseed = simulate(scratch / "200 Hz", 200, HOUR_S)
    sac = as_sac(miniseed, scratch / "SAC")
    cases = {
        "`process`, miniSEED": (miniseed, (), "60x"),
        "`process`, SAC": (sac, (), "60x"),
        "`process --invert`, miniSEED": (miniseed, ("--invert",), "30x"),
    }
    process(miniseed)  # Compiles the kernels, if they are not in Numba's cache.
    turns, peers = [], []
    for _ in range(TURNS):
        turns.append(
            [
                [process(folder, *options, cores=cores).wall_s for cores in (CORES, ONE_CORE)]
                for folder, options, _ in cases.values()
            ]
        )
        peers.append(obspy_seconds(miniseed))
    # The least of several lines would be one through a slow short run.
    few_s, some_s = map(min, zip(*peers, strict=True))
    peer_s = few_s + (some_s - few_s) * (WINDOWS - FEW) / (SOME - FEW)
    if rows(sac / "out" / "fk.csv") != rows(miniseed / "out" / "fk.csv"):
        sys.exit("SAC and miniSEED give different picks")
    peer = f"ObsPy's vertical CVFK: {peer_s:.0f} s (scaled from {SOME} windows)"
    for (name, (*_, target)), *runs in zip(cases.items(), *turns, strict=True):
        every_s, one_s = map(min, zip(*runs, strict=True))
        row(name, peer, f"{every_s:.2f} s", f"{peer_s / every_s:.0f}x", target)
        on_all = f"The same, on {len(CORES)} cores"
        row(on_all, f"on one: {one_s:.2f} s", f"{every_s:.2f} s", f"{one_s / every_s:.2f}x", "1.6x")


def two_at_once(folder: Path) -> None:
    """What a second core gives when nothing is shared, which bounds any gain on this machine."""
    copy = folder.with_name("copy")
    if not copy.exists():
        shutil.copytree(folder, copy)
    jobs = list(zip((folder, copy), sorted(CORES), strict=False))

    def alone(job: tuple[Path, int]) -> float:
        return process(job[0], cores={job[1]}).wall_s

    with ThreadPoolExecutor(2) as pool:
        turns = [(alone(jobs[0]), max(pool.map(alone, jobs))) for _ in range(TURNS)]
    one_s, both_s = map(min, zip(*turns, strict=True))
    gain = f"{2 * one_s / both_s:.2f}x"
    row("Two separate runs, a core each", f"one: {one_s:.2f} s", f"{both_s:.2f} s", gain, "")


def first_run(scratch: Path, beside: Path | None) -> None:
    folder = simulate(scratch / "200 Hz", 200, HOUR_S)
    versions = {"this version": {}} | ({str(beside): {"PYTHONPATH": str(beside)}} if beside else {})

    def cold_and_warm(environment: dict[str, str]) -> list[float]:
        with tempfile.TemporaryDirectory() as cache:
            environment = environment | {"NUMBA_CACHE_DIR": cache}
            return [process(folder, "--invert", **environment).wall_s for _ in range(2)]

    turns = [[cold_and_warm(each) for each in versions.values()] for _ in range(FIRST_TURNS)]
    for name, *runs in zip(versions, *turns, strict=True):
        cold_s, warm_s = map(min, zip(*runs, strict=True))
        extra = f"{cold_s:.1f} s: {cold_s - warm_s:.1f} s more"
        row(f"First `process --invert` of {name}", f"the second: {warm_s:.1f} s", extra, "", "")


def scaling(scratch: Path) -> None:
    hours = [simulate(scratch / f"{count} h", 100, count * HOUR_S) for count in (1, 10)]
    surveys = [survey(scratch / f"{count} set-ups", count) for count in (2, 20)]
    process(hours[0])
    for name, folders in (("record", hours), ("set-ups", surveys)):
        costs = less, more = [process(folder, cores=ONE_CORE) for folder in folders]
        cells = (
            f"{folder.name}: {cost.cpu_s:.1f} s, {cost.memory_mb:.0f} MB"
            for folder, cost in zip(folders, costs, strict=True)
        )
        row(f"Ten times the {name}", *cells, f"{more.cpu_s / less.cpu_s:.1f}x", "at most 11x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["scaling", "first", "peer"])
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--beside", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = options.keep or Path(name)
        if "scaling" in options.parts:
            scaling(scratch)
        if "first" in options.parts:
            first_run(scratch, options.beside)
        if "peer" in options.parts:
            beside_the_peer(scratch)
            two_at_once(scratch / "200 Hz")


if __name__ == "__main__":
    main()
