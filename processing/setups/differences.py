"""How far the pair coherencies of two times differ, beyond their scatter."""

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats
from groundhum.processing.setups.signature import BAND_HZ, BANDS_PER_OCTAVE, Coherence

_SIGMAS = 3.0
# Half of two sensors' motion is common to them.
_SHARED = 0.5
# (band, octave): takes the mean of the octave that starts at each band.
_OCTAVES = sum(
    np.eye(len(BAND_HZ), len(BAND_HZ) - BANDS_PER_OCTAVE + 1, -step) / BANDS_PER_OCTAVE
    for step in range(BANDS_PER_OCTAVE)
)


def surprise(before: Coherence, after: Coherence) -> float:
    """The log-likelihood ratio of a change, which peaks when `after` starts at its onset."""
    squares, chance = _differences(before, after)
    return float(np.sum((squares - chance) / np.maximum(chance, 1e-9)))


def pair_change(before: Coherence, after: Coherence) -> Floats:
    """(pair,): the mean |Δρ|² of the octave that changed most, less three standard deviations.

    NaN for a pair that either lacks.
    """
    squares, chance = _differences(before, after)
    bound = _lower_bounds(squares, chance).max(axis=1, initial=0)
    return np.where(chance.any(axis=1), bound, np.nan)


def turn(before: Coherence, after: Coherence, pairs: Flags) -> float:
    """The part of these pairs' `pair_change` that no common factor in each band explains.

    More or less noise at a station is such a factor on its pairs, and a new position is not.
    """
    chance = _differences(before, after)[1][pairs]
    used = chance > 0
    one, other = (each.mean[pairs] * used for each in (before, after))
    lengths = [np.linalg.norm(each, axis=0) for each in (one, other)]
    cosine = (one * other.conj()).real.sum(axis=0) / np.maximum(lengths[0] * lengths[1], 1e-9)
    # Coherencies within their own scatter have no direction.
    first, second = (
        np.sqrt(np.maximum(length**2 - (each.variance[pairs] * used).sum(axis=0), 0))
        for length, each in zip(lengths, (before, after), strict=True)
    )
    count = np.maximum(used.sum(axis=0, keepdims=True), 1)
    squares = 2 * first * second * (1 - cosine) / count
    return float(_lower_bounds(squares, chance.sum(axis=0) / count).max(initial=0))


def array_change(before: Coherence, after: Coherence) -> float:
    """`pair_change` of all pairs together, which shows what is too faint in each. NaN without any.

    Pairs that share a station scatter together, so N stations count as N / 2 pairs.
    """
    squares, chance = _differences(before, after)
    compared = chance.any(axis=1)
    if not compared.any():
        return np.nan
    squares, chance = (each[compared].mean(axis=0, keepdims=True) for each in (squares, chance))
    return float(
        max(_lower_bounds(squares, chance, len(np.unique(before.pairs[compared])) / 2).max(), 0)
    )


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


def _lower_bounds(squares: Floats, chance: Floats, pairs: float = 1) -> Floats:
    """(pair, octave). By chance a square is exponential, so its scatter equals its mean."""
    scatter = np.sqrt(np.maximum(_in_octaves(chance**2), 0) / BANDS_PER_OCTAVE / pairs)
    return _in_octaves(squares - chance) - _SIGMAS * scatter


def _in_octaves(values: Floats) -> Floats:
    return values @ _OCTAVES
