"""A simulation as packets, and as a folder of miniSEED, station file and truth."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from groundhum.config.stations import COMPONENTS
from groundhum.daemon.output.cells import csv_text, json_text
from groundhum.daemon.output.own_files import refuse_foreign, write_files
from groundhum.daemon.streams.miniseed import write_miniseed
from groundhum.daemon.streams.packet import Packet
from groundhum.processing.array.plan import FREQUENCIES_PER_OCTAVE
from groundhum.processing.simulation.simulator import FLAT_SHARE, Simulator

# SEED's band codes for a broadband sensor, each with its lowest sample rate.
_BANDS = (("F", 1000), ("C", 250), ("H", 80), ("B", 10), ("M", 0))
_SAMPLES_AT_ONCE = 60_000
_LOWEST_TRUTH_HZ = 0.2


def packets(simulator: Simulator, start_ns: int, count: int) -> Iterator[Packet]:
    """`count` samples of every channel, as one packet of int32 for each unbroken run."""
    band = next(code for code, least_hz in _BANDS if simulator.rate_hz >= least_hz)
    for channel, run in simulator.segments(start_ns, count):
        station, component = divmod(channel, 3)
        name = f"{band}H{COMPONENTS[component]}"
        yield Packet(
            simulator.stations[station].id, "", name, run.start_ns, run.rate_hz, run.samples
        )


def write_simulation(folder: Path, simulator: Simulator, duration_s: float) -> None:
    """`waveforms/<station>.mseed`, `stations.csv`, `truth.csv` and `truth.json`."""
    rows = ((station.id, station.x_m, station.y_m) for station in simulator.stations)
    texts = {"stations.csv": csv_text(("station", "x_m", "y_m"), rows), **_truth(simulator)}
    # The samples are appended, so they need files of their own.
    refuse_foreign(folder, ["waveforms/*"])
    write_files(folder, {name: text.encode() for name, text in texts.items()})
    (folder / "waveforms").mkdir(exist_ok=True)
    first = simulator.sample_index(simulator.scenario.start_ns)
    total = round(duration_s * simulator.rate_hz)
    for done in range(0, total, _SAMPLES_AT_ONCE):
        start_ns = simulator.sample_time_ns(first + done)
        for packet in packets(simulator, start_ns, min(_SAMPLES_AT_ONCE, total - done)):
            with (folder / "waveforms" / f"{packet.station}.mseed").open("ab") as file:
                write_miniseed([packet], file)


def _truth(simulator: Simulator) -> dict[str, str]:
    # The analysis's own ladder of frequencies, so that the rows of both files match.
    edges = FREQUENCIES_PER_OCTAVE * np.log2([_LOWEST_TRUTH_HZ, FLAT_SHARE * simulator.rate_hz])
    truth = simulator.truth(2 ** (np.arange(*np.ceil(edges)) / FREQUENCIES_PER_OCTAVE))
    columns = {**asdict(truth), "alpha": truth.alpha}
    table = csv_text(list(columns), zip(*columns.values(), strict=True))
    model = simulator.scenario.model
    facts = {"vs30_m_s": model.average_vs(), "model": model, "seed": simulator.scenario.seed}
    return {"truth.csv": table, "truth.json": json_text(facts)}
