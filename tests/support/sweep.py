"""Seeded simulations that vary site, array, sources, noise and α, and how a result measures up."""

from dataclasses import dataclass

import numpy as np

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import OpenBlock
from groundhum.processing.estimate import estimate_curves
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import random_site
from groundhum.processing.simulation.sources import (
    ISOTROPIC,
    Mixture,
    Sector,
    dominant_sector,
    plane_waves,
)

LAYOUTS = ("circle", "cross", "L", "random")
FIELDS = ("isotropic", "dominant sector", "one sector", "few directions", "several sectors")


def _sources(field, random):
    azimuths = random.uniform(0, 360, 3)
    if field == "dominant sector":
        return dominant_sector(azimuths[0], random.uniform(20, 90), random.uniform(0.5, 0.9))
    if field == "one sector":
        return Sector(azimuths[0], random.uniform(20, 120))
    if field == "few directions":
        return plane_waves(*azimuths[: random.integers(1, 4)])
    if field == "several sectors":
        sectors = [Sector(azimuth, random.uniform(10, 90)) for azimuth in azimuths]
        return Mixture(tuple(zip(random.uniform(0.2, 1, 3), sectors, strict=True)))
    return ISOTROPIC


def varied_scenario(seed, higher_modes=False):
    random = np.random.default_rng([seed, 3])
    aperture_m = 10 ** random.uniform(1, 3)
    count = round(5 * 5 ** random.random())
    stations = layout(LAYOUTS[seed % 4], count, aperture_m, seed)
    field = FIELDS[seed % 5]
    rayleigh_from = _sources(field, random)
    love_from = rayleigh_from if random.random() < 0.5 else _sources(field, random)
    middle, swing, turns, phase = random.uniform((0.25, 0, 0.5, 0), (0.75, 0.2, 2, 6))
    top_hz = make_plan(Settings(), stations).frequency_hz[-1]
    return Scenario(
        stations,
        random_site(seed, aperture_m * random.uniform(0.25, 0.8)),
        rate_hz=20.0 * np.ceil(top_hz / 8),
        seed=seed,
        alpha=lambda hz: middle + swing * np.sin(turns * np.log(np.maximum(hz, 0.01)) + phase),
        noise=10 ** random.uniform(-2, -0.5),
        rayleigh_from=rayleigh_from,
        love_from=love_from,
        rayleigh_higher=(random.uniform(0.1, 0.5),) if higher_modes else (),
        love_higher=(random.uniform(0, 0.4),) if higher_modes else (),
    )


def recorded_blocks(plan, simulator, minutes):
    """The blocks of the first minutes, without their f-k picks."""
    first = simulator.scenario.start_ns // plan.block_ns
    blocks = []
    for index in range(first, first + round(minutes * 60e9 / plan.block_ns)):
        block = OpenBlock(plan, index)
        for start_ns in plan.window_starts(index):
            block.add(simulator.window(start_ns, plan.window_s))
        blocks.append(block.close(optional=False))
    return blocks


@dataclass(frozen=True)
class Outcome:
    """The valid points' errors and deviations, and how many of the resolved points are valid."""

    velocity_error: np.ndarray
    velocity_std: np.ndarray
    fraction_error: np.ndarray
    fraction_std: np.ndarray
    resolved_valid: np.ndarray

    @classmethod
    def pooled(cls, outcomes):
        return cls(*map(np.concatenate, zip(*(vars(o).values() for o in outcomes), strict=True)))

    @property
    def wrong(self):
        return np.mean(~(np.abs(self.velocity_error) <= 0.08))

    @property
    def coverage(self):
        return self.resolved_valid.mean()

    @property
    def fractions_right(self):
        return np.mean(np.abs(self.fraction_error) <= 0.05)

    @property
    def velocities_held(self):
        return np.mean(np.abs(self.velocity_error) <= 1.96 * self.velocity_std)

    @property
    def fractions_held(self):
        return np.mean(np.abs(self.fraction_error) <= 1.96 * self.fraction_std)


def compare(plan, dispersion, truth):
    """The geometry resolves wavelengths from twice the least spacing to twice the aperture."""
    errors, deviations, resolved = [], [], []
    geometry = plan.geometry
    for curve, true in (
        (dispersion.rayleigh, truth.rayleigh_m_s),
        (dispersion.love, truth.love_m_s),
    ):
        wavelength = true / plan.frequency_hz
        inside = (wavelength >= 2 * geometry.min_spacing_m) & (
            wavelength <= 2 * geometry.aperture_m
        )
        errors.append((curve.value / true - 1)[curve.valid])
        deviations.append((curve.std / true)[curve.valid])
        resolved.append(curve.valid[inside])
    fraction = dispersion.love_fraction
    return Outcome(
        np.concatenate(errors),
        np.concatenate(deviations),
        (fraction.value - truth.love_fraction)[fraction.valid],
        fraction.std[fraction.valid],
        np.concatenate(resolved),
    )


def outcome(scenario, minutes=30):
    plan = make_plan(Settings(), scenario.stations)
    simulator = Simulator(scenario)
    dispersion, _ = estimate_curves(plan, recorded_blocks(plan, simulator, minutes))
    return compare(plan, dispersion, simulator.truth(plan.frequency_hz))
