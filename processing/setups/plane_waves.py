"""Whether the sources alone can explain a change of the coherencies.

At one frequency, waves of wavenumber k that share the power w(θ) ≥ 0 give a pair at offset r

    ρ = Σ w(θ) exp(i k r·u(θ)),    Σ w ≤ 1.

New sources, and more or less noise, change w. Only a new layout changes k r.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats
from groundhum.processing.setups.signature import BAND_HZ, Coherence

Verdict = Literal["same", "other", "unknown"]

# Wavenumber times aperture, in steps that turn the longest pair by under a radian.
_KD = np.concatenate([np.geomspace(0.05, 4, 14)[:-1], np.arange(4, 30, 0.7)])
_MOST_PAIRS = 66
# A band counts where its coherencies hold this many times the energy of their own scatter.
_SIGNAL_TO_SCATTER = 2.5
# Chance puts |ρ|² this many times above its variance once in 3000.
_CLEAR = 8.0
# Shares of that energy. One mode leaves the first unexplained at most, and the second is more
# than higher modes and near sources add to it.
_FITS, _FAILS = 0.1, 0.25
# A band confirms the layout only if a wavenumber this many times another would not fit.
_PINNED = 1.4
# An array that is narrower, for its length, sees a new direction as a new scale.
_NARROWEST = 0.5
# Half an octave.
_FEWEST_BANDS = 3
# Above this mean coherency the waves are longer than the array is wide.
_IN_PHASE = 0.6
# No surface wave in the band outruns the first. In soil none outruns the second.
_FASTEST_M_S, _FASTEST_IN_SOIL_M_S = 4000.0, 2000.0
_COHERENCY_ERROR = 0.01


@dataclass(frozen=True)
class _Fit:
    """`unexplained` is (band, wavenumber), a share of the coherent energy; NaN without any.

    `std` is its standard deviation in each band, and `width` the array's over its length.
    """

    unexplained: Floats
    std: Floats
    in_phase: Flags
    width: float = 0.0


def compare(before: Coherence, after: Coherence, stations: tuple[Station, ...]) -> Verdict:
    """Whether one wavenumber serves both at each frequency, with the stations where listed.

    A line or a pair is "unknown": there a new direction looks like a new scale.
    """
    shared = (before.samples.any(axis=1)) & (after.samples.any(axis=1))
    coherences = before.weighted(shared), after.weighted(shared)
    fits = [_fit(each, stations) for each in coherences]
    unexplained = np.array([fit.unexplained for fit in fits])
    std = np.array([fit.std for fit in fits])
    conflicts = agreements = 0
    for band in np.flatnonzero(np.isfinite(unexplained).all(axis=(0, 2))):
        least = unexplained[:, band].min(axis=1)
        if least.min() > _FITS:
            continue
        accepted = unexplained[:, band] <= (least + _FITS + std[:, band])[:, None]
        fails = least > _FAILS + least.min() + 2 * std[:, band]
        if fails.any() or not accepted.all(axis=0).any():
            conflicts += 1
        else:
            agreements += all(_KD[each].max() < _PINNED**2 * _KD[each].min() for each in accepted)
    if conflicts >= _FEWEST_BANDS:
        return "other" if conflicts > agreements else "unknown"
    # Too few stations pin no wavenumber.
    is_consistent = fits[0].width > _NARROWEST and not conflicts and _dephase_alike(*coherences)
    return "same" if agreements >= _FEWEST_BANDS or is_consistent else "unknown"


@lru_cache(maxsize=256)
def misfit(coherence: Coherence, stations: tuple[Station, ...]) -> float:
    """The mean share that no plane waves explain, in the bands that resolve the array, or NaN."""
    fit = _fit(coherence, stations)
    least = fit.unexplained.min(axis=1)[~fit.in_phase]
    least = least[np.isfinite(least)]
    return float(least.mean()) if len(least) >= _FEWEST_BANDS else np.nan


def fits_better(one: float, other: float) -> bool:
    """Whether the first `misfit` is clearly the smaller. False if either is NaN."""
    return bool(other > 2 * one + _FITS / 4)


def coherent_pairs(coherence: Coherence) -> Flags:
    """(pair,): those with half an octave or more of coherency well above its scatter."""
    clear = np.abs(coherence.mean) ** 2 > _CLEAR * coherence.variance
    return np.asarray(clear.sum(axis=1) >= _FEWEST_BANDS)


def is_huddle(coherence: Coherence, stations: Sequence[Station]) -> bool:
    """Whether the sensors lie together, far closer than listed.

    For long waves 1 − Re ρ = (k r)² / 4 on average, which gives an apparent velocity.
    """
    offsets_m, used = _offsets(coherence, stations)
    present = coherence.samples[used].any(axis=0)
    if not present.any():
        return False
    real = coherence.mean[used].real.mean(axis=0)[present]
    loss = np.maximum(1 - real / max(np.sort(real)[-_FEWEST_BANDS], 1e-6), _COHERENCY_ERROR)
    velocity_m_s = np.pi * BAND_HZ[present] * np.sqrt(np.mean(np.abs(offsets_m) ** 2) / loss)
    never_apart = real[-_FEWEST_BANDS:].min() > _IN_PHASE
    limit_m_s = _FASTEST_IN_SOIL_M_S if never_apart else _FASTEST_M_S
    return bool(np.sum((real > _IN_PHASE) & (velocity_m_s > limit_m_s)) >= _FEWEST_BANDS)


def _dephase_alike(one: Coherence, other: Coherence) -> bool:
    """Whether the mean Re ρ over the pairs falls to half its peak within a band in both.

    Over pairs of all azimuths that mean is close to J0(k r), wherever the waves come from.
    """
    halves = []
    for each in (one, other):
        real = _first_lobe(each, np.asarray(each.samples.any(axis=1)))
        real = np.convolve(real, np.ones(_FEWEST_BANDS) / _FEWEST_BANDS, "same")
        if real.max() < _IN_PHASE / 2:
            return False
        halves.append(np.flatnonzero(real > real.max() / 2)[-1])
    return bool(abs(halves[0] - halves[1]) <= 1)


def _first_lobe(coherence: Coherence, used: Flags) -> Floats:
    """(band,): the mean Re ρ of these pairs, and zero from where it is first clearly negative.

    What comes later are aliases. A dip to zero is not the end: the verticals fade near f0.
    """
    samples = np.maximum(coherence.samples[used].sum(axis=0), 1e-6)
    real = coherence.sums[used].real.sum(axis=0) / samples
    return real * (np.cumsum(real < -2 / np.sqrt(samples)) == 0)


def _offsets(coherence: Coherence, stations: Sequence[Station]) -> tuple[Complexes, Flags]:
    """East + i north of the pairs that have positions and samples, and which those are."""
    places = {station.id: complex(station.x_m, station.y_m) for station in stations}
    listed = np.array([places.get(name, np.nan) for name in coherence.station_ids], complex)
    offsets_m = listed[coherence.pairs[:, 1]] - listed[coherence.pairs[:, 0]]
    used = (np.abs(offsets_m) > 0) & coherence.samples.any(axis=1)
    used &= np.cumsum(used) % max(-(-used.sum() // _MOST_PAIRS), 1) == 0
    return offsets_m[used], used


def _fit(coherence: Coherence, stations: Sequence[Station]) -> _Fit:
    from scipy.optimize import nnls

    unexplained = np.full((len(BAND_HZ), len(_KD)), np.nan)
    offsets_m, used = _offsets(coherence, stations)
    if not used.any():
        return _Fit(unexplained, unexplained[:, 0], np.zeros(len(BAND_HZ), bool))
    offsets = offsets_m / np.abs(offsets_m).max()
    mean = coherence.mean[used]
    energy, scatter = (np.abs(mean) ** 2).sum(axis=0), coherence.variance[used].sum(axis=0)
    in_phase = _first_lobe(coherence, used) > _IN_PHASE
    ways = np.exp(1j * np.pi * np.arange(36) / 36)
    width = np.abs((offsets[:, None] * ways).real).max(axis=0).min()
    for column, kd in enumerate(_KD):
        design = _design(offsets, kd)
        for band in np.flatnonzero(energy > _SIGNAL_TO_SCATTER * scatter):
            unexplained[band, column] = 1.0
            if not (in_phase[band] and kd * width > 2 * np.pi):
                data = np.concatenate([mean[:, band].real, mean[:, band].imag, design[-1, -1:]])
                residual = nnls(design, data, maxiter=50 * design.shape[1])[1] ** 2
                share = (residual - scatter[band]) / (energy[band] - scatter[band])
                unexplained[band, column] = max(share, 0)
    std = scatter / np.sqrt(len(offsets)) / np.maximum(energy - scatter, 1e-6)
    return _Fit(unexplained, std, in_phase, width)


def _design(offsets: Complexes, kd: float) -> Floats:
    """A column for each direction and one for noise. The heavy last row makes them sum to 1."""
    count = 2 * int(np.clip(2 * kd + 6, 8, 36))
    phase = kd * (offsets[:, None] * np.exp(2j * np.pi * np.arange(count) / count)).real
    waves = np.pad(np.vstack([np.cos(phase), np.sin(phase)]), ((0, 0), (0, 1)))
    return np.vstack([waves, np.full(count + 1, 3 * np.sqrt(len(offsets)))])
