"""Whether the sources alone can explain a change of the coherencies.

At one frequency, waves of wavenumber k that share the power w(θ) give a pair at offset r

    ρ = Σ w(θ) exp(i k r·u(θ)).

New sources, and more or less noise, change w. Only a new layout changes k r. With w drawn at
random, the pairs' ρ are close to Gaussian (Aki 1957 gives the mean):

    E ρ = a J0(k |r|)
    Cov(Re ρ, Re ρ') = t [(J0(k |r − r'|) + J0(k |r + r'|)) / 2 − J0(k |r|) J0(k |r'|)]
    Cov(Im ρ, Im ρ') = t (J0(k |r − r'|) − J0(k |r + r'|)) / 2

a is the coherent share of the power, and t is a² over the number of sources. That gives each band
a likelihood of k whatever its sources were, and the bands are joined along dispersion curves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import product
from typing import Literal

import numpy as np

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats
from groundhum.processing.setups.signature import BAND_HZ, BANDS_PER_OCTAVE, Coherence

Verdict = Literal["same", "unknown", "unlike", "other"]

# Wavenumber times aperture, from 0.1 to 60 in steps of half a band.
_KD = 0.1 * 2 ** (np.arange(112) / (2 * BANDS_PER_OCTAVE))
_MOST_PAIRS, _MOST_RENAMINGS = 36, 6
# t, from an even field to one source.
_UNEVENNESS = (0.0, 0.01, 0.05, 0.25, 1.0)
# The share of ρ that other modes, near sources and the sensors add. It is never less than that of
# this |ρ|².
_MODEL_ERRORS, _FAINT = (0.02, 0.06, 0.18), 0.1
# How often k grows by 1 to 8 steps from one band to the next. That is twice the phase velocity over
# the group velocity. In one band of a hundred another mode takes over.
_GROWTH, _OTHER_MODE = (2, 4, 4, 3, 2, 1, 1, 1), 0.01
# One band in 3000 may hold anything, such as a machine's tone, so none weighs more than ln 3000.
_MOST_OF_A_BAND = 8.0
# In steps: scales within 6% are the same, and those from 1.26 to 16 are another.
_SAME_SCALE, _OTHER_SCALE, _WIDEST_SCALE = 1, 4, 48
# ln of the odds: 150 to 1, and more than any two bands can give.
_STRONG, _DECISIVE = 5.0, 2 * _MOST_OF_A_BAND


@dataclass(frozen=True)
class _Fit:
    """`likelihood` is (band, wavenumber): its ln, over that of pairs that ignore the positions.

    `width` is the array's, over its length.
    """

    likelihood: Floats
    width: float = 0.0

    @property
    def support(self) -> float:
        """ln of the odds that the positions have anything to do with the waves."""
        return _total(self.likelihood.max(axis=1))

    def odds_against(self, other: "_Fit") -> float:
        """Their ln, for two lists of positions and the same waves."""
        return _total(self.likelihood.max(axis=1) - other.likelihood.max(axis=1))


def compare(
    before: Coherence, after: Coherence, stations: Sequence[Station], could_move: bool
) -> Verdict:
    """Whether one dispersion curve serves both, with the stations where they are listed.

    Along a line a new direction looks like a new scale, so evidence against the layout counts by
    the array's width. "unlike" is evidence that would be strong but for that. Strong evidence
    is enough where the sensors `could_move`, and elsewhere it must be decisive.
    """
    shared = before.samples.any(axis=1) & after.samples.any(axis=1)
    one, other = (_fit(each.weighted(shared), stations) for each in (before, after))
    odds = _odds_of_another_scale(one, other)
    worse, better = sorted((one.support, other.support))
    if one.width * max(odds, min(better, -worse)) > (_STRONG if could_move else _DECISIVE):
        return "other"
    if odds > _STRONG or (better > _DECISIVE and worse < better / 2):
        return "unlike"
    return "same" if odds < -_STRONG else "unknown"


def rules_out_doubling(before: Coherence, after: Coherence, stations: Sequence[Station]) -> bool:
    """Whether `compare` finds another layout with the later waves an octave up, and one down.

    That imitates half and twice the scale. A pair or a line cannot, whatever has happened.
    """

    def shifted(values: np.ndarray, bands: int) -> np.ndarray:
        padded = np.pad(values, ((0, 0), (BANDS_PER_OCTAVE, BANDS_PER_OCTAVE)))
        return padded[:, BANDS_PER_OCTAVE + bands :][:, : len(BAND_HZ)]

    imitations = (
        Coherence(after.station_ids, shifted(after.sums, bands), shifted(after.samples, bands))
        for bands in (-BANDS_PER_OCTAVE, BANDS_PER_OCTAVE)
    )
    return all(compare(before, each, stations, True) == "other" for each in imitations)


@lru_cache(maxsize=256)
def fits(coherence: Coherence, stations: tuple[Station, ...]) -> bool | None:
    """Whether the waves have the shape of these positions. None if they do not say.

    The right positions fit better than the same ones under other names, and wrong ones do not.
    """
    own, odds = _fit(coherence, stations), []
    for step in range(1, min(len(stations), _MOST_RENAMINGS + 1)):
        names = (station.id for station in stations[step:] + stations[:step])
        renamed = [replace(station, id=name) for station, name in zip(stations, names, strict=True)]
        odds.append(own.odds_against(_fit(coherence, renamed)))
    if min([own.support, *odds]) < -_DECISIVE:
        return False
    return True if odds and np.median(odds) > _DECISIVE else None


@lru_cache(maxsize=256)
def better_fit(
    coherence: Coherence, one: tuple[Station, ...], other: tuple[Station, ...]
) -> tuple[Station, ...] | None:
    """The list whose shape the waves clearly prefer, or None."""
    shared = {station.id for station in one} & {station.id for station in other}
    first, second = (_fit(coherence, [s for s in each if s.id in shared]) for each in (one, other))
    odds = first.odds_against(second)
    return None if abs(odds) <= _DECISIVE else one if odds > 0 else other


def pair_offsets(coherence: Coherence, stations: Sequence[Station]) -> tuple[Complexes, Flags]:
    """East + i north of the pairs that have positions and samples, and which those are."""
    places = {station.id: complex(station.x_m, station.y_m) for station in stations}
    listed = np.array([places.get(name, np.nan) for name in coherence.station_ids], complex)
    offsets_m = listed[coherence.pairs[:, 1]] - listed[coherence.pairs[:, 0]]
    used = (np.abs(offsets_m) > 0) & coherence.samples.any(axis=1)
    used &= np.cumsum(used) % max(-(-used.sum() // _MOST_PAIRS), 1) == 0
    return offsets_m[used], used


def _total(odds: Floats) -> float:
    return float(np.clip(odds, -_MOST_OF_A_BAND, _MOST_OF_A_BAND).sum())


def _odds_of_another_scale(before: _Fit, after: _Fit) -> float:
    """Its ln. Each scale's likelihood is summed over all curves by the forward algorithm."""
    one, other = (
        np.exp(np.maximum(each - each.max(axis=1, keepdims=True), -_MOST_OF_A_BAND))
        for each in (before.likelihood, after.likelihood)
    )
    scales = np.arange(-_WIDEST_SCALE, _WIDEST_SCALE + 1)
    shifted = np.clip(scales[:, None] + np.arange(len(_KD)), 0, len(_KD) - 1)
    # At its least a band gives e⁻¹⁶, so 36 of them stay within a double's range.
    curves = np.ones(shifted.shape)
    for first, second in zip(one, other, strict=True):
        curves = (curves * first * second[shifted]) @ _next_band()
    likelihood, size = curves.sum(axis=1), np.abs(scales)
    return float(
        np.log(likelihood[size >= _OTHER_SCALE].mean() / likelihood[size <= _SAME_SCALE].mean())
    )


