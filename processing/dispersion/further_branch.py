"""Whether the data call for a second branch of a motion. This only sets where the fit is made:
which waves are there, and which modes they are, is decided from its `templates`.
"""

from dataclasses import replace

import numpy as np

from groundhum.processing.dispersion.branches import UNANCHORED, Branch, Guess, Motion, plane_waves
from groundhum.processing.dispersion.local_fit import Fit, fit_branches
from groundhum.processing.numerics.arrays import Complexes, Floats

# Two wavenumbers are resolved when they differ by half a cycle across the array.
_RESOLVED_PHASE = np.pi
# Neighbouring modes differ by more than this, but where they touch, and there either will do.
_LEAST_RATIO = 1.12
# The least drop of χ² for a branch, whose wavenumber and some ten powers are free.
_LEAST_GAIN = 25.0
# And the least share of the misfit that it must explain.
_LEAST_DROP = 0.1
# A second wave holds this share of both, and so many standard deviations, and is nearly resolved.
_LEAST_SHARE, _SIGNIFICANCE, _NEARLY = 0.04, 3.0, 0.8
# A branch whose spread turns the longest pair by more than this is split in two.
_SPLIT_PHASE = 1.0


def with_further_branch(fit: Fit, number: int) -> Fit | None:
    """The fit with one more branch like branch `number`, or None where that is no better."""
    step, first = fit.step, fit.branches[number]
    span = first.wavenumber * fit.observed.aperture_m
    is_wide = fit.surplus_width(number) * span > 0.15 * _RESOLVED_PHASE
    misfits = (fit.excess_misfit - 1) * step.freedom > _LEAST_GAIN + np.sqrt(2 * step.freedom)
    # The horizontals' Rayleigh waves may be another mode than the verticals', even unresolved.
    narrowest = _RESOLVED_PHASE * (0.3 if first.motion == Motion.RADIAL else 1.2)
    if span < narrowest or not (is_wide or misfits):
        return None
    branches = list(fit.branches)
    if is_wide and first.width * span > _SPLIT_PHASE:
        # The branch lies between two: start one on either side.
        half = replace(first, power=first.power / 2, width=first.natural_width)
        offset = 1.3 * first.width
        branches[number] = replace(half, wavenumber=first.wavenumber * (1 + offset))
        added = replace(half, wavenumber=first.wavenumber * (1 - offset), anchor=UNANCHORED)
    else:
        wavenumber, gain = _strongest_in_residual(fit, first)
        if not is_wide and gain < 0.4 * max(_LEAST_GAIN, _LEAST_DROP * step.freedom):
            return None
        branches[number] = replace(first, power=0.85 * first.power, width=first.natural_width)
        added = Branch.isotropic(
            first.motion, Guess(wavenumber, first.natural_width), 0.15, len(first.power)
        )
    richer = fit_branches(fit.observed, (*branches, added), adapt=False)
    drop = step.variance / richer.step.variance - 1
    if is_wide:
        return richer if drop > -0.05 else None
    return richer if drop > _LEAST_DROP and drop * richer.step.freedom > _LEAST_GAIN else None


def are_two_waves(fit: Fit) -> bool:
    """Whether its two branches are resolved and both there, and not the flanks of one wave."""
    fast, slow = sorted(branch.wavenumber for branch in fit.branches)
    shares = [branch.share for branch in fit.branches]
    minor = int(np.argmin(shares))
    return bool(
        shares[minor] > max(_LEAST_SHARE * sum(shares), _SIGNIFICANCE * fit.share_deviation(minor))
        and slow > _LEAST_RATIO * fast
        and (slow - fast) * fit.observed.aperture_m > _NEARLY * _RESOLVED_PHASE
    )


def _strongest_in_residual(fit: Fit, first: Branch) -> tuple[float, float]:
    """The wavenumber, well apart from `first`, with the most beam power left unexplained, and
    roughly the drop of χ² that it promises."""
    span = first.wavenumber * fit.observed.aperture_m
    spacing = min(1.5 / span, 0.12)
    apart = min(max(_RESOLVED_PHASE / span, _LEAST_RATIO - 1), 0.3)
    # Below the stations' spacing, an alias of any misfit can be found.
    slowest = min(2 * np.pi / (first.wavenumber * fit.observed.limits.spacing_m), 2.1)
    faster, slower = np.arange(1 - apart, 0.2, -spacing), np.arange(1 + apart, slowest, spacing)
    ratios = np.concatenate([faster, slower])[:30]
    wavenumbers = first.wavenumber * ratios
    whitening, count = fit.step.whitening, len(first.power)
    motions = [first.motion] * len(ratios)
    waves = whitening @ plane_waves(motions, wavenumbers, fit.observed.positions_m, count)
    residual = whitening @ fit.residual @ whitening.conj().T
    beams, norms = (
        _products(waves, other).reshape(-1, count) for other in (residual @ waves, waves)
    )
    # A ring holds about as many independent beams as it has radians across the array.
    gains = (np.maximum(beams / norms, 0) ** 2).mean(axis=1) * (1 + span * ratios)
    return float(wavenumbers[gains.argmax()]), float(gains.max() / fit.step.variance)


def _products(a: Complexes, b: Complexes) -> Floats:
    """Re aᴴb, column by column."""
    parts = np.einsum("ij,ij->j", a.view(np.float32), b.view(np.float32))
    return parts[::2] + parts[1::2]
