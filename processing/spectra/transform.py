"""From a window of samples to its spectra, with quality control."""

import math
from collections import defaultdict
from functools import lru_cache

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.arrays import Complexes, Floats, Integers
from groundhum.processing.spectra import window_quality as quality
from groundhum.processing.spectra.balance import LOWEST_TONE_HZ, balance, band_power
from groundhum.processing.spectra.header_flags import NO_FLAGS, worst
from groundhum.processing.spectra.instrument import to_ground_motion
from groundhum.processing.spectra.window import Segment, Spectra, Window

#: Digitisers filter away the top fifth of the band below the Nyquist frequency.
_USABLE_SHARE_OF_RATE = 0.42
_LEAST_SAMPLES = 40
_COUNTS = np.dtype(np.int32)
# Whole vectors for the FFT, and few enough to stay in the processor's cache.
_ROWS_AT_ONCE = 12
# Time stamps are rounded to this or coarser; such an offset turns 100 Hz by under 0.1°.
_NEGLIGIBLE_OFFSET_NS = 2000


@lru_cache(maxsize=32)
def taper(kind: str, count: int) -> Floats:
    """The window function, with a mean square of 1."""
    position = (np.arange(count) + 0.5) / count
    ramp = 0.5 if kind == "hann" else 0.05
    weights = np.sin(np.pi / 2 * np.minimum(np.minimum(position, 1 - position) / ramp, 1)) ** 2
    return weights / np.sqrt(np.mean(weights**2))


def transform(plan: Plan, window: Window) -> Spectra:
    """The window's spectra, scaled as in the modified periodogram of Welch (1967).

        X[b] = sqrt(2 / (rate N)) Σ w[n] x[n] exp(−2πi b n / (rate window_s))

    for N detrended samples x and a taper w of mean square 1, so that |X|² is a one-sided density
    in the samples' unit squared per Hz. `Spectra` gives the shapes.
    """
    stations = len(plan.stations)
    values, bins, states, burst, drift = _channel_spectra(plan, window)
    bits, flags = _header_flags(window)
    is_flagged = plan.settings.analysis.reject_flagged and bits.any()
    if is_flagged:
        quality.reject_flagged(states, bits)
    state = _by_group(states)
    values = values.reshape(stations, 3, -1)
    for number, station in enumerate(plan.stations):
        correction = plan.correction(station.id)
        if correction and correction.exclude:
            state[number] = quality.GAP
        sensor = station.sensor_at(window.start_ns)
        to_ground_motion(values[number], sensor, correction, plan.window_s)
        if bins[number] < plan.bin_count:
            values[number, :, bins[number] :] = 0

    strict = plan.settings.analysis.reject_transients
    if strict and burst.max() > quality.BURST:
        quality.reject_bursts(state, _by_group(burst))
    power = band_power(values, plan.bands)
    group_power = np.empty((len(power), stations, 2))
    group_power[:, :, 0], group_power[:, :, 1] = power[:, :, 0], power[:, :, 1] + power[:, :, 2]
    usable = (plan.bands[:, 1, None] <= bins)[:, :, None] & (state == quality.USED)
    usable &= group_power > 0
    gain, excess = quality.compare_with_array(group_power, usable)
    if strict and drift.max() > quality.DRIFT:
        quality.reject_settling(state, _by_group(drift), excess)
        usable &= state == quality.USED
    if strict:
        usable &= excess <= quality.BAND_EXCESS
    mistimed = np.zeros(stations, bool)
    if is_flagged:
        mistimed = quality.find_mistimed(state, flags[:, 0])
        usable[:, mistimed] = False

    if (state != quality.USED).any():
        unused = (state != quality.USED)[:, (0, 1, 1)]
        values[unused] = 0
        power[:, unused] = 0
    first_tone_bin = math.ceil(LOWEST_TONE_HZ * plan.window_s)
    balanced, bin_excess, kept = balance(values, gain, usable, plan.band_edges, first_tone_bin)
    return Spectra(
        window.start_ns,
        values,
        balanced,
        bins,
        state,
        usable,
        power,
        bin_excess,
        kept,
        flags,
        mistimed,
    )


