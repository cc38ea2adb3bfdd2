"""How often a valid point is wrong: on the reference recordings, and over seeded simulations."""

import argparse
import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.simulation.simulator import Simulator
from support.reference import DATA
from support.scoring import analyse, score
from support.sweep import Outcome, outcome, varied_scenario


def recordings(subsets: int) -> None:
    print("| recording | part | found | wrong |\n|---|---|---|---|")
    for name, stations in (("wghs-c50", 9), ("sesame-m21", 14)):
        folder, random = DATA / name, np.random.default_rng(0)
        if not folder.is_dir():
            print(f"| {name} | absent (set GROUNDHUM_DATA) | | |")
            continue
        sizes = random.integers(7, min(stations, 11), subsets)
        parts = {
            "whole": [{}],
            "each half": [{"span": (0, 0.5)}, {"span": (0.5, 1)}],
            f"{subsets} subsets of {sizes.min()} to {sizes.max()} stations": [
                {"stations": sorted(random.choice(stations, size, replace=False))} for size in sizes
            ],
        }
        for label, cases in parts.items():
            scores = [score(analyse(folder, **case).dispersion, folder) for case in cases]
            found, wrong = ([getattr(s, part) for s in scores] for part in ("found", "wrong"))
            print(f"| {name} | {label} | {spread(found)} | {spread(wrong)} |", flush=True)


def spread(shares: list[float]) -> str:
    low, high = f"{min(shares):.0%}", f"{max(shares):.0%}"
    return low if low == high else f"{low} to {high}, mean {np.mean(shares):.1%}"


def simulations(first: int, count: int) -> None:
    print(
        "| simulations | valid velocities | off by over 8% | resolved band valid "
        "| fractions within 0.05 | 95% intervals hold: velocity | fraction |\n" + "|---" * 7 + "|"
    )
    for label, higher, runs in (("one mode", False, count), ("higher modes", True, count // 3)):
        seeds = range(first, first + runs)
        pooled = Outcome.pooled([outcome(varied_scenario(seed, higher)) for seed in seeds])
        print(
            f"| {runs}, {label} | {len(pooled.velocity_error)} | {pooled.wrong:.2%} "
            f"| {pooled.coverage:.1%} | {pooled.fractions_right:.1%} "
            f"| {pooled.velocities_held:.1%} | {pooled.fractions_held:.1%} |",
            flush=True,
        )


def fk_picks(first: int, count: int) -> None:
    """Of the default methods, on the components that see one wave."""
    print("| simulations | valid f-k picks | off by over 10% | by over 20% |\n" + "|---" * 4 + "|")
    for label, higher in (("one mode", False), ("higher modes", True)):
        errors = []
        for seed in range(first, first + count):
            scenario = varied_scenario(seed, higher)
            plan, simulator = make_plan(Settings(), scenario.stations), Simulator(scenario)
            truth, start = simulator.truth(plan.frequency_hz), scenario.start_ns // plan.block_ns
            indices = range(start, start + round(1800e9 / plan.block_ns))
            for curve in estimate(
                plan, [compute_block(plan, simulator, i) for i in indices]
            ).fk.curves:
                if curve.component not in ("north", "east"):
                    true = truth.love_m_s if curve.component == "transverse" else truth.rayleigh_m_s
                    errors.extend(np.abs(curve.velocity_m_s / true - 1)[curve.valid])
        over = [np.mean(np.array(errors) > bound) for bound in (0.1, 0.2)]
        print(f"| {count}, {label} | {len(errors)} | {over[0]:.2%} | {over[1]:.2%} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subsets", type=int, default=12)
    parser.add_argument("--simulations", type=int, default=120)
    parser.add_argument("--fk", type=int, default=30)
    # The thresholds were chosen on seeds below 3000.
    parser.add_argument("--first-seed", type=int, default=3000)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        if arguments.subsets:
            recordings(arguments.subsets)
        if arguments.simulations:
            simulations(arguments.first_seed, arguments.simulations)
        if arguments.fk:
            fk_picks(arguments.first_seed, arguments.fk)
