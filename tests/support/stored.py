"""Blocks for tests of the results store: weightless tokens, and a small simulated array."""

import csv
from dataclasses import fields
from functools import cache

import numpy as np
from typer.testing import CliRunner

from groundhum.cli.main import build_app
from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import BlockSums, compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import DEFAULT_START_NS, Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.spectra.quality import QualitySums

STATIONS = layout("spiral", 7, 60)
SETTINGS = Settings.model_validate(
    {"analysis": {"min_frequency_hz": 3, "max_frequency_hz": 9, "frequency_count": 12}}
)
PLAN = make_plan(SETTINGS, STATIONS)
#: The block that starts at midnight of the simulation's first day.
FIRST = DEFAULT_START_NS // PLAN.block_ns


def token(index, mark=1):
    """A block with no data, whose `mark_of` shows how often it went into a sum."""
    parts = {field.name: np.array([mark]) for field in fields(QualitySums)}
    counts = np.zeros((len(STATIONS), len(WINDOW_STATES)), int)
    counts[:, 0] = mark % 1000
    start_ns = index * PLAN.block_ns
    return BlockSums(
        start_ns, start_ns + PLAN.block_ns, 1, QualitySums(**parts | {"windows": counts})
    )


def mark_of(parts):
    return sum(int(part.quality.log_power[0]) for part in parts)


@cache
def simulator():
    return Simulator(Scenario(STATIONS, SITES["soft"], rate_hz=25, counts=True))


@cache
def block(number):
    """Counted from `FIRST`."""
    return compute_block(PLAN, simulator(), FIRST + number)


@cache
def results():
    """Of the first 20 minutes."""
    return estimate(PLAN, [block(number) for number in range(4)])


def stream(minutes):
    """The simulation's first minutes as an ObsPy Stream."""
    import obspy

    rate_hz = simulator().scenario.rate_hz
    traces = []
    for row, segment in simulator().segments(DEFAULT_START_NS, round(minutes * 60 * rate_hz)):
        network, station = STATIONS[row // 3].id.split(".")
        header = {
            "network": network,
            "station": station,
            "channel": "BH" + "ZNE"[row % 3],
            "sampling_rate": rate_hz,
            "starttime": obspy.UTCDateTime(ns=segment.start_ns),
        }
        traces.append(obspy.Trace(np.ascontiguousarray(segment.samples), header))
    return obspy.Stream(traces)


def write_recording(folder, minutes):
    """`data/<station>.mseed`, `stations.csv`, and `SETTINGS` as `site.toml`."""
    (folder / "data").mkdir()
    traces = stream(minutes)
    for station in STATIONS:
        own = traces.select(id=f"{station.id}..*")
        own.write(folder / "data" / f"{station.id}.mseed", format="MSEED")
    rows = "".join(f"{station.id},{station.x_m!r},{station.y_m!r}\n" for station in STATIONS)
    (folder / "stations.csv").write_text(f"station,x_m,y_m\n{rows}")
    analysis = SETTINGS.analysis.model_dump(exclude_defaults=True)
    lines = "".join(f"{key} = {value}\n" for key, value in analysis.items())
    (folder / "site.toml").write_text(f'[array]\nstations = "stations.csv"\n[analysis]\n{lines}')
    return folder


def groundhum(*arguments):
    """Run a command in this process. A `GroundhumError` passes through."""
    return CliRunner().invoke(build_app(), [str(a) for a in arguments], catch_exceptions=False)


def read_table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
