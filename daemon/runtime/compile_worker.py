"""Fills Numba's cache with the analysis's kernels, by analysing a few made-up waves."""

import numpy as np

from groundhum.config.settings import Settings
from groundhum.daemon.runtime.child import follow_parent
from groundhum.processing.array.plan import Plan, make_plan
from groundhum.processing.block import OpenBlock
from groundhum.processing.estimate import estimate
from groundhum.processing.numerics.jit import CACHES
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.spectra.window import Segment, Window

_RATE_HZ, _VELOCITY_M_S, _WAVES = 20, 250, 3


def _window(plan: Plan, start_ns: int, random: np.random.Generator) -> Window:
    """Plane waves from random directions, on every component."""
    frequency_hz = np.fft.rfftfreq(round(plan.window_s * _RATE_HZ), 1 / _RATE_HZ)
    azimuth = random.uniform(0, 2 * np.pi, _WAVES)
    delay_s = plan.geometry.positions_m @ [np.sin(azimuth), np.cos(azimuth)] / _VELOCITY_M_S
    phase = random.random((3, _WAVES, len(frequency_hz))) - delay_s[:, None, :, None] * frequency_hz
    samples = np.fft.irfft(1e5 * np.exp(2j * np.pi * phase).sum(axis=2)).astype(np.int32)
    rows = samples.reshape(-1, samples.shape[-1])
    return Window(start_ns, tuple(Segment(row, _RATE_HZ, start_ns) for row in rows))


def main() -> None:
    follow_parent()
    band = {"min_frequency_hz": 3, "max_frequency_hz": 6, "frequency_count": 6}
    plan = make_plan(Settings.model_validate({"analysis": band}), layout("circle", 6, 60))
    block, random = OpenBlock(plan, 0), np.random.default_rng(0)
    for start_ns in plan.window_starts(0):
        block.add(_window(plan, start_ns, random))
    estimate(plan, [block.close()] * 3)
    # Kernels that these waves did not need must not make the next start look cold.
    for cache in CACHES:
        cache.discard_outdated()


if __name__ == "__main__":
    main()