@cache
def _next_band() -> Floats:
    """(wavenumber, wavenumber): the chance of each in a band, given that in the band below."""
    steps = np.arange(len(_KD))
    chance = np.zeros((len(_KD), len(_KD)))
    for growth, weight in enumerate(_GROWTH, 1):
        chance[steps, np.minimum(steps + growth, steps[-1])] += weight / sum(_GROWTH)
    # The first stands for all longer waves too.
    chance[0] = (chance[0] + (steps == 0)) / 2
    return (1 - _OTHER_MODE) * chance + _OTHER_MODE / len(_KD)


def _fit(coherence: Coherence, stations: Sequence[Station]) -> _Fit:
    likelihood = np.zeros((len(BAND_HZ), len(_KD)))
    offsets_m, used = pair_offsets(coherence, stations)
    if not used.any():
        return _Fit(likelihood)
    offsets = offsets_m / np.abs(offsets_m).max()
    bands = (coherence.samples[used] > 0).all(axis=0)
    rho = coherence.mean[used].T[bands].astype(complex)
    squares = np.abs(rho) ** 2
    scatter = (np.maximum(1 - squares, 0) * coherence.variance[used].T[bands]).mean(axis=1) / 2

    spread, real_axes, imaginary_axes, even = _principal_axes(tuple(offsets))
    data = np.concatenate([rho.real @ real_axes, rho.imag @ imaginary_axes], axis=2)
    size, terms = np.maximum(squares.mean(axis=1), _FAINT), []
    products = np.array([data**2, data * even, np.broadcast_to(even**2, data.shape)], np.float32)
    for t, error in product(_UNEVENNESS, _MODEL_ERRORS):
        variance = (t * spread + (scatter + error**2 * size)[:, None]).astype(np.float32)
        own, common, norm = np.einsum("nkbd,kbd->nkb", products, 1 / variance)
        a = np.clip(common / np.maximum(norm, 1e-9), np.sqrt(t) / 2, 1)
        terms.append(-(own - 2 * a * common + a**2 * norm + np.log(variance).sum(axis=2)) / 2)
    likelihood[bands] = (_ln_mean(np.array(terms)) - _without_positions(rho, scatter)).T
    ways = np.exp(1j * np.pi * np.arange(36) / 36)
    return _Fit(likelihood, float(np.abs((offsets[:, None] * ways).real).max(axis=0).min()))