def _header_flags(window: Window) -> tuple[Integers, Integers]:
    """Each channel's bits (channel,), and each station's worst flags (station, 2)."""
    channels = window.channels
    if {segment.flags for segment in channels if segment} <= {NO_FLAGS}:
        return np.zeros(len(channels), int), np.zeros((len(channels) // 3, 2), int)
    stations = [
        worst(segment.flags for segment in channels[first : first + 3] if segment)
        for first in range(0, len(channels), 3)
    ]
    return np.array([s.flags.bits if s else 0 for s in channels]), np.array(stations)


def _by_group(per_channel: np.ndarray) -> np.ndarray:
    """(station, 2) from (channel,): the vertical's value, and the greater of the horizontals'."""
    rows = per_channel.reshape(-1, 3)
    groups = rows[:, :2].copy()
    np.maximum(rows[:, 1], rows[:, 2], out=groups[:, 1])
    return groups


def _channel_spectra(
    plan: Plan, window: Window
) -> tuple[Complexes, Integers, Integers, Floats, Floats]:
    channels = len(window.channels)
    values = np.zeros((channels, plan.bin_count), dtype=np.complex64)
    bins = np.full(channels // 3, plan.bin_count)
    states = np.full(channels, quality.GAP)
    burst, drift = np.zeros(channels), np.zeros(channels)

    alike: dict[tuple[int, float], list[tuple[int, Segment]]] = defaultdict(list)
    for row, segment in enumerate(window.channels):
        if segment is not None and len(segment.samples) >= _LEAST_SAMPLES:
            alike[len(segment.samples), segment.rate_hz].append((row, segment))

    for (count, rate_hz), members in alike.items():
        weights = _scaled_taper(plan.settings.analysis.taper, count, rate_hz)
        kept = min(plan.bin_count, int(_USABLE_SHARE_OF_RATE * rate_hz * plan.window_s) + 1)
        rows, found = np.array([row for row, _ in members]), []
        tapered = np.empty((_ROWS_AT_ONCE, count), dtype=np.float32)
        for first in range(0, len(members), _ROWS_AT_ONCE):
            some = rows[first : first + _ROWS_AT_ONCE]
            for n, (_, segment) in enumerate(members[first : first + _ROWS_AT_ONCE]):
                found.append(quality.condition(_plain(segment.samples), weights, tapered[n]))
            values[some, :kept] = _fourier(tapered[: len(some)], rate_hz * plan.window_s, kept)
        states[rows], burst[rows], drift[rows] = zip(*found, strict=True)
        bins[rows // 3] = np.minimum(bins[rows // 3], kept)
        for row, segment in members:
            late_ns = segment.start_ns - window.start_ns
            if abs(late_ns) > _NEGLIGIBLE_OFFSET_NS:
                values[row] *= _delay(late_ns * 1e-9 / plan.window_s, plan.bin_count)
    return values, bins, states, burst, drift


def _plain(samples: Floats) -> Floats:
    """Counts as they are, and all else as doubles: each type of array costs a compilation."""
    is_plain = samples.dtype == _COUNTS and samples.flags.carray
    return samples if is_plain else samples.astype(np.float64)


@lru_cache(maxsize=8)
def _scaled_taper(kind: str, count: int, rate_hz: float) -> Floats:
    return (taper(kind, count) * np.sqrt(2 * count / rate_hz)).astype(np.float32)


@lru_cache(maxsize=64)
def _delay(share_of_window: float, bins: int) -> Complexes:
    return np.exp(-2j * np.pi * share_of_window * np.arange(bins)).astype(np.complex64)


def _fourier(tapered: Floats, period: float, bins: int) -> Complexes:
    """The first bins of the transform whose bin 1 has `period` samples, whole or not, divided by
    the number of samples."""
    count = tapered.shape[1]
    if abs(period - count) < 0.01:
        # Only with a factor does NumPy stay in single precision, which is seven times as fast.
        return np.fft.rfft(tapered, norm="forward")[:, :bins]
    # Bluestein's chirp transform; scipy.signal has it too, but takes half a second to import.
    chirp, response = _chirp(count, period, bins)
    product = np.fft.fft(tapered * chirp[:count], len(response), norm="forward") * response
    return np.fft.ifft(product)[:, count - 1 : count - 1 + bins] * chirp[:bins]


@lru_cache(maxsize=8)
def _chirp(count: int, period: float, bins: int) -> tuple[Complexes, Complexes]:
    from scipy.fft import next_fast_len

    chirp = np.exp(-1j * np.pi * np.arange(count) ** 2 / period)
    kernel = np.concatenate([chirp[count - 1 : 0 : -1], chirp[:bins]]).conj()
    length = next_fast_len(count + bins - 1)
    response = np.fft.fft(kernel, length) * length / count
    return chirp.astype(np.complex64), response.astype(np.complex64)
