"""Vs30 of varied simulated sites, from waveforms to the default inversion.

Sites are taken in the order of their seeds until 20 have a Vs30; those for which the inversion
gives no number are counted. Usage: vs30.py [FIRST_SEED]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.settings import Settings
from groundhum.processing.forward.sh_transfer import first_resonance, sh_transfer
from groundhum.processing.inversion.invert import invert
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
    """Each quantity as found, beside its true value."""
    model, settings = scenario(seed).model, Settings()
    with threadpool_limits(1):
        site = invert(results_of(seed), settings)
    frequency_hz = np.geomspace(0.2, 40, 2000)
    transfer = sh_transfer(model, frequency_hz, settings.inversion.quality_factor)
    resonance_hz, height = first_resonance(frequency_hz, transfer[None])
    contrast_m = model.top_m[1 + np.argmax(model.vs_m_s[1:] / model.vs_m_s[:-1])]
    return {
        "Vs30": (site.vs30_m_s, model.average_vs()),
        "Depth of the main contrast": (site.contrast_depth_m, contrast_m),
        "Resonance frequency": (site.resonance_hz, resonance_hz[0]),
        "Amplification": (site.amplification, height[0]),
    }


def report(name, pairs):
    known = [(found, true) for found, true in pairs if found.known]
    errors = np.array([abs(found.value / true - 1) for found, true in known])
    held = sum(found.low <= true <= found.high for found, true in known)
    width = np.median([(found.high - found.low) / (2 * found.value) for found, _ in known])
    target = "18 of 20 within 5%; held at 16" if name == "Vs30" else ""
    print(
        f"| {name}, given at {len(known)} of {len(pairs)} simulated sites | "
        f"| {np.sum(errors <= 0.05)} within 5% (median {np.median(errors):.1%}, worst "
        f"{errors.max():.1%}); the 90% interval (median ±{width:.1%}) holds the truth at {held} "
        f"| | {target} |"
    )


def main():
    seeds = count(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    trials, missing = [], SITES
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        while missing and len(trials) < MOST_SITES:
            trials += pool.map(trial, islice(seeds, missing))
            missing = SITES - sum(each["Vs30"][0].known for each in trials)
    for name in trials[0]:
        report(name, [each[name] for each in trials])


if __name__ == "__main__":
    main()
