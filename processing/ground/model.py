"""Horizontally layered ground."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.processing.arrays import Floats, axes


@dataclass(frozen=True)
class LayeredModel:
    """Uniform layers from the surface down. The last is the half-space, of thickness 0."""

    thickness_m: Floats = axes("layer", units="m")
    vp_m_s: Floats = axes("layer", units="m/s")
    vs_m_s: Floats = axes("layer", units="m/s")
    density_kg_m3: Floats = axes("layer", units="kg/m3")

    @property
    def top_m(self) -> Floats:
        return np.cumsum(self.thickness_m) - self.thickness_m

    def vs_at(self, depth_m: Floats) -> Floats:
        return self.vs_m_s[np.searchsorted(self.top_m, depth_m, side="right") - 1]

    def average_vs(self, depth_m: float = 30.0) -> float:
        """Depth over the shear wave's travel time from there: Vs30 by default."""
        crossed_m = np.diff(np.minimum(self.top_m, depth_m), append=depth_m)
        return depth_m / float(np.sum(crossed_m / self.vs_m_s))


def layered(rows: Sequence[Sequence[float]] | Floats) -> LayeredModel:
    """A model from rows of thickness, Vp, Vs and density."""
    thickness_m, vp_m_s, vs_m_s, density = np.array(rows, dtype=np.float64).T.copy()
    thickness_m[-1] = 0
    return LayeredModel(thickness_m, vp_m_s, vs_m_s, density)


def power_law(edges_m: Floats, at_one_metre: float, exponent: float) -> Floats:
    """Velocities of the layers between `edges_m` that keep the travel times of v₀ z^x, x < 1."""
    time_s = edges_m ** (1 - exponent) / (at_one_metre * (1 - exponent))
    return np.diff(edges_m) / np.diff(time_s)


def graded_edges(top_m: float, bottom_m: float, count: int) -> Floats:
    """Edges of `count` layers that thicken downwards, as the gradient of a power law weakens."""
    return np.linspace(np.sqrt(top_m), np.sqrt(bottom_m), count + 1) ** 2
