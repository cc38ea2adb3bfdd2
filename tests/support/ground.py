"""Curves with a known answer, for the inversion's tests and benchmarks."""

import numpy as np

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import analyse
from groundhum.processing.forward.modes import phase_velocity
from groundhum.processing.inversion.observations import Observations
from groundhum.processing.results.site import Branch


def exact_curves(model, low_hz, high_hz, waves=("rayleigh", "love"), count=16, error=0.02):
    frequency_hz = np.geomspace(low_hz, high_hz, count)
    velocities = {wave: phase_velocity(model, frequency_hz, wave) for wave in waves}
    return Observations(
        tuple(Branch(wave, 0, frequency_hz, c, error * c) for wave, c in velocities.items())
    )


def analysed(source, start_ns, end_ns):
    """The default `Analysis` of a simulator or an archive."""
    plan = make_plan(Settings(), source.stations)
    indices = range(start_ns // plan.block_ns, -(-end_ns // plan.block_ns))
    blocks = [compute_block(plan, source, index) for index in indices]
    return analyse(plan, [block for block in blocks if block.windows])
