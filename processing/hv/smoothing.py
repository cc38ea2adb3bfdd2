"""Konno-Ohmachi smoothing onto log-spaced frequencies."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.jit import kernel, span, unsigned
from groundhum.processing.numerics.lanes import LANES, load, total, whole, zeros

_FEWEST_PERIODS = 4
# In b log10(f / centre). Beyond it the weight is under 0.3% of the centre's.
_REACH = 3.0


@dataclass(frozen=True, eq=False)
class Smoother:
    """Centre c weighs the bins from `first[c]` on by `weights[offsets[c]:offsets[c + 1]]`, which
    zeros fill up to whole lanes."""

    frequency_hz: Floats
    first: Integers
    offsets: Integers
    weights: Floats

    def __call__(self, spectra: Floats) -> Floats:
        """(..., bin) float32 to (..., frequency)."""
        bins = spectra.shape[-1]
        rows = np.empty((spectra.size // bins, bins + LANES), np.float32)
        rows[:, :bins], rows[:, bins:] = spectra.reshape(-1, bins), 0
        smooth = np.empty((len(rows), len(self.first)))
        _weigh(rows, self.first, self.offsets, self.weights, smooth)
        return smooth.reshape(*spectra.shape[:-1], -1)


@lru_cache(maxsize=4)
def smoother(plan: Plan) -> Smoother:
    """Weights (sin x / x)⁴ with x = b log10(f / centre), which sum to 1 for each centre."""
    settings = plan.settings.hv
    lowest_hz = max(settings.min_frequency_hz, _FEWEST_PERIODS / plan.window_s)
    lowest_hz = min(lowest_hz, settings.max_frequency_hz / 1.01)
    frequency_hz = np.geomspace(lowest_hz, settings.max_frequency_hz, settings.frequency_count)
    centre = frequency_hz * plan.window_s
    reach = 10 ** (_REACH / settings.smoothing)
    # The two bins around a centre always count, so that no window is empty.
    first = np.maximum(np.minimum(np.ceil(centre / reach), np.floor(centre)), 1).astype(np.int64)
    last = np.maximum(np.floor(centre * reach), np.ceil(centre)).astype(np.int64)
    counts = np.minimum(last, plan.bin_count - 1) + 1 - first
    offsets = np.concatenate([[0], np.cumsum(counts)])
    bins = np.arange(offsets[-1]) + np.repeat(first - offsets[:-1], counts)
    x = settings.smoothing * np.log10(bins / np.repeat(centre, counts))
    weights = np.sinc(np.clip(x, -_REACH, _REACH) / np.pi) ** 4
    weights /= np.repeat(np.add.reduceat(weights, offsets[:-1]), counts)
    spaced = np.concatenate([[0], np.cumsum([whole(count) for count in counts])])
    padded = np.zeros(spaced[-1], np.float32)
    padded[np.arange(offsets[-1]) + np.repeat((spaced - offsets)[:-1], counts)] = weights
    return Smoother(frequency_hz, first, spaced, padded)


@kernel
def _weigh(
    rows: Floats, first: Integers, offsets: Integers, weights: Floats, smooth: Floats
) -> None:
    for row in span(0, len(rows)):
        for centre in span(0, len(first)):
            start, stop = offsets[centre], offsets[centre + unsigned(1)]
            sums = zeros()
            for at in range(start, stop, LANES):
                sums += load(weights, (at,)) * load(rows, (row, first[centre] + at - start))
            smooth[row, centre] = total(sums)
