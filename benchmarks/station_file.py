"""How often a mistake in the station file is named, and what becomes of the curves.

    station_file.py [SIMULATIONS [FIRST_SEED]]

Each mistake is made once for each of the simulations of accuracy.py, and five times for each
reference recording.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.simulation.simulator import Simulator
from support import misplacing
from support.reference import DATA
from support.scoring import recorded, score
from support.sweep import Outcome, compare, recorded_blocks, varied_scenario

TRIALS = 5


def mistakes(plan, random):
    """Each one's name, its plan, and the stations or the kind that should be named."""
    first, second = random.choice(len(plan.stations), 2, replace=False)
    one, other = plan.station_ids[first], plan.station_ids[second]
    way_m = plan.geometry.aperture_m * np.exp(2j * np.pi * random.random())
    near, far = (way_m * random.uniform(*span) for span in ((0.1, 0.4), (0.6, 3)))
    yield "none", plan, set()
    yield "grid turned by 20 to 90°", misplacing.turned_grid(plan, random.uniform(20, 90)), {"grid"}
    yield "columns swapped", misplacing.columns_swapped(plan), {"grid"}
    yield "one station off by 0.1 to 0.4 apertures", misplacing.moved(plan, first, near), {one}
    yield "one station off by 0.6 to 3 apertures", misplacing.moved(plan, first, far), {one}
    yield "two stations exchanged", misplacing.exchanged(plan, first, second), {one, other}
    yield "names slipped by a row", misplacing.slipped(plan), {""}


def named(results):
    findings = misplacing.of_the_file(results)
    return {finding.station if finding.kind == "position" else "grid" for finding in findings}


def simulations(seeds):
    outcomes, exact = defaultdict(list), defaultdict(int)
    for seed in seeds:
        scenario = varied_scenario(seed)
        plan, simulator = make_plan(Settings(), scenario.stations), Simulator(scenario)
        blocks, truth = recorded_blocks(plan, simulator, 30), simulator.truth(plan.frequency_hz)
        for name, wrong, expected in mistakes(plan, np.random.default_rng(seed)):
            results = misplacing.analysed(wrong, blocks)
            outcomes[name].append(compare(plan, results.dispersion, truth))
            exact[name] += named(results) == expected
    print("| mistake | named exactly | valid velocities | off by over 8% |\n" + "|---" * 4 + "|")
    for name, cases in outcomes.items():
        errors = np.abs(Outcome.pooled(cases).velocity_error)
        print(f"| {name} | {exact[name]}/{len(cases)} | {len(errors)} | {np.sum(errors > 0.08)} |")


def recording(folder):
    plan, blocks = recorded(folder)
    rows, random = defaultdict(list), np.random.default_rng(0)
    for _ in range(TRIALS):
        for name, wrong, expected in mistakes(plan, random):
            if name not in rows or name.startswith(("grid", "one", "two")):
                results = misplacing.analysed(wrong, blocks)
                # A recording's own sensors may be turned.
                found = named(results) - ({"grid"} - expected)
                rows[name].append((found == expected, score(results.dispersion, folder).wrong))
    print(f"\n| {folder.name} | named exactly | wrong, at most |\n" + "|---" * 3 + "|")
    for name, cases in rows.items():
        exact, wrong = zip(*cases, strict=True)
        print(f"| {name} | {sum(exact)}/{len(cases)} | {max(wrong):.0%} |")


# The thresholds were chosen on seeds below 3000.
def main(count=40, first_seed=3000) -> None:
    simulations(range(first_seed, first_seed + count))
    for name in ("wghs-c50", "sesame-m21"):
        if (DATA / name).is_dir():
            recording(DATA / name)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
