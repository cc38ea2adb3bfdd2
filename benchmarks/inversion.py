"""The forward model beside its peers, and the time of an inversion by each method."""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from groundhum.config.sections.inversion import InversionSettings
from groundhum.processing.forward import modes as forward
from groundhum.processing.forward import roots
from groundhum.processing.forward.waves import waves_of_each
from groundhum.processing.inversion.invert import invert_observations
from groundhum.processing.inversion.mode_powers import MODES
from groundhum.processing.simulation.sites import SITES
from support.ground import exact_curves
from support.reference import tool

MODEL, QUALITY = SITES["soft"], 20.0


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def inversion(label, curves, settings):
    total_s, site = timed(invert_observations, curves, settings)
    if not abs(site.vs30_m_s.value / MODEL.average_vs() - 1) < 0.05:
        sys.exit(f"{label}: Vs30 is {site.vs30_m_s}, not {MODEL.average_vs():.0f} m/s")
    print(f"| {label}, {site.models_tried} models | | {total_s:.1f} s | |", flush=True)


def beside_the_compliance(frequency_hz):
    """The peer samples the damped compliance in steps of 3%, and its peak is the fundamental."""
    rows = np.array([*MODEL.columns, np.full(len(MODEL.vs_m_s), QUALITY)])
    velocity = np.exp(np.arange(*np.log([0.8 * MODEL.vs_m_s[0], MODEL.vs_m_s[-1]]), 0.03))
    omega = 2 * np.pi * frequency_hz
    grid = np.repeat(omega, len(velocity)), np.outer(omega, 1 / velocity).ravel()
    peer, count = tool("wavefield").compliance, 2000
    peer_s, (_, love) = min((timed(peer, rows.T, *grid) for _ in range(20)), key=lambda t: t[0])
    rows[-1] = 1 / QUALITY
    stack = np.repeat(rows[None], count, axis=0)
    # A model that equals the one before it would only be copied.
    stack[:, 0] *= np.linspace(1, 1.01, count)[:, None]
    waves_of_each(stack[:1], omega, MODES, 1, True)
    ours_s, found = timed(waves_of_each, stack, omega, MODES, 1, True)
    strongest = found[0, np.arange(len(omega)), 1, found[0, :, 1, :, roots.RESIDUE].argmax(axis=1)]
    peaks = velocity[np.abs(love.imag / grid[1]).reshape(len(omega), -1).argmax(axis=1)]
    assert np.median(np.abs(peaks * strongest[:, roots.WAVENUMBER] / omega - 1)) < 0.03
    print(
        f"| All modes and leaking waves of one model at {len(omega)} frequencies "
        f"| compliance: {peer_s * 1e3:.1f} ms | {ours_s / count * 1e6:.0f} µs "
        f"| {peer_s / ours_s * count:.0f}x |"
    )


def main():
    curves = exact_curves(MODEL, 2.2, 25, ("rayleigh", "love"), 50)
    for method in ("ensemble", "neighbourhood"):
        invert_observations(curves, InversionSettings(method=method, models=2000))
        inversion(f"Two curves, {method}", curves, InversionSettings(method=method))
    inversion(
        "With the H/V peak", replace(curves, peak_hz=peak_hz()), InversionSettings(hv_peak=True)
    )
    beside_the_compliance(np.geomspace(2.2, 25, 18))


def peak_hz():
    frequency_hz = np.geomspace(1, 5, 100)
    ratio = forward.fundamental_ellipticity(MODEL, frequency_hz)
    return forward.ellipticity_extremes(frequency_hz, ratio[None])[0].item()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
