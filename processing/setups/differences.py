"""How far the pair coherencies of two times differ, beyond their scatter."""

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats
from groundhum.processing.setups.signature import BANDS_PER_OCTAVE, Coherence

_SIGMAS = 3.0
# Half of two sensors' motion is common to them.
_SHARED = 0.5


def surprise(before: Coherence, after: Coherence) -> float:
    """The log-likelihood ratio of a change, which peaks when `after` starts at its onset."""
    squares, chance = _differences(before, after)
    return float(np.sum((squares - chance) / np.maximum(chance, 1e-9)))


def pair_change(before: Coherence, after: Coherence, in_phase_only: bool = False) -> Floats:
    """(pair,): the mean |Δρ|² of the octave that changed most, less three standard deviations.

    NaN for a pair that either lacks. `in_phase_only` leaves out the change of |ρ|, which more or
    less noise makes too.
    """
    squares, chance = _differences(before, after)
    if in_phase_only:
        # A coherency within its own scatter has no phase.
        sizes = [np.maximum(np.abs(c.mean) - np.sqrt(c.variance), 0) for c in (before, after)]
        turn = np.angle(after.mean * before.mean.conj())
        squares = 2 * sizes[0] * sizes[1] * (1 - np.cos(turn)) + chance
    bound = _lower_bounds(squares, chance).max(axis=1, initial=0)
    return np.where(chance.any(axis=1), bound, np.nan)


def fades_upwards(one: Coherence, other: Coherence) -> bool:
    """Whether `other` keeps twice as much of `one`'s coherency in some octave as in a higher one.

    An array that has grown loses its short waves first. Noise has no such order.
    """
    both = (one.samples > 0) & (other.samples > 0)
    energy, chance, common = (
        _in_octaves((values * both).sum(axis=0, keepdims=True))[0]
        for values in (np.abs(one.mean) ** 2, one.variance, (other.mean * one.mean.conj()).real)
    )
    clear = energy > _SIGMAS**2 * chance
    kept = common[clear] / (energy - chance)[clear]
    best = np.maximum.accumulate(kept) if len(kept) else kept
    return bool(np.any((best > _SHARED / 2) & (kept < best / 2)))


def shares_waves(coherence: Coherence) -> Flags:
    """(pair,): those that are clearly coherent over some octave."""
    chance = coherence.variance * (coherence.samples > 0)
    squares = np.abs(coherence.mean) ** 2
    # The scatter of |ρ|² falls as it nears 1.
    return np.asarray(_lower_bounds(squares, chance * (1 - squares)).max(axis=1) > _SHARED)


def _differences(before: Coherence, after: Coherence) -> tuple[Floats, Floats]:
    """(pair, band): |Δρ|² and its mean by chance, both zero where either has no sample."""
    both = (before.samples > 0) & (after.samples > 0)
    return np.abs(after.mean - before.mean) ** 2 * both, (before.variance + after.variance) * both


def _lower_bounds(squares: Floats, chance: Floats) -> Floats:
    """(pair, octave). By chance a square is exponential, so its scatter equals its mean."""
    scatter = np.sqrt(np.maximum(_in_octaves(chance**2), 0) / BANDS_PER_OCTAVE)
    return _in_octaves(squares - chance) - _SIGMAS * scatter


def _in_octaves(values: Floats) -> Floats:
    running = np.pad(np.cumsum(values, axis=1, dtype=np.float64), ((0, 0), (1, 0)))
    return (running[:, BANDS_PER_OCTAVE:] - running[:, :-BANDS_PER_OCTAVE]) / BANDS_PER_OCTAVE