def _without_positions(rho: Complexes, scatter: Floats) -> Floats:
    """(band,): the ln likelihood of pairs that scatter by any amount about one real value."""
    variance = scatter + np.geomspace(_MODEL_ERRORS[0] ** 2, 1 / 3, 7)[:, None]
    centred = rho - np.maximum(rho.real.mean(axis=1, keepdims=True), 0)
    real, imaginary = (
        _ln_mean(-((part**2).sum(axis=1) / variance + rho.shape[1] * np.log(variance)) / 2)
        for part in (centred.real, centred.imag)
    )
    return real + imaginary


def _ln_mean(logarithms: Floats) -> Floats:
    top = logarithms.max(axis=0)
    return np.asarray(top + np.log(np.exp(logarithms - top).mean(axis=0)))


@lru_cache(maxsize=2)
def _principal_axes(pairs: tuple[complex, ...]) -> tuple[Floats, Floats, Floats, Floats]:
    """Of the covariance for t = 1: the variances, the axes of Re ρ and of Im ρ, and E ρ on them.

    The first and the last are (wavenumber, 1, axis), and the axes (wavenumber, pair, axis).
    """
    from scipy.special import j0

    r = np.array(pairs)
    even = j0(_KD[:, None] * np.abs(r))
    apart, joined = (j0(_KD[:, None, None] * np.abs(r[:, None] + sign * r)) for sign in (-1, 1))
    real, real_axes = np.linalg.eigh((apart + joined) / 2 - even[:, :, None] * even[:, None])
    imaginary, imaginary_axes = np.linalg.eigh((apart - joined) / 2)
    spread = np.maximum(np.hstack([real, imaginary]), 0)[:, None]
    mean = np.pad(even[:, None] @ real_axes, ((0, 0), (0, 0), (0, len(r))))
    return spread, real_axes, imaginary_axes, mean
