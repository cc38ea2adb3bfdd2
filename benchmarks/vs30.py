"""Vs30 of varied simulated sites, from waveforms to the default inversion.

Sites are taken in the order of their seeds until 20 have a Vs30; those for which the inversion
gives no number are counted. Usage: vs30.py [FIRST_SEED]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.settings import Settings
from groundhum.processing.ground.invert import invert
from groundhum.processing.simulation.layouts import LAYOUTS, layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import random_site
from groundhum.processing.simulation.sources import ISOTROPIC, dominant_sector
from support.ground import analysed

SITES, MOST_SITES, RECORD_S = 20, 40, 1800


def scenario(seed):
    random = np.random.default_rng([seed, 30])
    name = list(LAYOUTS)[seed % len(LAYOUTS)]
    fields = [ISOTROPIC, dominant_sector(random.uniform(0, 360)), dominant_sector(90.0 * seed)]
    return Scenario(
        layout(name, int(random.integers(9, 15)), random.uniform(60, 120), seed),
        random_site(seed, random.uniform(15, 70)),
        seed=seed,
        alpha=random.uniform(0.25, 0.75),
        noise=random.uniform(0.03, 0.25),
        rayleigh_from=fields[random.integers(2)],
        love_from=fields[2 * random.integers(2)],
    )


def results_of(seed):
    simulator = Simulator(scenario(seed))
    start_ns = simulator.scenario.start_ns
    return analysed(simulator, start_ns, start_ns + RECORD_S * 10**9)


def trial(seed):
    with threadpool_limits(1):
        return invert(results_of(seed), Settings()).vs30_m_s, scenario(seed).model.average_vs()


def main():
    seeds = count(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    known, tried = [], 0
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        while len(known) < SITES and tried < MOST_SITES:
            batch = [next(seeds) for _ in range(SITES - len(known))]
            known += [(found, true) for found, true in pool.map(trial, batch) if found.known]
            tried += len(batch)
    errors = np.array([abs(found.value / true - 1) for found, true in known])
    held = sum(found.low <= true <= found.high for found, true in known)
    width = np.median([(found.high - found.low) / (2 * found.value) for found, _ in known])
    print(f"| Simulated sites with a Vs30 | | {len(known)} of {tried} | | |")
    print(
        f"| Vs30 within 5% | | {np.sum(errors <= 0.05)} of {len(known)} "
        f"(median error {np.median(errors):.1%}, worst {errors.max():.1%}) | | 18 of 20 |"
    )
    print(
        f"| 90% interval holds the true Vs30 | | {held} of {len(known)} "
        f"(median half-width {width:.1%}) | | 16 of 20 |"
    )


if __name__ == "__main__":
    main()
