"""Tells sensors that are not planted yet: they lie together, or share no wave."""

from collections.abc import Sequence

import numpy as np

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Flags
from groundhum.processing.setups.plane_waves import pair_offsets
from groundhum.processing.setups.signature import BAND_HZ, Coherence

# Chance puts |ρ|² this many times above its variance once in 3000.
_CLEAR = 8.0
# Half an octave.
_FEWEST_BANDS = 3
# Above this mean coherency the waves are longer than the array is wide.
_IN_PHASE = 0.6
# No surface wave in the band outruns the first. In soil none outruns the second.
_FASTEST_M_S, _FASTEST_IN_SOIL_M_S = 4000.0, 2000.0
_COHERENCY_ERROR = 0.01


def coherent_pairs(coherence: Coherence) -> Flags:
    """(pair,): those with half an octave or more of coherency well above its scatter."""
    clear = np.abs(coherence.mean) ** 2 > _CLEAR * coherence.variance
    return np.asarray(clear.sum(axis=1) >= _FEWEST_BANDS)


def is_huddle(coherence: Coherence, stations: Sequence[Station]) -> bool:
    """Whether the sensors lie together, far closer than listed.

    For long waves 1 − Re ρ = (k r)² / 4 on average, which gives an apparent velocity.
    """
    offsets_m, used = pair_offsets(coherence, stations)
    present = coherence.samples[used].any(axis=0)
    if not present.any():
        return False
    real = coherence.mean[used].real.mean(axis=0)[present]
    loss = np.maximum(1 - real / max(np.sort(real)[-_FEWEST_BANDS], 1e-6), _COHERENCY_ERROR)
    velocity_m_s = np.pi * BAND_HZ[present] * np.sqrt(np.mean(np.abs(offsets_m) ** 2) / loss)
    never_apart = real[-_FEWEST_BANDS:].min() > _IN_PHASE
    limit_m_s = _FASTEST_IN_SOIL_M_S if never_apart else _FASTEST_M_S
    return bool(np.sum((real > _IN_PHASE) & (velocity_m_s > limit_m_s)) >= _FEWEST_BANDS)
