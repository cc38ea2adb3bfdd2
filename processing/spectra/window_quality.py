"""Which stations of a window are fit to use: gaps, flat lines, clipping, transients, flags.

Every test compares a station with itself or with the array in the same window, so none needs
memory of earlier windows or depends on a station's gain.
"""

import numpy as np

from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.numerics.jit import kernel, span, unsigned
from groundhum.processing.numerics.lanes import LANES, above, highest, load, smaller
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.spectra import header_flags

USED, GAP, FLAT, CLIPPED, TRANSIENT, SETTLING, CALIBRATION, MISTIMED = range(len(WINDOW_STATES))

#: A band is left out above this many times the array's median power. Chance alone puts under 2%
#: of single-bin bands there, and none of the wider ones.
BAND_EXCESS = 6.0

_TENTHS = 10
# Amplitude of the loudest tenth of a window over the median tenth. Steady noise stays under 3.
BURST = 5.0
# A burst that the array shares is a wave; it is a disturbance when this much stronger here.
_LOCAL_BURST = 2.5
# Drift over the window, in units of the remaining signal.
DRIFT = 5.0
# Samples at an extreme value. Quantised noise repeats its extremes too, but only when it spans
# few counts, and then not in runs.
_CLIPPED_SAMPLES = 8
_CLIPPED_RUNS = 3


@kernel
def condition(samples: Floats, taper: Floats, tapered: Floats) -> tuple[int, float, float]:
    """Write the detrended, tapered samples. Returns the channel's state, burst and drift."""
    count = samples.size
    middle = (count - 1) / 2
    total, moment, repeats = float(samples[0]), -middle * samples[0], 0
    for i in span(1, count):
        total += samples[i]
        moment += (np.int32(i) - middle) * samples[i]
        repeats += samples[i] == samples[i - unsigned(1)]
    if not np.isfinite(total):
        tapered[:] = 0
        return GAP, 0.0, 0.0
    mean = total / count
    slope = moment * 12 / (count * (count * count - 1.0))

    energy = np.empty(_TENTHS + LANES)
    still, loudest = False, 0.0
    for tenth in range(_TENTHS):
        first, stop = tenth * count // _TENTHS, (tenth + 1) * count // _TENTHS
        raw, weights, out = samples[first:stop], taper[first:stop], tapered[first:stop]
        level = squares = 0.0
        start = mean + slope * (first - middle)
        for i in range(raw.size):
            value = raw[i] - start - slope * np.int32(i)
            out[i] = np.float32(value) * weights[i]
            level += value
            squares += value * value
        energy[tenth] = max(squares - level * level / raw.size, 0.0) / raw.size
        still |= repeats >= raw.size - 1 and _count_at(raw, raw[0], raw[0])[0] == raw.size
        loudest = max(loudest, energy[tenth])
    typical = middle_value(energy, _TENTHS)
    if still or typical <= 0:
        return FLAT, 0.0, 0.0
    state = CLIPPED if repeats >= _CLIPPED_RUNS and _is_clipped(samples, np.sqrt(typical)) else USED
    return state, np.sqrt(loudest / typical), abs(slope) * count / np.sqrt(typical)


@kernel
def _count_at(samples: Floats, low: float, high: float) -> tuple[int, int]:
    """The samples at either value, and those of them that repeat the one before."""
    found, in_runs = int(samples[0] == low or samples[0] == high), 0
    for i in span(1, samples.size):
        is_at = (samples[i] == low) | (samples[i] == high)
        found += is_at
        in_runs += is_at & (samples[i] == samples[i - unsigned(1)])
    return found, in_runs


@kernel
def _is_clipped(samples: Floats, rms: float) -> bool:
    low = high = samples[0]
    for i in range(samples.size):
        low, high = min(low, samples[i]), max(high, samples[i])
    at_limit, in_runs = _count_at(samples, low, high)
    if at_limit < _CLIPPED_SAMPLES or in_runs < _CLIPPED_RUNS:
        return False
    # A limit collects far more samples than the values just inside it do.
    inside = 0
    # In counts, the values just inside are at least one away.
    margin = max(0.02 * rms, 1.0 if low == np.rint(low) and high == np.rint(high) else 0.0)
    for i in range(samples.size):
        inside += low < samples[i] <= low + margin
        inside += high > samples[i] >= high - margin
    return at_limit > 2 * inside


