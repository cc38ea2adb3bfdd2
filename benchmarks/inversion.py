"""A default joint inversion: its time, and the share that the search itself takes."""

import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from disba import PhaseDispersion
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.sections.inversion import InversionSettings
from groundhum.processing.forward import modes as forward
from groundhum.processing.forward import roots
from groundhum.processing.inversion.invert import invert_observations
from groundhum.processing.simulation.sites import SITES
from support.ground import exact_curves

MODEL = SITES["soft"]


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def inversion(label, curves, settings, previous=None):
    """Only the time inside the root search counts as the forward models'."""
    kernel, spent = roots.mode_speeds, []
    with mock.patch.object(roots, "mode_speeds", lambda *a: spent.append(timed(kernel, *a)[0])):
        total_s, site = timed(invert_observations, curves, settings, previous)
    if not abs(site.vs30_m_s.value / MODEL.average_vs() - 1) < 0.05:
        sys.exit(f"{label}: Vs30 is {site.vs30_m_s}, not {MODEL.average_vs():.0f} m/s")
    print(f"| {label}, {site.models_tried} models, one core | | {total_s:.1f} s | | under 30 s |")
    return site, total_s, sum(spent)


def beside_disba(frequency_hz):
    """disba's step is as long as ours is in the slowest layer."""
    count, step = 2000, forward.COARSE * MODEL.vs_m_s.min() / 1000
    theirs = PhaseDispersion(*(column / 1000 for column in MODEL.columns), dc=float(step))
    periods = 1 / frequency_hz[::-1]
    expected = 1000 * theirs(periods).velocity[::-1]
    peer_s, _ = timed(lambda: [theirs(periods) for _ in range(count)])
    stack = MODEL.pick(np.tile(np.arange(len(MODEL.vs_m_s)), (count, 1)))
    ours_s, found = timed(
        forward.phase_velocity, stack, frequency_hz, "rayleigh", 0, forward.COARSE
    )
    np.testing.assert_allclose(found[0], expected, rtol=5e-4)
    print(
        f"| Rayleigh curve, {len(periods)} points | disba: "
        f"{peer_s / count * 1e6:.0f} µs "
        f"| {ours_s / count * 1e6:.0f} µs | {peer_s / ours_s:.1f}x | |"
    )


def main():
    compile_s, curves = timed(exact_curves, MODEL, 2.2, 25, ("rayleigh", "love"), 50)
    compile_s += timed(invert_observations, curves, InversionSettings(models=2000))[0]
    site, total_s, forward_s = inversion("Default inversion", curves, InversionSettings())
    print(
        f"| The search itself | forward models: {forward_s:.1f} s | {total_s - forward_s:.1f} s "
        f"| {total_s / forward_s - 1:.0%} | under 25% |"
    )
    inversion("Warm inversion", curves, InversionSettings(), site)
    inversion(
        "With the H/V peak", replace(curves, peak_hz=peak_hz()), InversionSettings(hv_peak=True)
    )
    beside_disba(np.geomspace(2.2, 25, 24))
    print(f"| Inversion, loading or compiling the kernels | | {compile_s:.1f} s | | |")


def peak_hz():
    frequency_hz = np.geomspace(1, 5, 100)
    ratio = forward.fundamental_ellipticity(MODEL, frequency_hz)
    return forward.ellipticity_extremes(frequency_hz, ratio[None])[0].item()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
