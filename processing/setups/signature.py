"""What half a minute of the verticals says of the layout: pair coherencies and station levels.

It uses no position and nothing of a plan, so signatures compare across any edit of the station
file or the settings.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers, axes
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.spectra.instrument import to_ground_motion
from groundhum.processing.spectra.window import Segment, Window

INTERVAL_S = 30.0
INTERVAL_NS = 30 * 10**9
BANDS_PER_OCTAVE = 6

_EDGES = np.rint(INTERVAL_S * 2.0 ** (np.arange(-4, 33) / BANDS_PER_OCTAVE)).astype(np.int64)
#: The bands' centres, from 0.65 to 38 Hz.
BAND_HZ = (_EDGES[:-1] + _EDGES[1:] - 1) / 2 / INTERVAL_S

# Each station is paired with this many that follow it, which is all of them up to 13 stations.
_PARTNERS = 6
_USABLE_SHARE_OF_RATE = 0.42
_RAMP = 0.1
# The equivalent noise bandwidth of that taper, in bins.
_BINS_PER_SAMPLE = 1.12


@dataclass(frozen=True, eq=False)
class Coherence:
    """Of the `pairs` of some stations: Σ nρ over intervals, and Σ n, the independent samples."""

    station_ids: tuple[str, ...]
    sums: Complexes = axes("pair", "band")
    samples: Floats = axes("pair", "band")

    def __add__(self, other: "Coherence") -> "Coherence":
        return Coherence(self.station_ids, self.sums + other.sums, self.samples + other.samples)

    def weighted(self, weights: ArrayLike) -> "Coherence":
        """With one weight for each pair."""
        column = np.asarray(weights, np.float32)[:, None]
        return Coherence(self.station_ids, self.sums * column, self.samples * column)

    def without(self, stations: Flags) -> "Coherence":
        return self.weighted(~stations[self.pairs].any(axis=1)) if stations.any() else self

    @property
    def pairs(self) -> Integers:
        return pairs_of(len(self.station_ids))

    @property
    def present(self) -> Flags:
        """(station,): those that have a pair with samples."""
        used = self.pairs[self.samples.any(axis=1)]
        return np.bincount(used.ravel(), minlength=len(self.station_ids)) > 0

    @cached_property
    def mean(self) -> Complexes:
        """(pair, band); zero without samples."""
        return self.sums * self.variance

    @cached_property
    def variance(self) -> Floats:
        """(pair, band): a bound on the variance of `mean`, reached where nothing is coherent."""
        return 1 / np.maximum(self.samples, 1e-6)


@dataclass(frozen=True, eq=False)
class Signature:
    """`level` is ln of a station's amplitude, averaged over the bands; NaN without a signal."""

    start_ns: int
    coherence: Coherence
    level: Floats = axes("station")


@lru_cache(maxsize=8)
def pairs_of(stations: int) -> Integers:
    """(pair, 2) station numbers."""
    first, second = np.triu_indices(stations, 1)
    near = np.minimum(second - first, stations - (second - first)) <= _PARTNERS
    return np.column_stack([first[near], second[near]])


def signature(stations: Sequence[Station], settings: Settings, window: Window) -> Signature:
    """Of a window of `INTERVAL_S` that holds these stations."""
    spectra = np.zeros((len(stations), 3, _EDGES[-1]), np.complex64)
    level = np.full(len(stations), np.nan)
    alike: dict[int, dict[int, Segment]] = defaultdict(dict)
    for number, (station, segment) in enumerate(zip(stations, window.channels[::3], strict=True)):
        correction = settings.corrections.get(station.id)
        if segment is not None and not (correction and correction.exclude):
            alike[len(segment.samples)][number] = segment
    for count, segments in alike.items():
        bands = int(np.searchsorted(_EDGES, _USABLE_SHARE_OF_RATE * count)) - 1
        if bands < BANDS_PER_OCTAVE:
            continue
        # Differences keep the strong low frequencies from leaking through the short taper.
        steps = np.zeros((len(segments), count), np.float32)
        for own, segment in zip(steps, segments.values(), strict=True):
            own[1:] = np.subtract(segment.samples[1:], segment.samples[:-1], dtype=np.float64)
        steps *= _taper(count)
        values = np.fft.rfft(steps, norm="forward")[:, : _EDGES[bands]]
        power = np.add.reduceat(np.square(np.abs(values), dtype=np.float64), _EDGES[:bands], axis=1)
        for row, (number, segment) in enumerate(segments.items()):
            if not (np.isfinite(power[row]).all() and power[row].all()):
                continue
            level[number] = np.log(power[row]).mean() / 2
            # A difference belongs half a sample before its stamp.
            late_s = (segment.start_ns - window.start_ns) / 1e9 - 0.5 / segment.rate_hz
            turned = values[row] * _delay(late_s, _EDGES[bands])
            spectra[number, 0, : _EDGES[bands]] = turned * math.exp(-level[number])
            station = stations[number]
            sensor, correction = (
                station.sensor_at(window.start_ns),
                settings.corrections.get(station.id),
            )
            to_ground_motion(spectra[number], sensor, correction, INTERVAL_S)
    ids = tuple(station.id for station in stations)
    return Signature(window.start_ns, _coherence(ids, spectra[:, 0]), level)


def _coherence(ids: tuple[str, ...], spectra: Complexes) -> Coherence:
    first, second = pairs_of(len(ids)).T
    conjugate = spectra.conj().T
    products = np.stack([spectra[:, a:b] @ conjugate[a:b] for a, b in pairwise(_EDGES)], axis=2)
    amplitude = np.sqrt(products.diagonal().real.T)
    scale = 1 / np.where(amplitude > 0, amplitude, np.inf)
    mean = products[first, second] * scale[first] * scale[second]
    present = (amplitude[first] > 0) & (amplitude[second] > 0)
    samples = (present * np.diff(_EDGES) / _BINS_PER_SAMPLE).astype(np.float32)
    return Coherence(ids, mean * samples, samples)


@lru_cache(maxsize=8)
def _taper(count: int) -> Floats:
    """Times the count, by which NumPy must divide if its FFT is to stay in single precision."""
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return count * np.sin(np.pi / 2 * np.minimum(edge / (_RAMP * count), 1), dtype=np.float32) ** 2


@lru_cache(maxsize=32)
def _delay(late_s: float, bins: int) -> Complexes:
    return np.exp(-2j * np.pi * late_s / INTERVAL_S * np.arange(bins)).astype(np.complex64)
