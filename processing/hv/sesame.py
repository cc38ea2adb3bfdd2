"""The reliability and clarity criteria of the SESAME (2004) guidelines."""

import math
from bisect import bisect_right

import numpy as np

from groundhum.processing.hv.sums import local_maxima
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.hv import Criterion

# The guidelines' limits on the scatter of f0 (ε / f0) and of its amplitude (θ), by range of f0.
_RANGE_EDGES_HZ = (0.2, 0.5, 1.0, 2.0)
_EPSILON = (0.25, 0.20, 0.15, 0.10, 0.05)
_THETA = (3.0, 2.5, 2.0, 1.78, 1.58)


def reliability(
    frequency_hz: Floats, log_std: Floats, peak: int, window_s: float, windows: float
) -> tuple[Criterion, ...]:
    """Whether the curve around its point `peak` can be trusted. `windows` do not overlap."""
    f0 = frequency_hz[peak]
    around = (frequency_hz > f0 / 2) & (frequency_hz < 2 * f0)
    scatter = np.exp(np.fmax.reduce(log_std[around]))
    return (
        _above("reliability i", "f0 above 10 / window length", f0, 10 / window_s),
        _above("reliability ii", "over 200 cycles of f0", window_s * windows * f0, 200),
        _below(
            "reliability iii", "σA from f0/2 to 2 f0 below limit", scatter, 2 if f0 > 0.5 else 3
        ),
    )


def clarity(
    frequency_hz: Floats, hv: Floats, log_std: Floats, peak: int, f0_std_hz: float
) -> tuple[Criterion, ...]:
    """Whether the point `peak` of the mean curve is a clear peak."""
    f0, amplitude = frequency_hz[peak], hv[peak]
    below = np.fmin.reduce(hv[(frequency_hz > f0 / 4) & (frequency_hz <= f0)])
    above = np.fmin.reduce(hv[(frequency_hz >= f0) & (frequency_hz < 4 * f0)])
    # As far as criteria i and ii look, so that another resonance does not count against this one.
    near = (frequency_hz > f0 / 4) & (frequency_hz < 4 * f0)
    shifts = [
        abs(_peak_hz(frequency_hz[near], (hv * np.exp(sign * log_std))[near]) / f0 - 1)
        for sign in (-1, 1)
    ]
    row = bisect_right(_RANGE_EDGES_HZ, f0)
    return (
        _below("clarity i", "H/V falls below A0/2 from f0/4 to f0", below, amplitude / 2),
        _below("clarity ii", "H/V falls below A0/2 from f0 to 4 f0", above, amplitude / 2),
        _above("clarity iii", "A0 above 2", amplitude, 2),
        _below("clarity iv", "peaks of the ±σA curves within 5% of f0", np.max(shifts), 0.05),
        _below("clarity v", "σf below ε(f0)", f0_std_hz, _EPSILON[row] * f0),
        _below("clarity vi", "σA(f0) below θ(f0)", np.exp(log_std[peak]), _THETA[row]),
    )


def _peak_hz(frequency_hz: Floats, curve: Floats) -> float:
    maxima = np.flatnonzero(local_maxima(curve))
    return float(frequency_hz[maxima[curve[maxima].argmax()]]) if len(maxima) else math.nan


def _above(name: str, text: str, value: float, limit: float) -> Criterion:
    return Criterion(name, text, float(value), float(limit), bool(value > limit))


def _below(name: str, text: str, value: float, limit: float) -> Criterion:
    return Criterion(name, text, float(value), float(limit), bool(value < limit))
