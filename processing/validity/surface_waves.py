"""Whether the waves on the verticals move the ground as Rayleigh waves do."""

from collections.abc import Sequence

import numpy as np

from groundhum.processing.dispersion.bands import FEWEST_BANDS
from groundhum.processing.dispersion.polarisation import NOT_SURFACE_WAVES
from groundhum.processing.dispersion.views import View
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Curve
from groundhum.processing.results.findings import Finding

# Blends of modes and scattering flatten the ellipse in some bands, so the better ones are judged.
_QUANTILE = 0.75
# Of what the ground's modes give. That coherence is a fifth of the radial power. The
# ellipticity must be low too, which it is not where Love waves merely drown the radial motion.
# Body waves on ice gave up to 0.42 and 0.35, and simulated surface waves down to 0.66 and 0.49.
_LEAST_ELLIPTICITY, _LEAST_COHERENCE = 0.6, 0.45
# The ellipticity and the coherence of Rayleigh's own wave.
_ON_A_HALF_SPACE = (0.68, 1.0)
# A body wave's velocity does not change with frequency, and P waves that give way to S waves lower
# it by Vp/Vs of rock.
_GUIDED_FALL = 3**0.5


def body_wave_findings(views: Sequence[Sequence[View]], expected: Floats) -> tuple[Finding, ...]:
    """`views` are by frequency, and `expected` is `EnsembleModes.ellipse`."""
    pairs = np.array(
        [
            (view.measurement.polarisation[view.f], np.minimum(row, 1))
            for band, row in zip(views, expected, strict=True)
            for view in band
        ]
    )
    pairs = pairs[np.isfinite(pairs[:, 0]).all(axis=1)]
    if len(pairs) < 2 * FEWEST_BANDS:
        return ()
    has_modes = np.isfinite(pairs[:, 1]).all(axis=1)
    if has_modes.sum() >= FEWEST_BANDS:
        pairs = pairs[has_modes]
    else:
        # Ground that passes nearly every wave off as a leaking one must not escape the check.
        pairs[:, 1] = _ON_A_HALF_SPACE
    measured, modelled = np.quantile(pairs, _QUANTILE, axis=0)
    if (measured >= modelled * (_LEAST_ELLIPTICITY, _LEAST_COHERENCE)).any():
        return ()
    percent = float(100 * measured[1] ** 2)
    message = (
        "The coherent waves are not surface waves of layered ground: in a Rayleigh wave the radial "
        f"motion is a quarter period from the vertical, and here only {percent:.0f}% of it is. "
        "They may be body waves from below, or noise that the recorders share. No curve is valid, "
        "and there is no profile. Record when there are sources at the surface."
    )
    return (Finding("", NOT_SURFACE_WAVES, percent, "%", message),)


def is_guided(love: Curve) -> bool:
    """Whether its valid velocities fall with frequency as those of no body wave do."""
    velocity = love.value[love.valid]
    if len(velocity) < 2 * FEWEST_BANDS:
        return False
    long, short = np.median([velocity[:FEWEST_BANDS], velocity[-FEWEST_BANDS:]], axis=1)
    return bool(long > _GUIDED_FALL * short)
