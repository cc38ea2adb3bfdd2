"""What ordinary ground looks like before any data, and the coordinates in which it is searched.

A point is: five logarithms that describe the sources (`mode_powers`), two for Vp/Vs of dry ground
at the top and below it, ln depth of the water table, ln Vs of the n layers and the half-space, and
ln depth of the n interfaces. The prior is Gaussian in these, with each Vs tied to the one above.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.limits import source_distance
from groundhum.processing.inversion.mode_powers import DISTANCE, NEARNESS
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.jit import kernel

SOURCES, SHARED = 5, 8

# Medians, and standard deviations of the logarithm. Distances are in `source_distance`s.
#   r₀         1.5: from the array's edge to ten times as far
#   lateral    0.4: traffic pushes mostly down
#   overtones  1: from a tenth to ten times what sources at the surface give
#   scatter    0.3
#   κ          0.25: at two standard deviations, from no effect to sources at the array's edge
#   Vp/Vs − √2 at the top, for 1.7 to 2.7 at two standard deviations, and below it
_MEDIANS = (1.5, 0.4, 1.0, 0.3, 0.25, 0.6, 0.5)
_SPREADS = (1.0, 1.0, 1.2, 0.5, 1.1, 0.4, 0.4)
# Of the logarithms. Higher modes a hundred times too strong could pass any wave off as one.
_HIGHEST = np.log([1e5, 100, 10, 3, 10])
# The water table is mostly in the top 30 m, and one far down is as good as none.
_WATER_TABLE_M, _WATER_TABLE_SPREAD = 8.0, 1.3
_WATER_M_S = 1500.0
# From a layer to the next, ln Vs rises by this on average. Two deviations reach from a third of the
# velocity above to six times it: from clay under a crust to rock under soil.
_RISE, _RISE_SPREAD = 0.35, 0.7
_TOP_SPREAD = 0.7
# A half-space slower than a buried layer leaks every mode, and is held to about this in ln Vs.
_LEAK_SPREAD = 0.15
_VS_M_S = (25.0, 4000.0)
# By the usual rule Qs is about a tenth of Vs in m/s. It acts only with r₀, which is free.
_Q_PER_M_S, _Q_RANGE = 0.12, (15.0, 100.0)


@dataclass(frozen=True)
class Prior:
    """`depth_m` are the depths that the data can feel, which hold most interfaces.

    `top_m_s` is the median Vs at the surface, and `band_hz` holds the waves that were measured.
    `last_rise` is that of ln Vs into the half-space, with its standard deviation.
    """

    top_m_s: float
    depth_m: tuple[float, float]
    aperture_m: float
    band_hz: tuple[float, float]
    last_rise: tuple[float, float] = _RISE, _RISE_SPREAD

    @property
    def depth_spread(self) -> float:
        """That of an even distribution over `depth_m`, in ln."""
        return max(math.log(self.depth_m[1] / self.depth_m[0]) / math.sqrt(12), 0.7)

    def centre(self, layers: int) -> Floats:
        medians = np.log([*_MEDIANS, _WATER_TABLE_M])
        medians[DISTANCE] += math.log(source_distance(self.aperture_m))
        medians[NEARNESS] -= math.log(source_distance(self.aperture_m))
        vs = math.log(self.top_m_s) + _RISE * np.arange(layers + 1)
        vs[-1] += self.last_rise[0] - _RISE
        return np.concatenate([medians, vs, np.full(layers, np.log(self.depth_m).mean())])

    def spreads(self, layers: int) -> Floats:
        rises = [*[_RISE_SPREAD] * (layers - 1), self.last_rise[1]]
        depths = [self.depth_spread] * layers
        return np.array([*_SPREADS, _WATER_TABLE_SPREAD, _TOP_SPREAD, *rises, *depths])


def layer_count(points: Floats) -> int:
    return (points.shape[-1] - SHARED - 1) // 2


def split(point: Floats) -> tuple[Floats, Floats, Floats]:
    """The shared coordinates, ln Vs, and ln depths in order."""
    end = SHARED + layer_count(point) + 1
    return point[:SHARED], point[SHARED:end], np.sort(point[end:])


def padded(points: Sequence[Floats]) -> Floats:
    """Points of any numbers of layers as the rows of one array."""
    rows = np.full((len(points), max(map(len, points))), np.nan)
    for row, point in zip(rows, points, strict=True):
        row[: len(point)] = point
    return rows


def unpadded(rows: Floats) -> list[Floats]:
    return [row[np.isfinite(row)] for row in rows]


def stacked(rows: Floats) -> Floats:
    """`ground_of` padded points. Models with fewer layers repeat their half-space."""
    sizes = np.isfinite(rows).sum(axis=1)
    models = np.empty((len(rows), 5, (sizes.max() - SHARED + 1) // 2))
    for size in np.unique(sizes):
        own = ground_of(rows[sizes == size, :size])
        models[sizes == size] = own[:, :, np.minimum(range(models.shape[2]), own.shape[2] - 1)]
    return models


def sources_of(points: Floats) -> Floats:
    return np.exp(np.minimum(np.maximum(points[:, :SOURCES], -12), _HIGHEST))


@kernel
def standardised(points: Floats, centre: Floats, spreads: Floats) -> Floats:
    """(point, dimension + 1), whose squares sum to −2 ln prior."""
    size = points.shape[1]
    rock = SHARED + (size - SHARED - 1) // 2
    out = np.zeros((len(points), size + 1))
    for p in range(len(points)):
        for i in range(size):
            away = points[p, i] - centre[i]
            if SHARED < i <= rock:
                away -= points[p, i - 1] - centre[i - 1]
                out[p, size] = max(out[p, size], (points[p, i] - points[p, rock]) / _LEAK_SPREAD)
            out[p, i] = away / spreads[i]
    return out


@kernel
def ground_of(points: Floats) -> Floats:
    """(point, 5, layer) as `period_equation` takes them."""
    layers = (points.shape[1] - SHARED - 1) // 2
    models, edges = np.empty((len(points), 5, layers + 1)), np.zeros(layers + 2)
    for p in range(len(points)):
        for i in range(1, layers + 1):
            edges[i] = math.exp(points[p, SHARED + layers + i])
            for j in range(i, 1, -1):
                if edges[j] < edges[j - 1]:
                    edges[j], edges[j - 1] = edges[j - 1], edges[j]
        edges[-1] = 2 * edges[-2]
        water_m = math.exp(points[p, SHARED - 1])
        for i in range(layers + 1):
            vs = min(max(math.exp(points[p, SHARED + i]), _VS_M_S[0]), _VS_M_S[1])
            dry = vs * (math.sqrt(2) + math.exp(points[p, SOURCES + min(i, 1)]))
            thickness = max(edges[i + 1] - edges[i], 1e-3)
            wet = min(max((edges[i + 1] - water_m) / thickness, 0.0), 1.0)
            models[p, 0, i] = thickness if i < layers else 0.0
            # A layer that holds the water table keeps its P-wave travel time.
            models[p, 1, i] = 1 / ((1 - wet) / dry + wet / max(dry, _WATER_M_S))
            models[p, 2, i] = vs
            models[p, 3, i] = min(max(1750 + 310 * math.log(vs / 150), 1650.0), 2700.0)
            models[p, 4, i] = 1 / min(max(_Q_PER_M_S * vs, _Q_RANGE[0]), _Q_RANGE[1])
    return models
