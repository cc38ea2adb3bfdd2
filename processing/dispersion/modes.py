"""Second branches: whether the data call for one, and what it says about the first."""

from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.dispersion.ring_fit import Branch, Fit, Motion, fit_branches, plane_waves

# Two wavenumbers are resolved when they differ by half a cycle across the array.
_RESOLVED_PHASE = np.pi
# Neighbouring modes differ by more than this, but where they touch, and there either will do.
_LEAST_RATIO = 1.25
# The least drop of χ² for a branch, whose wavenumber and some ten powers are free.
_LEAST_GAIN = 25.0
_LEAST_SHARE = 0.04
# A model that leaves less than this many times the sampling error describes the field in full.
_COMPLETE_MISFIT = 2.5
#: Scattering and near sources spread a single mode's wavenumber by up to this share.
WIDEST_SINGLE_MODE = 0.2


@dataclass(frozen=True)
class Mode:
    """The fundamental as branch `number` of `fit`.

    `higher` is the number of a resolved faster branch. `mixed` says that two unresolved modes
    share it, and `doubt` is the deviation of ln wavenumber that its spread adds.
    """

    fit: Fit
    number: int
    higher: int | None = None
    mixed: bool = False
    doubt: float = 0.0

    @property
    def branch(self) -> Branch:
        return self.fit.branches[self.number]


def with_further_branch(fit: Fit, motion: Motion) -> Fit | None:
    """The fit with one more branch of this motion, or None where it is no better."""
    step = fit.step
    if (fit.excess_misfit - 1) * step.freedom < _LEAST_GAIN + np.sqrt(2 * step.freedom):
        return None
    first = next(branch for branch in fit.branches if branch.motion == motion)
    wavenumber = _strongest_in_residual(fit, first)
    branches = [replace(branch, power=0.85 * branch.power) for branch in fit.branches]
    added = Branch.isotropic(motion, wavenumber, 0.15, len(first.power))
    richer = fit_branches(fit.observed, (*branches, added), adapt=False)
    drop = step.variance / richer.step.variance - 1
    if drop < 0.1 or drop * richer.step.freedom < _LEAST_GAIN:
        return None
    return richer


def _strongest_in_residual(fit: Fit, first: Branch) -> float:
    """The wavenumber, well apart from `first`, with the most beam power left unexplained."""
    spacing = min(1.5 / (first.wavenumber * fit.observed.aperture_m), 0.12)
    ratios = np.concatenate([np.arange(0.75, 0.2, -spacing), np.arange(1.35, 2.1, spacing * 1.5)])
    wavenumbers = first.wavenumber * ratios[:40]
    whitening = fit.step.whitening
    waves = whitening @ plane_waves(first.motion, wavenumbers, fit.observed.positions_m, 48)
    residual = whitening @ fit.residual @ whitening.conj().T
    beams = (waves.conj() * (residual @ waves)).real.sum(axis=1)
    norms = (waves.real**2 + waves.imag**2).sum(axis=1)
    return float(wavenumbers[(np.maximum(beams / norms, 0) ** 2).sum(axis=1).argmax()])


def interpret(single: Fit, number: int, richer: Fit | None) -> Mode:
    """Branch `number` of `single`, in the light of the same fit with one more such branch."""
    if richer is None:
        return Mode(single, number)
    slow, fast = sorted(
        (number, len(richer.branches) - 1), key=lambda n: -richer.branches[n].wavenumber
    )
    k_slow, k_fast = (richer.branches[n].wavenumber for n in (slow, fast))
    slow_share, fast_share = (richer.branches[n].share for n in (slow, fast))
    total = slow_share + fast_share
    minor = slow if slow_share < fast_share else fast
    least = max(_LEAST_SHARE * total, 3 * richer.share_deviation(minor))
    if richer.branches[minor].share <= least:
        return Mode(single, number)

    distinct = k_slow / k_fast > _LEAST_RATIO
    complete = richer.excess_misfit < _COMPLETE_MISFIT
    if distinct and (k_slow - k_fast) * richer.observed.aperture_m > _RESOLVED_PHASE:
        # In a field that no model describes in full, a weak slow branch is scattered energy.
        if slow_share > (0.1 if complete else 0.25) * total:
            return Mode(richer, slow, higher=fast)
        return Mode(richer, fast)

    mean = (slow_share * k_slow + fast_share * k_fast) / total
    spread = np.sqrt(slow_share * fast_share) / total * (k_slow - k_fast) / mean
    shift = abs(np.log(k_slow / single.branches[number].wavenumber))
    if distinct and complete and richer.step.variance < 0.6 * single.step.variance:
        return Mode(single, number, mixed=shift > 0.05, doubt=shift)
    # A small share of very fast energy spreads much and moves the mean little.
    wide = min(spread, 2 * shift)
    return Mode(single, number, mixed=wide > WIDEST_SINGLE_MODE, doubt=wide / 6)
