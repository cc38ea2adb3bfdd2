"""Equal weight for every window, station and frequency bin, with machine tones taken out."""

import numpy as np

from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers
from groundhum.processing.numerics.jit import kernel, span, unsigned

#: A bin this many times above its surroundings is a tone. The power of noise in a bin is at worst
#: exponentially distributed, which puts 1 bin in 4000 there by chance.
TONE_EXCESS = 15.0
_TONE_SKIRT_BINS = 2
#: Below this lie the ocean's microseisms, with periods of 2 to 20 s. Their peak is only a few bins
#: wide, like a tone's, but it is a wavefield to be used.
LOWEST_TONE_HZ = 0.5

# A bin's level comes from the bins around it, less those that the taper ties to it. Dividing a bin
# by its own power would shrink coherency, and so bias long wavelengths toward slow velocities.
_OWN_BINS = 1
_LEVEL_BINS = 14
_LEVEL_SHARE = 0.12


@kernel
def band_power(values: Complexes, bands: Integers) -> Floats:
    """(frequency, station, 3) mean power of `values` (station, 3, bin) in each band."""
    power = np.empty((bands.shape[0], values.shape[0], 3))
    for s in range(values.shape[0]):
        for c in range(3):
            parts = values[s, c].view(np.float32)
            for f in range(bands.shape[0]):
                band = parts[2 * bands[f, 0] : 2 * bands[f, 1]]
                total = 0.0
                for i in range(band.size):
                    total += np.float64(band[i]) ** 2
                power[f, s, c] = 2 * total / band.size
    return power


@kernel
def _mean(running: Floats, first: int, stop: int, otherwise: int) -> float:
    """From running sums of values and of their count; of bin `otherwise` if the range has none."""
    low, high = unsigned(first), unsigned(stop)
    if running[1, high] == running[1, low]:
        low, high = unsigned(otherwise), unsigned(otherwise + 1)
    return float((running[0, high] - running[0, low]) / (running[1, high] - running[1, low]))


@kernel
def balance(
    values: Complexes, gain: Floats, usable: Flags, edges: Integers, first_tone_bin: int = 0
) -> tuple[Complexes, Floats, Flags]:
    """Divide out gains and the window's smoothed level, and zero its tones.

    gain    (station, 2) in power
    usable  (frequency, station, 2); band f speaks for the bins from edges[f] to edges[f + 1]
    Bins below `first_tone_bin`, that of `LOWEST_TONE_HZ`, are never zeroed.
    Returns the balanced spectra, each bin's power over the level (2, bin), and the bins kept.
    """
    stations, _, bins = values.shape
    power = np.zeros((2, bins))
    count = np.zeros((2, bins))
    one = unsigned(1)
    for s in range(stations):
        for c in range(3):
            group = min(c, 1)
            parts, per_gain, first = values[s, c].view(np.float32), 1 / gain[s, group], 0
            # Neighbouring bands are taken together, since long loops vectorise.
            for f in range(usable.shape[0]):
                if not usable[f, s, group]:
                    first = f + 1
                elif f + 1 == usable.shape[0] or not usable[f + 1, s, group]:
                    for b in span(edges[first], edges[f + 1]):
                        real, imag = np.float64(parts[b + b]), np.float64(parts[b + b + one])
                        square = real * real + imag * imag
                        power[group, b] += square * per_gain
                        count[group, b] += square > 0

    excess = np.zeros((2, bins))
    log_level = np.zeros(bins)
    groups = np.zeros(bins)
    running = np.zeros((2, bins + 1))
    for group in range(2):
        logarithms = known = 0.0
        for b in range(bins):
            if count[group, b] > 0:
                power[group, b] /= count[group, b]
                logarithms, known = logarithms + np.log(power[group, b]), known + 1
            running[0, b + 1], running[1, b + 1] = logarithms, known
        for b in range(1, bins):
            if count[group, b] > 0:
                reach = min(max(_LEVEL_BINS, int(_LEVEL_SHARE * b)), b // 2)
                own = _OWN_BINS if reach > _OWN_BINS + 1 else -1
                below = _mean(running, b - reach, b - own, b)
                above = _mean(running, min(b + own + 1, bins), min(b + reach + 1, bins), b)
                # A tone stands above both sides; the edge of a filter only above one.
                excess[group, b] = power[group, b] * np.exp(-max(below, above))
                log_level[b] += (below + above) / 2
                groups[b] += 1

    kept = np.ones(bins, dtype=np.bool_)
    for b in range(first_tone_bin, bins):
        if max(excess[0, b], excess[1, b]) > TONE_EXCESS:
            kept[max(b - _TONE_SKIRT_BINS, 0) : b + _TONE_SKIRT_BINS + 1] = False

    # One level for both groups keeps the ratio of horizontal to vertical motion.
    weight = np.zeros(2 * bins, dtype=np.float32)
    for b in range(bins):
        if kept[b] and groups[b] > 0:
            weight[2 * b] = weight[2 * b + 1] = np.exp(np.float32(-0.5 * log_level[b] / groups[b]))
    balanced = np.empty_like(values)
    for s in range(stations):
        for c in range(3):
            scale = np.float32(1 / np.sqrt(gain[s, min(c, 1)]))
            source, target = values[s, c].view(np.float32), balanced[s, c].view(np.float32)
            for i in range(2 * bins):
                target[i] = source[i] * weight[i] * scale
    return balanced, excess, kept
