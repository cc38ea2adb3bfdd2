"""Velocity change through the simulator and the engine: a steady week, then drops of 1%.

Each hour is simulated, analysed and made a row of history as in the daemon, and the rule is asked
after every row. The sources turn and α swings throughout. To be affordable the arrays are small
and the rate and band narrow, which leaves the rule fewer points than a real site gives it.

    python benchmarks/change.py [DAYS [SEED]]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import math
import sys
from dataclasses import astuple, replace

import numpy as np

from groundhum.config.settings import Settings
from groundhum.daemon.store.history import history_row
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import OpenBlock
from groundhum.processing.results.curves import Curve
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import DEFAULT_START_NS, Drift, Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import dominant_sector
from groundhum.processing.velocity_change import HOUR_NS, change_findings, velocity_change

DROP = 0.01
WITHIN_HOURS = 6
#: Site, layout, stations, aperture in m, band in Hz, and the noise's share of the power.
CASES = (("soft", "spiral", 7, 60, (3, 9), 0.1), ("m21", "circle", 6, 50, (3, 9), 0.3))


def wandering(random, hours):
    """Sources that jump to a new direction, width and strength every one to eight hours."""
    ends_s = 3600 * np.cumsum(random.uniform(1, 8, hours))
    fields = [
        dominant_sector(random.uniform(0, 360), random.uniform(15, 120), random.uniform(0.1, 0.9))
        for _ in ends_s
    ]
    return lambda time_s: fields[np.searchsorted(ends_s, time_s)]


def hourly_row(plan, simulator, hour):
    first, count = (DEFAULT_START_NS + hour * HOUR_NS) // plan.block_ns, HOUR_NS // plan.block_ns
    blocks, parts = range(first, first + count), []
    for index in blocks:
        block = OpenBlock(plan, index)
        for start_ns in plan.window_starts(index):
            block.add(simulator.window(start_ns, plan.window_s))
        parts.append(block.close(optional=False))
    return history_row(plan, blocks, parts, math.nan)


def join(rows):
    curves = {
        wave: Curve(
            *map(np.concatenate, zip(*(astuple(getattr(r, wave)) for r in rows), strict=True))
        )
        for wave in ("rayleigh", "love")
    }
    times = {
        name: np.concatenate([getattr(r, name) for r in rows]) for name in ("start_ns", "end_ns")
    }
    return replace(rows[0], **curves, **times)


def hours_to_report(plan, scenario, steady_rows, hour):
    """After a drop in the middle of that hour. Infinite unless it is reported in good time."""
    drop_s = 3600 * (hour + 0.5)
    drift = replace(scenario.drift, velocity_factor=lambda time_s: 1 - DROP * (time_s >= drop_s))
    simulator = Simulator(replace(scenario, drift=drift))
    rows = steady_rows[:hour]
    while len(rows) < hour + WITHIN_HOURS:
        rows.append(hourly_row(plan, simulator, len(rows)))
        findings = change_findings(velocity_change(join(rows), plan.settings.change))
        if findings and findings[0].value < 0:
            return len(rows) - hour - 0.5
    return math.inf


def measure(case, hours, seed):
    site, shape, stations, aperture_m, (low_hz, high_hz), noise = case
    random = np.random.default_rng(seed)
    band = {"min_frequency_hz": low_hz, "max_frequency_hz": high_hz}
    plan = make_plan(
        Settings.model_validate({"analysis": band}), layout(shape, stations, aperture_m)
    )
    drift = Drift(
        alpha=lambda time_s: 0.5 + 0.25 * math.sin(2 * math.pi * time_s / 86400),
        rayleigh_from=wandering(random, hours + WITHIN_HOURS),
        love_from=wandering(random, hours + WITHIN_HOURS),
    )
    scenario = Scenario(plan.stations, SITES[site], 25, seed, noise=noise, drift=drift)
    simulator = Simulator(scenario)
    rows = [hourly_row(plan, simulator, hour) for hour in range(hours)]
    changes = [velocity_change(join(rows[: n + 1]), plan.settings.change) for n in range(hours)]
    false = sum(bool(change_findings(change)) for change in changes)
    both = changes[-1].both
    inside = np.mean(np.abs(both.value) < 1.96 * both.std)
    waits = [hours_to_report(plan, scenario, rows, hour) for hour in (12, hours // 2, hours)]

    name = f"{site} site, {stations} stations"
    print(f"| {name}: hours with a change finding, of {hours} steady | | {false} | | 0 |")
    print(f"| {name}: largest steady departure | | {np.nanmax(np.abs(both.value)):.2%} | | |")
    print(f"| {name}: steady hours within their 95% interval | | {inside:.0%} | | |")
    listed = ", ".join(f"{wait:g}" for wait in waits)
    print(f"| {name}: hours until three 1% drops are reported | | {listed} | | ≤ 6 |", flush=True)


if __name__ == "__main__":
    days = int(sys.argv[1]) if len(sys.argv) > 1 else 7
    for number, case in enumerate(CASES, start=int(sys.argv[2]) if len(sys.argv) > 2 else 0):
        measure(case, 24 * days, number)
