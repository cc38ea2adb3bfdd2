"""Families of models. Each maps points of a unit cube, uniform under the prior, to models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from groundhum.config.sections.inversion import InversionSettings, LayerRanges
from groundhum.processing.inversion.observations import Observations
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel, power_law

_SUBLAYERS = 5
# No layer is faster than four times the fastest point, kept within these speeds of rock.
_FASTEST_M_S = (2000.0, 4000.0)
_WATER_M_S = 1500.0
_DRY_RATIO = (1.6, 3.0)
_GREATEST_EXPONENT = 0.5
_GRADED_COUNTS = (2, 3)

# Quantiles of the ratio of a layer's Vs to that above it: mostly small rises, some reversals.
_SOIL_QUANTILES = (0.0, 0.06, 0.2, 0.65, 0.88, 1.0)
_SOIL_STEPS = np.log((0.33, 0.75, 1.0, 1.6, 2.7, 7.0))
# The half-space is measured against the fastest layer, or the modes would leak into it.
_ROCK_QUANTILES = (0.0, 0.4, 0.8, 1.0)
_ROCK_STEPS = np.log((1.02, 1.6, 3.5, 9.0))


class Family(Protocol):
    @property
    def dimensions(self) -> int: ...

    def models(self, points: Floats) -> LayeredModel:
        """A stack of models from (model, dimension)."""


@dataclass(frozen=True)
class Automatic:
    """`layers` over a half-space; if `graded`, Vs in the deepest follows a power law.

    Interfaces lie anywhere in log depth. Vp/Vs runs from one value at the top to another in the
    rock, but Vp is at least that of water below a water table, which may be absent.
    """

    layers: int
    graded: bool
    depth_m: tuple[float, float]
    top_vs_m_s: tuple[float, float]
    fastest_m_s: float

    @property
    def dimensions(self) -> int:
        return 2 * self.layers + 4 + self.graded

    def models(self, points: Floats) -> LayeredModel:
        n = self.layers
        # The order statistics of n uniform numbers, so that no two points give one model.
        sorted_ = 1 - np.cumprod((1 - points[:, :n]) ** (1 / np.arange(n, 0, -1)), axis=1)
        edges_m = np.column_stack([np.zeros(len(points)), _between(self.depth_m, sorted_)])
        steps = np.interp(points[:, n : 2 * n], _SOIL_QUANTILES, _SOIL_STEPS)
        steps[:, 0] = np.log(_between(self.top_vs_m_s, points[:, n]))
        vs, thickness_m = np.exp(np.cumsum(steps, axis=1)), np.diff(edges_m)
        rank = np.arange(n + 1)
        if self.graded:
            parts_m, growth = _graded(
                edges_m[:, -2], edges_m[:, -1], _GREATEST_EXPONENT * points[:, -1]
            )
            thickness_m = np.hstack([thickness_m[:, :-1], parts_m])
            vs = np.hstack([vs[:, :-1], vs[:, -1:] * growth])
            rank = np.repeat(rank, np.where(rank == n - 1, _SUBLAYERS, 1))
        vs = np.minimum(vs, 0.98 * self.fastest_m_s)
        room = np.interp(np.log(self.fastest_m_s / vs.max(axis=1)), _ROCK_STEPS, _ROCK_QUANTILES)
        rise = np.interp(room * points[:, 2 * n], _ROCK_QUANTILES, _ROCK_STEPS)
        vs = np.column_stack([vs, vs.max(axis=1) * np.exp(rise)])

        top, bottom, water = points[:, 2 * n + 1 : 2 * n + 4].T[:, :, None]
        dry = vs * _between(_DRY_RATIO, top + (0.7 * bottom - top) * rank / n)
        wet = np.clip(rank + 1 - water * (n + 2), 0, 1)
        vp = dry * np.maximum(_WATER_M_S / dry, 1) ** wet
        return LayeredModel(np.column_stack([thickness_m, np.zeros(len(vs))]), vp, vs, _density(vs))


@dataclass(frozen=True)
class Given:
    """The user's own layers: for each, Vs and Vp/Vs, and thickness and exponent if it has them."""

    layers: Sequence[LayerRanges]

    @property
    def dimensions(self) -> int:
        return sum(2 + bool(layer.thickness_m) + bool(layer.exponent) for layer in self.layers)

    def models(self, points: Floats) -> LayeredModel:
        axis = iter(points.T)
        top_m = np.zeros(len(points))
        parts = []
        for layer in self.layers:
            vs = _between(layer.vs_m_s, next(axis))[:, None]
            ratio = _between(layer.vp_over_vs, next(axis))[:, None]
            whole_m = _between(layer.thickness_m, next(axis)) if layer.thickness_m else 0 * top_m
            thickness_m = whole_m[:, None]
            if layer.exponent:
                exponent = np.interp(next(axis), (0, 1), layer.exponent)
                thickness_m, growth = _graded(top_m, top_m + whole_m, exponent)
                vs = vs * growth
            density = np.full(vs.shape, layer.density_kg_m3 or _density(vs))
            parts.append((thickness_m, vs * ratio, vs, density))
            top_m = top_m + whole_m
        return LayeredModel(*(np.hstack(column) for column in zip(*parts, strict=True)))


