"""Which band has reached the wanted precision, and how much longer the rest needs."""

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Convergence, Curve, Reason, WaveConvergence
from groundhum.processing.validity.curves import Curves

_SHARE = 0.9
# A curve is complete enough to stop for only if it spans an octave, seen over several blocks.
# The frequencies of an octave's ends may differ by a rounding less than twofold.
_LEAST_SPAN = 2.0 - 1e-9
_LEAST_RECORD_S = 600.0


def recorded_seconds(plan: Plan, windows: int) -> float:
    return (windows - 1) * plan.step_ns / 1e9 + plan.window_s


def convergence(curves: Curves, precision: float, recorded_s: float) -> Convergence:
    found = curves.dispersion
    waves = [
        _wave(found.frequency_hz, curve, sampling, precision, recorded_s)
        for curve, sampling in zip((found.rayleigh, found.love), curves.sampling, strict=True)
    ]
    waits = [wave.remaining_s for wave in waves if np.isfinite(wave.remaining_s)]
    if not waits:
        return Convergence("waiting", precision, recorded_s, np.nan, *waves)
    remaining_s = max(*waits, _LEAST_RECORD_S - recorded_s, 0.0)
    if remaining_s > 0:
        return Convergence("converging", precision, recorded_s, remaining_s, *waves)
    if any(wave.high_hz >= _LEAST_SPAN * wave.low_hz for wave in waves):
        return Convergence("converged", precision, recorded_s, 0.0, *waves)
    return Convergence("converging", precision, recorded_s, np.nan, *waves)


def _wave(
    frequency_hz: Floats, curve: Curve, sampling: Floats, precision: float, recorded_s: float
) -> WaveConvergence:
    """Sampling variance falls as one over the time; the rest of the variance stays."""
    variance = (curve.std / curve.value) ** 2
    room = precision**2 - (variance - sampling**2)
    converged = curve.valid & (variance <= precision**2)
    # A point with hardly any room would take for ever, and counts as out of reach.
    pending = np.isin(curve.reason, (Reason.VALID, Reason.UNCERTAIN)) & (room > 0.2 * precision**2)
    reachable = converged | pending
    if not curve.valid.any() or not reachable.any():
        return WaveConvergence(np.nan, np.nan, 0.0, np.nan)
    waits = np.where(converged, 0, recorded_s * (sampling**2 / np.where(pending, room, 1) - 1))
    wait = np.sort(waits[reachable])[int(np.ceil(_SHARE * reachable.sum())) - 1]

    low_hz = high_hz = np.nan
    if converged.any():
        points = np.flatnonzero(converged)
        # A band bridges a missing point or two.
        band = max(np.split(points, np.flatnonzero(np.diff(points) > 3) + 1), key=len)
        low_hz, high_hz = frequency_hz[band[0]], frequency_hz[band[-1]]
    share = converged.sum() / reachable.sum()
    return WaveConvergence(float(low_hz), float(high_hz), float(share), max(float(wait), 0.0))
