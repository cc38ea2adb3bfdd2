"""Second branches: whether the data call for one, and what it says about the first."""

from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.dispersion.branches import UNANCHORED, Branch, Guess, Motion, plane_waves
from groundhum.processing.dispersion.local_fit import Fit, fit_branches
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.cached import cached_property

# Two wavenumbers are resolved when they differ by half a cycle across the array.
_RESOLVED_PHASE = np.pi
# Neighbouring modes differ by more than this, but where they touch, and there either will do.
_LEAST_RATIO = 1.12
# The least drop of χ² for a branch, whose wavenumber and some ten powers are free.
_LEAST_GAIN = 25.0
# And the least share of the misfit that it must explain.
_LEAST_DROP = 0.1
_LEAST_SHARE = 0.04
_COMPLETE_MISFIT = 2.5
# Two modes with a share s in the faster and a step Δ in ln k have the width √(s(1 − s)) Δ, and bias
# the wavenumber by sΔ: some 3 times the squared width. Where the ground is uneven, most of a width
# is scattering, which moves nothing.
_BIAS_PER_SQUARED_WIDTH = {True: 3.0, False: 1.2}
_FAR_FIELD_PHASE = 5.0
_SPLIT_PHASE = 1.0
_MIXED_DOUBT = 0.045


@dataclass(frozen=True)
class Mode:
    """The fundamental as branch `number` of `fit`; `higher` is that of a resolved faster one.

    `pull` is added to the branch's ln wavenumber, toward what a single branch gave.
    """

    fit: Fit
    number: int
    higher: int | None = None
    pull: float = 0.0

    @property
    def branch(self) -> Branch:
        return self.fit.branches[self.number]

    @property
    def wavenumber(self) -> float:
        return float(self.branch.wavenumber * np.exp(self.pull))

    @property
    def higher_share(self) -> float:
        """The higher branch's part of the power of both."""
        if self.higher is None:
            return 0.0
        share = self.fit.branches[self.higher].share
        return share / (share + self.branch.share)

    @property
    def doubt(self) -> float:
        """The deviation of ln wavenumber from other modes, unresolved or close by."""
        return float(
            np.hypot(self._unresolved_doubt, max(self._neighbour_doubt(), abs(self.pull) / 1.5))
        )

    def _neighbour_doubt(self) -> float:
        """A branch at the edge of resolution trades power with the fundamental, and pushes it."""
        if self.higher is None:
            return 0.0
        step = self.branch.wavenumber - self.fit.branches[self.higher].wavenumber
        closeness = _RESOLVED_PHASE / (step * self.fit.observed.aperture_m)
        return 0.25 * self.higher_share * closeness**2 * step / self.branch.wavenumber

    @cached_property
    def _unresolved_doubt(self) -> float:
        surplus = self.fit.surplus_width(self.number)
        span = self.branch.wavenumber * self.fit.observed.aperture_m
        complete = is_complete(self.fit)
        if span > (_FAR_FIELD_PHASE if complete else 2 * _FAR_FIELD_PHASE):
            # Scattering cannot leave waves coherent over so many wavelengths.
            return 0.6 * surplus
        return surplus**2 * _BIAS_PER_SQUARED_WIDTH[complete]

    @property
    def mixed(self) -> bool:
        return self._unresolved_doubt > _MIXED_DOUBT


def is_complete(fit: Fit) -> bool:
    """Whether the model describes the field in full, as far as this much data can tell."""
    return fit.excess_misfit < _COMPLETE_MISFIT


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
    apart = (k_slow - k_fast) * richer.observed.aperture_m / _RESOLVED_PHASE
    if richer.branches[minor].share <= least or k_slow / k_fast < _LEAST_RATIO or apart < 0.8:
        return Mode(single, number)
    # In a field that no model describes in full, a weak slow branch is scattered energy.
    if slow_share > (0.1 if is_complete(richer) else 0.25) * total:
        # Barely resolved, and in an imperfect fit, two branches push each other apart about as much
        # as a single one is drawn toward the faster. Neither is known to be right.
        undecided = 0 if is_complete(richer) else min(max(2 - apart, 0), 1)
        pull = undecided / 2 * np.log(single.branches[number].wavenumber / k_slow)
        return Mode(richer, slow, fast, pull)
    return Mode(richer, fast)
