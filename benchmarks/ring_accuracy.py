"""The valid values of mspac.csv against the truth, on an hour of isotropic waves with 5% noise.

Each α is tried on four arrays and sites, with default settings up to 20 Hz.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import OpenBlock
from groundhum.processing.estimate import estimate
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES

ARRAYS = [
    ("spiral", 12, 100, "soft"),
    ("circle", 9, 50, "m21"),
    ("random", 12, 80, "stiff"),
    ("cross", 13, 100, "reversal"),
]
TOLERANCES = {"rayleigh": 0.03, "love": 0.03, "love_fraction": 0.05}


def analyse(scenario):
    plan = make_plan(Settings(analysis={"max_frequency_hz": 20}), scenario.stations)
    simulator, blocks = Simulator(scenario), []
    first = scenario.start_ns // plan.block_ns
    for index in range(first, first + 3600 * 10**9 // plan.block_ns):
        block = OpenBlock(plan, index)
        for start_ns in plan.window_starts(index):
            block.add(simulator.window(start_ns, plan.window_s))
        blocks.append(block.close(optional=False))
    return estimate(plan, blocks).mspac, simulator.truth(plan.frequency_hz)


def main() -> None:
    print("| α | quantity | valid points | within 3% or 0.05 | median error | worst | within 2σ |")
    print("|---|---|---|---|---|---|---|")
    for alpha in (0.2, 0.5, 0.8):
        runs = [
            analyse(Scenario(layout(*array), SITES[site], 50, seed, alpha))
            for seed, (*array, site) in enumerate(ARRAYS)
        ]
        for name, tolerance in TOLERANCES.items():
            errors, covered = [], []
            for found, truth in runs:
                curve, is_share = getattr(found, name), name == "love_fraction"
                true = getattr(truth, name if is_share else f"{name}_m_s")
                error = np.abs(curve.value - true)
                errors.extend((error if is_share else error / true)[curve.valid])
                covered.extend((error < 2 * curve.std)[curve.valid])
            print(
                f"| {alpha} | {name} | {len(errors)} | {np.mean(np.less(errors, tolerance)):.0%} "
                f"| {np.median(errors):.3f} | {max(errors):.3f} | {np.mean(covered):.0%} |"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
