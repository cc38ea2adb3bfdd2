"""A crew that starts with seven sensors over 10 m and does what groundhum advises.

Each site is the full wavefield of forces from 100 to 800 m away, up to half of them in one sector,
on random soft, stiff or reversed ground. The crew records 20 minutes, analyses all that it has with
the station file that the advice wrote, and waits or moves as told. It misses each stake by 2 cm.
Usage: advice.py [FIRST_SEED [SITES]]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import obspy
from threadpoolctl import threadpool_limits

import groundhum
from groundhum.config.settings import Settings
from groundhum.daemon.export.stakeout import survey_file
from groundhum.processing.planning.advice import advise
from groundhum.processing.simulation.forces import scatter_forces, usual_quality
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.simulator import record
from groundhum.processing.simulation.sites import random_site
from groundhum.processing.simulation.sources import Mixture, Sector

FIRST_SEED, SITES = 1000, 20
MOST_SETUPS, MOST_ANALYSES = 3, 6
RATE_HZ, FIRST_S, MOVE_S = 100, 1200, 900
START = obspy.UTCDateTime("2026-03-01T09:00")


class Site:
    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 16])
        self.model = random_site(seed, random.uniform(15, 70))
        share, ring_m = random.uniform(0, 0.5), (100, 800)
        road = Sector(random.uniform(0, 360), 60, ring_m)
        sources = Mixture(((share, road), (1 - share, Sector(distance_m=ring_m))))
        self.forces = scatter_forces(sources, np.zeros((1, 2)), 600, random.uniform(0.3, 1), seed)
        self.noise = random.uniform(0.01, 0.05)

    def traces(self, names, positions_m, start, duration_s):
        ground, seed = (self.model, usual_quality(self.model)), self.random.integers(2**31)
        samples = record(*ground, positions_m, self.forces, duration_s, RATE_HZ, self.noise, seed)
        header = {"network": "XX", "sampling_rate": RATE_HZ, "starttime": start}
        return [
            obspy.Trace(row, header | {"station": name.partition(".")[2], "channel": f"HH{code}"})
            for name, rows in zip(names, np.rint(samples).astype(np.int32), strict=True)
            for code, row in zip("ZNE", rows, strict=True)
        ]


def survey(site, file):
    """The last results and advice, and the aperture and minutes of each set-up."""
    stations = layout("circle", 7, 10)
    names, positions_m = [s.id for s in stations], np.array([(s.x_m, s.y_m) for s in stations])
    file.write_text("station,x_m,y_m\n" + "".join(f"{s.id},{s.x_m},{s.y_m}\n" for s in stations))
    stream, now, steps = obspy.Stream(), START, [[10, 0]]

    def stay(duration_s):
        nonlocal now
        stream.extend(site.traces(names, positions_m, now, duration_s) if duration_s else [])
        now += duration_s
        steps[-1][1] += duration_s / 60

    stay(FIRST_S)
    for left in reversed(range(MOST_ANALYSES)):
        results = groundhum.process(stream, file, invert=True)
        advice = advise(results, Settings())
        is_moving = advice.state == "move" and len(steps) < MOST_SETUPS
        if not left or not (is_moving or advice.state == "wait"):
            break
        stay(advice.wait_s)
        if is_moving:
            file.write_text(survey_file(results, advice))
            proposal, now = advice.proposal, now + MOVE_S
            names = proposal.station_ids
            positions_m = proposal.positions_m + site.random.normal(0, 0.02, (len(names), 2))
            steps.append([proposal.aperture_m, 0])
            stay(proposal.record_s)
    return results, advice, steps


def main(first_seed=FIRST_SEED, sites=SITES):
    errors, held, setups = [], 0, []
    for seed in range(first_seed, first_seed + sites):
        site = Site(seed)
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            results, advice, steps = survey(site, Path(folder) / "stations.csv")
        found, true = results.site.vs30_m_s, float(site.model.average_vs())
        route = ", ".join(
            f"{aperture_m:.0f} m for {minutes:.0f} min" for aperture_m, minutes in steps
        )
        print(f"{seed}: true {true:.0f} m/s; {route}.", *advice.lines, file=sys.stderr, flush=True)
        if advice.state == "reached":
            errors.append(abs(found.value / true - 1))
            held += found.low <= true <= found.high
            setups.append(len(steps))
    counts = ", ".join(f"{setups.count(n)} with {n}" for n in range(1, MOST_SETUPS + 1))
    print(
        f"| Following the advice from a 10 m array, {sites} simulated sites | "
        f"| Vs30 to 5% within three set-ups at {len(errors)} ({counts}); it is within 5% of the "
        f"truth at {sum(error <= 0.05 for error in errors)} (worst {max(errors, default=0):.1%}), "
        f"and its interval holds the truth at {held} | | 18 of 20 |"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
