"""Run the self-checks on any source, with faults put into its samples."""

import tomllib
from dataclasses import dataclass, replace

import numpy as np

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.sensor_checks.stations import check_stations
from groundhum.processing.simulation.faults import (
    ClockOffset,
    Dead,
    Flipped,
    Gain,
    Noisy,
    Turned,
)
from groundhum.processing.simulation.forces import scatter_forces
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.sites import random_site
from groundhum.processing.simulation.sources import Mixture, Sector, village
from groundhum.processing.spectra.cross import coherency, cross_sums
from groundhum.processing.spectra.quality import quality, quality_sums
from groundhum.processing.spectra.transform import transform
from groundhum.processing.spectra.window import Window

KINDS = {
    Turned: "orientation",
    Flipped: "polarity",
    ClockOffset: "clock",
    Gain: "gain",
    Dead: "dead",
    Noisy: "noisy",
}

DESIGNS = {
    "line of 16": stations_at(np.outer(3 * np.arange(16), [0.6, 0.8])),
    "uneven line of 8": stations_at(np.outer([0, 2, 5, 10, 18, 30, 48, 75], [1, 0])),
    "L of 11": layout("L", 11, 50),
    "triangle of 1 m": layout("circle", 4, 1.73),
    "four sensors": layout("circle", 4, 35),
    "three sensors": layout("random", 3, 20),
    "array of 10": layout("spiral", 10, 70),
}


def beside_traffic(design, seed, rate_hz=50):
    """A full wavefield whose sources start 10 to 60 m from the array, many in one busy place."""
    random, stations = np.random.default_rng([seed, 5]), DESIGNS[design]
    stations_m = np.array([(station.x_m, station.y_m) for station in stations])
    nearest_m = np.hypot(*(stations_m - stations_m.mean(axis=0)).T).max() + random.uniform(10, 60)
    busy = village(random.uniform(0, 360), 1.5 * nearest_m, 0.5 * nearest_m)
    around = Sector(distance_m=(nearest_m, 8 * nearest_m))
    sources = Mixture(((random.uniform(0, 0.5), busy), (1, around)))
    forces = scatter_forces(sources, stations_m, 400, random.uniform(0.3, 1), seed)
    ground, noise = random_site(seed, random.uniform(10, 40)), random.choice([0.01, 0.05])
    return Scenario(stations, ground, rate_hz, seed, noise=noise, forces=forces)


@dataclass(frozen=True)
class Recording:
    """Windows held in memory, so that many faults can be tried on them."""

    stations: tuple
    windows: list

    @classmethod
    def read(cls, source, start_ns, seconds, stations=None):
        stations = stations or source.stations
        plan = make_plan(Settings(), stations)
        first = -(-start_ns // plan.step_ns) * plan.step_ns
        starts = range(first, start_ns + int(seconds * 1e9) - plan.window_ns + 1, plan.step_ns)
        return cls(stations, [source.window(start, plan.window_s) for start in starts])

    def only(self, numbers):
        rows = [3 * number + component for number in numbers for component in range(3)]
        windows = [Window(w.start_ns, tuple(w.channels[row] for row in rows)) for w in self.windows]
        return Recording(tuple(self.stations[number] for number in numbers), windows)

    def with_faults(self, *faults):
        random = np.random.default_rng(0)
        return replace(self, windows=[_inject(window, faults, random) for window in self.windows])

    def findings(self, fixes=()):
        """With the `fix` of earlier findings pasted into the settings."""
        settings = Settings(**tomllib.loads("\n".join({finding.fix for finding in fixes})))
        plan = make_plan(settings, self.stations)
        spectra = [transform(plan, window) for window in self.windows]
        return check_stations(
            plan, coherency(cross_sums(plan, spectra)), quality(plan, quality_sums(plan, spectra))
        )

    def expected(self, *faults):
        return {(self.stations[fault.station].id, KINDS[type(fault)]) for fault in faults}


def named(findings):
    return {(finding.station, finding.kind) for finding in findings}


def _inject(window, faults, random):
    channels = list(window.channels)
    for fault in faults:
        rows = slice(3 * fault.station, 3 * fault.station + 3)
        if None in channels[rows]:
            continue
        samples = np.array([segment.samples for segment in channels[rows]], dtype=np.float64)
        late_ns = 0
        if isinstance(fault, ClockOffset):
            late_ns = round(fault.offset_s * 1e9)
        elif isinstance(fault, Noisy):
            # The station's own spectrum with random phases.
            spectrum = np.fft.rfft(samples * np.hanning(samples.shape[1])) * np.sqrt(8 / 3)
            spectrum *= np.exp(2j * np.pi * random.random(spectrum.shape))
            samples += fault.amplitude * np.fft.irfft(spectrum, samples.shape[1])
        else:
            fault.apply(samples, None)
        channels[rows] = [
            replace(segment, samples=row, start_ns=segment.start_ns + late_ns)
            for segment, row in zip(channels[rows], samples, strict=True)
        ]
    return Window(window.start_ns, tuple(channels))