@kernel
def middle_value(values: Floats, count: int) -> float:
    """The median of the first `count` values, after which there must be room for `LANES` more.

    Ranks are counted, since a sort of so few would wait on its branches.
    """
    low = high = -np.inf
    for at in span(count, count + LANES):
        values[at] = np.inf
    for first in range(0, count, LANES):
        own = load(values, (first,))
        below = above(own, own)
        for j in span(0, count):
            below += above(own, values[j])
        # A value of too high a rank becomes −∞, and the others NaN, which `smaller` passes over.
        low = max(low, highest(smaller(above(below, (count - 1) // 2) * -np.inf, own)))
        high = max(high, highest(smaller(above(below, count // 2) * -np.inf, own)))
    return float(low + high) / 2


def reject_flagged(state: Integers, bits: Integers) -> None:
    """Mark the channels, (channel,), whose digitiser reports clipping or a calibration signal."""
    state[(state == USED) & (bits & (header_flags.SATURATION | header_flags.CLIPPING) > 0)] = (
        CLIPPED
    )
    state[(state != GAP) & (bits & header_flags.CALIBRATION > 0)] = CALIBRATION


def find_mistimed(state: Integers, bits: Integers) -> Flags:
    """(station,): those whose time is flagged, provided that a majority and an array remain.

    Where most are flagged they may share one clock, whose error cancels in every pair. The array's
    own check of the clocks then judges them.
    """
    used = (state == USED).any(axis=1)
    flagged = used & (bits & header_flags.TIME_QUESTIONABLE > 0)
    remaining = used.sum() - flagged.sum()
    return flagged & (remaining > flagged.sum() and remaining >= MIN_ARRAY_STATIONS)


def reject_bursts(state: Integers, burst: Floats) -> None:
    """Mark the groups, (station, 2), with a burst that the rest of the array lacks."""
    for group in range(2):
        used = state[:, group] == USED
        bursts = np.sort(burst[used, group])
        shared = bursts[len(bursts) // 2] if len(bursts) >= 3 else 0.0
        state[used & (burst[:, group] > max(BURST, _LOCAL_BURST * shared)), group] = TRANSIENT


def reject_settling(state: Integers, drift: Floats, excess: Floats) -> None:
    """Mark the groups whose large drift reaches the lowest bands. Drift alone is harmless."""
    reaches_band = (excess[:3] > BAND_EXCESS).all(axis=0)
    state[(state == USED) & (drift > DRIFT) & reaches_band] = SETTLING


@kernel
def compare_with_array(power: Floats, present: Flags) -> tuple[Floats, Floats]:
    """Each group's gain against the array, and each band's power beyond that.

    power, present  (frequency, station, 2)
    Returns the gain in power (station, 2), the median over frequency of the ratio to the array's
    median, and the excess (frequency, station, 2). With under three stations both are 1.
    """
    frequencies, stations, _ = power.shape
    gain = np.ones((stations, 2))
    excess = np.ones(power.shape)
    scratch = np.empty(max(frequencies, stations) + LANES)
    for group in range(2):
        # The second pass takes the median of stations whose gains are already equal.
        for _ in range(2):
            for f in range(frequencies):
                count = 0
                for s in range(stations):
                    if present[f, s, group]:
                        scratch[count] = power[f, s, group] / gain[s, group]
                        count += 1
                if count >= 3:
                    median = middle_value(scratch, count)
                    for s in range(stations):
                        excess[f, s, group] = power[f, s, group] / (gain[s, group] * median)
            for s in range(stations):
                count = 0
                for f in range(0, frequencies, 2):
                    if present[f, s, group]:
                        scratch[count] = excess[f, s, group]
                        count += 1
                if count:
                    ratio = middle_value(scratch, count)
                    gain[s, group] *= ratio
                    for f in range(frequencies):
                        excess[f, s, group] /= ratio
    return gain, excess
