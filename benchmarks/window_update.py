"""Spectra and cross-spectra of a block's windows beside their bare FFTs: 12 stations, 200 Hz."""

import time

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.spectra.cross import cross_sums
from groundhum.processing.spectra.transform import taper, transform


def fastest(*works, repeats=25):
    """In turns, so that a busy spell of the machine slows them alike."""
    times = np.empty((repeats, len(works)))
    for repeat, number in np.ndindex(times.shape):
        start = time.process_time()
        works[number]()
        times[repeat, number] = time.process_time() - start
    return times.min(axis=0)


def main():
    scenario = Scenario(layout("spiral", 12, 100), SITES["soft"], rate_hz=200, counts=True)
    plan, simulator = make_plan(Settings(), scenario.stations), Simulator(scenario)
    starts = plan.window_starts(scenario.start_ns // plan.block_ns)
    windows = [simulator.window(start, plan.window_s) for start in starts]
    counts = [np.array([channel.samples for channel in window.channels]) for window in windows]
    singles = [rows.astype(np.float32) for rows in counts]

    def update():
        cross_sums(plan, [transform(plan, window) for window in windows])

    length = counts[0].shape[1]
    plain = np.fft.rfft(counts[0] * taper("hann", length)) * np.sqrt(2 / (200 * length))
    ours = transform(plan, windows[0]).values.reshape(len(plain), -1)
    np.testing.assert_allclose(ours[:, 30:], plain[:, 30 : ours.shape[1]], atol=0.05)

    def bare():
        return [scipy.fft.rfft(rows) for rows in singles]

    def spectra():
        return [transform(plan, window) for window in windows]

    bare_ms, *ours_ms = 1000 * fastest(bare, spectra, update) / len(windows)
    labels = {"A window's quality control and spectra": "at most 2.5x", "With cross-spectra": ""}
    for (label, target), own_ms in zip(labels.items(), ours_ms, strict=True):
        print(
            f"| {label} | SciPy's FFTs in float32: {bare_ms:.2f} ms | {own_ms:.2f} ms "
            f"| {own_ms / bare_ms:.1f}x its time | {target} |"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
