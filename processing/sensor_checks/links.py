"""The pairs and frequencies at which two stations must record nearly the same motion.

Which those are is read from the array itself, so the checks need no dispersion curve.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers
from groundhum.processing.spectra.cross import Coherency

#: No check speaks on fewer.
FEWEST_WINDOWS = 4
# Squared coherency at about a quarter wavelength, well before any phase can wrap.
_IN_PHASE = 0.25
_SPEEDS = 120
_LEAST_COHERENCE = 0.1
# Waves from several directions bend a pair's phase away from that of their mean direction by
# about this times (1 − coherence)^1.5; sensors and the ground under them add a few degrees.
_SKEW_RAD = 0.4
_FLOOR_RAD = math.radians(3)


@dataclass(frozen=True)
class Links:
    """One group's near pairs: each array has a row for each frequency and pair (i, j).

    `block` (link, channel, channel) is the coherency of i's channels with j's. `weight` is
    1 / variance of its phase, shared out so that links that repeat each other count once.
    """

    stations: int
    frequency: Integers
    i: Integers
    j: Integers
    block: Complexes
    samples: Floats
    weight: Floats

    def among(self, kept: Flags) -> "Links":
        """The links with a weight whose stations are both kept."""
        rows = kept[self.i] & kept[self.j] & (self.weight > 0)
        return Links(self.stations, *(getattr(self, part.name)[rows] for part in fields(self)[1:]))

    def by_station(self, values: Floats) -> Floats:
        """(station,) sums over the links at either end."""
        return np.bincount(np.append(self.i, self.j), np.tile(values, 2), self.stations) * 1.0

    def by_pair(self, values: Floats) -> Floats:
        """(station, station) sums over frequency, in the upper triangle."""
        size = self.stations
        return np.bincount(self.i * size + self.j, values, size * size).reshape(size, size) * 1.0

    def turned(self, frames: Floats) -> "Links":
        """With each station's channels multiplied by its matrix in (station, channel, channel)."""
        return replace(self, block=frames[self.i] @ self.block @ frames[self.j].mT)


def singled_out(weight: Floats) -> Floats:
    """(station,) from the pairs' symmetric weights: the evidence that a disagreement is this
    station's and not that of its closest partner."""
    total = weight.sum(axis=1)
    return total + total[weight.argmax(axis=1)] - 2 * weight.max(axis=1)


def own_blocks(coherency: Coherency, group: int) -> Complexes:
    """(frequency, station, channel, channel): each station's channels with themselves."""
    every = np.arange(coherency.power.shape[2])
    return pair_blocks(coherency, group, every, every)


def near_links(plan: Plan, coherency: Coherency, group: int) -> Links:
    """The links of the verticals (group 0) or of the horizontals (1)."""
    stations = len(plan.stations)
    order = np.argsort(plan.geometry.distances_m)
    i, j = plan.geometry.pairs[order].T
    block = pair_blocks(coherency, group, i, j)
    windows = coherency.windows[:, group * stations + i, group * stations + j]
    samples = windows * coherency.snapshots[:, None]
    size = np.sqrt(_sum_of_squares(np.abs(own_blocks(coherency, group))))
    scale = np.maximum(size[:, i] * size[:, j], 1e-6)

    chance = block.shape[-1] ** 2 / np.maximum(samples, 1)
    coherence = np.clip((_sum_of_squares(np.abs(block)) - chance) / scale, 1e-3, 1)
    measured = windows >= FEWEST_WINDOWS
    # Flipping or turning a sensor does not change the sum of squares.
    square = _sum_of_squares(block).real
    # A pair that has been a quarter period apart is only back in phase by a wrap.
    wrapped = np.logical_or.accumulate(measured & (square + 3 * chance < -_IN_PHASE * scale))
    votes = np.where((square > _IN_PHASE * scale) & ~wrapped, 1, -1) * measured
    votes[~(measured & (coherence > _IN_PHASE)).any(axis=1)] = 0
    distances = plan.geometry.distances_m[order]
    reach = _reach(plan.frequency_hz, distances, votes)
    f, pair = np.nonzero(measured & (distances <= reach[:, None]))

    block, samples, coherence = block[f, pair], samples[f, pair], coherence[f, pair]
    i, j = i[pair], j[pair]
    variance = (1 - coherence) / (2 * samples * coherence)
    variance += _SKEW_RAD**2 * (1 - coherence) ** 3 + _FLOOR_RAD**2
    weight = (coherence > _LEAST_COHERENCE) / variance
    ends = [f * stations + i, f * stations + j]
    degree = np.bincount(np.concatenate(ends))
    weight /= np.sqrt(degree[ends[0]] * degree[ends[1]]) * _band_overlap(plan)
    return Links(stations, f, i, j, block, samples, weight)


def _reach(frequency_hz: Floats, distances_m: Floats, votes: Integers) -> Floats:
    """(frequency,) the distance that best parts the pairs in phase (+1) from the others (−1).

    A few faulty stations hardly move it. It is a share of the wavelength, so reach times frequency
    may not rise with frequency: that keeps out pairs that are in phase again a wavelength on.
    """
    shortest = max(distances_m[0], 1e-3 * distances_m[-1]) * frequency_hz[0]
    speeds = np.geomspace(0.9 * shortest, distances_m[-1] * frequency_hz[-1], _SPEEDS)
    inside = np.searchsorted(distances_m, speeds / frequency_hz[:, None], side="right")
    tally = np.take_along_axis(np.pad(np.cumsum(votes, axis=1), ((0, 0), (1, 0))), inside, axis=1)
    best = tally.copy()
    for f in range(len(best) - 2, -1, -1):
        best[f] += np.maximum.accumulate(best[f + 1])
    reach_m, last = np.full(len(best), -1.0), _SPEEDS - 1
    for f in range(len(best)):
        # Of equals the largest, so that a band without signal does not hold back those above it.
        last -= int(best[f, last::-1].argmax())
        if tally[f, last] > 0:
            reach_m[f] = speeds[last] / frequency_hz[f]
    return reach_m


def pair_blocks(coherency: Coherency, group: int, i: Integers, j: Integers) -> Complexes:
    """(frequency, pair, channel, channel): the group's channels of each i with those of its j."""
    stations = coherency.power.shape[2]
    rows = stations * np.array([1, 2] if group else [0])
    return coherency.matrix[:, i[:, None, None] + rows[:, None], j[:, None, None] + rows]


def _sum_of_squares(blocks: np.ndarray) -> np.ndarray:
    return np.einsum("...ab,...ab->...", blocks, blocks)


def _band_overlap(plan: Plan) -> float:
    """How many bands share a frequency."""
    step = math.log(plan.frequency_hz[1] / plan.frequency_hz[0])
    return max(2 * plan.settings.analysis.bandwidth / step, 1)
