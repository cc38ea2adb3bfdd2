"""How often the self-checks name a fault, and how often they blame a healthy station.

    station_checks.py [SIMULATIONS [FIRST_SEED]]

Each fault is put into each station of the two reference recordings in turn, and into one station
of each simulation. The simulations vary the ground, the layout, the sources, α, the noise and the
length of the record. Half as many again are full wavefields with sources close by, on lines, an L
and few sensors.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.settings import Settings
from groundhum.daemon.files.archive import open_archive
from groundhum.processing.array.plan import make_plan
from groundhum.processing.simulation import sources
from groundhum.processing.simulation.faults import ClockOffset, Dead, Flipped, Gain, Noisy, Turned
from groundhum.processing.simulation.layouts import LAYOUTS, layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import random_site
from support.reference import DATA
from support.station_faults import DESIGNS, Recording, beside_traffic, named

FAULTS = {
    "turned 20°": lambda station: Turned(station, 20),
    "Z flipped": lambda station: Flipped(station, "Z"),
    "N flipped": lambda station: Flipped(station, "N"),
    "clock 30 ms": lambda station: ClockOffset(station, 0.03),
    "gain 10": lambda station: Gain(station, 10),
    "E dead": lambda station: Dead(station, "E"),
    "noise 5x": lambda station: Noisy(station, 5),
}
DENSE, SPARSE = "simulated: 7 or more stations within 150 m", "simulated: the other arrays"


def simulation(seed):
    random = np.random.default_rng(seed)
    aperture_m = np.exp(random.uniform(np.log(10), np.log(1000)))
    count = random.choice([5, 6, 7, 9, 12, 16, 25])
    stations = layout(random.choice(list(LAYOUTS)), count, aperture_m, seed)
    kinds = [
        lambda _: sources.ISOTROPIC,
        sources.dominant_sector,
        sources.plane_waves,
        lambda azimuth: sources.plane_waves(azimuth, azimuth, azimuth, azimuth + 130),
        lambda azimuth: sources.village(azimuth, 3 * aperture_m, aperture_m),
        lambda azimuth: sources.point_source(azimuth, 1.5 * aperture_m),
        lambda _: sources.Sector(distance_m=(0.6 * aperture_m, 3 * aperture_m)),
    ]
    kind, azimuths = kinds[random.integers(len(kinds))], random.uniform(0, 360, 2)
    scenario = Scenario(
        stations,
        random_site(seed, max(aperture_m / 2.5, 8)),
        rate_hz=50 if make_plan(Settings(), stations).frequency_hz[-1] > 8 else 20,
        seed=seed,
        alpha=random.choice([0.1, 0.3, 0.5, 0.8, 1]),
        noise=random.choice([0.01, 0.05, 0.2]),
        rayleigh_from=kind(azimuths[0]),
        love_from=kind(random.choice(azimuths)),
    )
    recording = Recording.read(Simulator(scenario), scenario.start_ns, random.choice([600, 1200]))
    return DENSE if count >= 7 and aperture_m <= 150 else SPARSE, recording, [seed % count]


def full_wavefield(seed):
    design = list(DESIGNS)[seed % len(DESIGNS)]
    scenario = beside_traffic(design, seed)
    recording = Recording.read(Simulator(scenario), scenario.start_ns, 600)
    station = np.random.default_rng(seed).integers(len(scenario.stations))
    return f"full wavefield: {design}", recording, [station]


def reference(name):
    folder = DATA / name
    archive = open_archive([folder / "waveforms"], station_file=next(folder.glob("stations.*")))
    whole = Recording.read(archive, archive.start_ns, (archive.end_ns - archive.start_ns) / 1e9)
    last = replace(whole, windows=whole.windows[-40:])
    return f"{name}, {len(last.windows)} windows", last, range(len(last.stations))


def cases(seeds):
    yield from (reference(name) for name in ("wghs-c50", "sesame-m21") if (DATA / name).is_dir())
    yield from map(simulation, seeds)
    yield from map(full_wavefield, seeds[: len(seeds) // 2])


def main(simulations=56, first_seed=1000) -> None:
    tallies = {}
    for label, recording, stations in cases(range(first_seed, first_seed + simulations)):
        tally = tallies.setdefault(label, Counter())
        tally.update(healthy=1, alarms=min(len(recording.findings()), 1))
        for station in stations:
            tally["trials"] += 1
            for name, make in FAULTS.items():
                found = named(recording.with_faults(make(station)).findings())
                tally[name] += found == recording.expected(make(station))
                tally["blamed"] += any(who != recording.stations[station].id for who, _ in found)
    print(f"| data | {' | '.join(FAULTS)} | another station blamed | healthy, with a finding |")
    print("|---" * (len(FAULTS) + 3) + "|")
    for label, tally in tallies.items():
        cells = [f"{tally[name]}/{tally['trials']}" for name in FAULTS]
        cells.append(f"{tally['blamed']}/{tally['trials'] * len(FAULTS)}")
        cells.append(f"{tally['alarms']}/{tally['healthy']}")
        print(f"| {label} | {' | '.join(cells)} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
