"""Evidence from several frequency bands, judged by how far the bands agree."""

import math
from collections.abc import Sequence

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers

#: Fewer give no scatter to judge by.
FEWEST_BANDS = 5
#: The `score` from which the bands count as agreed.
SIGNIFICANCE = 3.0


def spread_out(bands: Sequence[int] | Integers, most: int) -> Integers:
    """An even choice, since neighbours repeat each other."""
    return np.array(bands)[np.unique(np.linspace(0, len(bands) - 1, most).round().astype(int))]


def score(values: Floats) -> float:
    """The mean of one value for each band, in its own deviations."""
    return float(values.mean() * math.sqrt(len(values)) / (values.std(ddof=1) + 1e-9))
