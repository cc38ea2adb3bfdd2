"""Horizontally layered ground."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundhum.processing.numerics.arrays import Floats, axes


@dataclass(frozen=True)
class LayeredModel:
    """Uniform layers from the surface down. The last is the half-space, of thickness 0.

    A search stacks its models along a further, leading axis.
    """

    thickness_m: Floats = axes("layer", units="m")
    vp_m_s: Floats = axes("layer", units="m/s")
    vs_m_s: Floats = axes("layer", units="m/s")
    density_kg_m3: Floats = axes("layer", units="kg/m3")

    @property
    def columns(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.thickness_m, self.vp_m_s, self.vs_m_s, self.density_kg_m3

    @property
    def top_m(self) -> Floats:
        return np.cumsum(self.thickness_m, axis=-1) - self.thickness_m

    def pick(self, index: Any) -> "LayeredModel":
        """One model of a stack, or a smaller stack."""
        return LayeredModel(*(column[index] for column in self.columns))

    def down_to(self, depth_m: float) -> "LayeredModel":
        """The layer at that depth becomes the half-space, and stands for all those below it."""
        last = np.sum(self.top_m <= depth_m, axis=-1, keepdims=True) - 1
        number = np.arange(self.vs_m_s.shape[-1])
        kept = (np.take_along_axis(c, np.minimum(number, last), -1) for c in self.columns[1:])
        return LayeredModel(np.where(number < last, self.thickness_m, 0.0), *kept)

    def vs_at(self, depth_m: Floats) -> Floats:
        """`depth_m` is the same for every model of a stack, or has a row for each."""
        layer = np.sum(self.top_m[..., None, :] <= depth_m[..., None], axis=-1) - 1
        return np.take_along_axis(self.vs_m_s, layer, axis=-1)

    def average_vs(self, depth_m: float = 30.0) -> Any:
        """Depth over the shear wave's travel time from there: Vs30 by default."""
        crossed_m = np.diff(np.minimum(self.top_m, depth_m), append=depth_m)
        return depth_m / np.sum(crossed_m / self.vs_m_s, axis=-1)


def layered(rows: Sequence[Sequence[float]] | Floats) -> LayeredModel:
    """A model from rows of thickness, Vp, Vs and density."""
    thickness_m, vp_m_s, vs_m_s, density = np.array(rows, dtype=np.float64).T.copy()
    thickness_m[-1] = 0
    return LayeredModel(thickness_m, vp_m_s, vs_m_s, density)


def power_law(edges_m: Floats, exponent: Floats | float) -> Floats:
    """Velocities of the layers between `edges_m` that keep the travel times of z^x, for x < 1."""
    time = edges_m ** (1 - exponent) / (1 - exponent)
    return np.diff(edges_m) / np.diff(time)