def families(observations: Observations, settings: InversionSettings) -> list[Family]:
    """The user's layers, or ranges that follow from the measured wavelengths."""
    if settings.layers:
        return [Given(settings.layers)]
    wavelength_m, velocity = observations.wavelength_m, observations.fundamental("velocity_m_s")
    # Interfaces may lie above and below what the data resolve, so that the ensemble shows it.
    depth_m = _rounded(wavelength_m.min() / 6, max(reach_m(observations, settings) * 1.4, 40))
    top_vs = _rounded(0.5 * velocity.min(), 1.3 * velocity[wavelength_m.argmin()])
    fastest = _rounded(1, max(np.clip(4 * velocity.max(), *_FASTEST_M_S), 1.2 * velocity.max()))[1]
    counts = sorted(set(settings.layer_counts))
    shapes = [(n, False) for n in counts] + [(n, True) for n in counts if n in _GRADED_COUNTS]
    return [Automatic(count, graded, depth_m, top_vs, fastest) for count, graded in shapes]


def reach_m(observations: Observations, settings: InversionSettings) -> float:
    """The greatest depth that the data can feel: half the longest wavelength.

    A fitted H/V peak reaches the base of a resonating layer as fast as the fastest point.
    """
    reach = max(np.max(b.velocity_m_s / b.frequency_hz) for b in observations.branches) / 2
    if settings.hv_peak and observations.peak_hz > 0:
        fastest = observations.fundamental("velocity_m_s").max()
        reach = max(reach, 1.5 * fastest / (4 * observations.peak_hz))
    return float(reach)


def _rounded(low: float, high: float) -> tuple[float, float]:
    """Outwards to thirds of an octave: ranges then stay put while a live curve wavers."""
    return 2 ** (np.floor(3 * np.log2(low)) / 3), 2 ** (np.ceil(3 * np.log2(high)) / 3)


def _between(bounds: tuple[float, float], share: Floats) -> Floats:
    return bounds[0] * (bounds[1] / bounds[0]) ** share


def _graded(top_m: Floats, bottom_m: Floats, exponent: Floats) -> tuple[Floats, Floats]:
    """Sublayers of a power law: thicknesses, and Vs relative to the top (to 1 m at the surface)."""
    share = np.linspace(0, 1, _SUBLAYERS + 1) ** 2
    edges_m = top_m[:, None] + np.maximum(bottom_m - top_m, 1e-3)[:, None] * share
    unit_m = np.where(top_m > 0, top_m, 1)[:, None]
    return np.diff(edges_m), power_law(edges_m / unit_m, exponent[:, None])


def _density(vs_m_s: Floats) -> Floats:
    """From 1750 kg/m³ in soft soil to 2700 in hard rock. The curves barely feel it."""
    return np.clip(1750 + 310 * np.log(vs_m_s / 150), 1650, 2700)
