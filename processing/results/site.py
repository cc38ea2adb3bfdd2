"""The ground under the array: what the inversion finds."""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats, Integers, axes
from groundhum.processing.results.layered_model import LayeredModel


@dataclass(frozen=True)
class Quantity:
    """The ensemble's median and its 90% interval.

    Where the data do not constrain it, all three are NaN and `reason` says why.
    """

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    reason: str = ""

    @property
    def known(self) -> bool:
        return not math.isnan(self.value)


@dataclass(frozen=True)
class Profile:
    """The 5th, 50th and 95th percentile of Vs, down to the depth that the data reach."""

    depth_m: Floats = axes("depth", units="m")
    low_m_s: Floats = axes("depth", units="m/s")
    median_m_s: Floats = axes("depth", units="m/s")
    high_m_s: Floats = axes("depth", units="m/s")


@dataclass(frozen=True)
class Transfer:
    """The same percentiles of SH amplification, relative to outcropping rock."""

    frequency_hz: Floats = axes("frequency", units="Hz")
    low: Floats = axes("frequency")
    median: Floats = axes("frequency")
    high: Floats = axes("frequency")


@dataclass(frozen=True)
class Branch:
    """Measured phase velocities of one mode (0 is the fundamental) of "rayleigh" or "love"."""

    wave: str
    mode: int
    frequency_hz: Floats = axes("frequency", units="Hz")
    velocity_m_s: Floats = axes("frequency", units="m/s")
    std_m_s: Floats = axes("frequency", units="m/s")


@dataclass(frozen=True)
class Fit:
    """The points that were inverted, the best model's curve, and 90% of the ensemble's."""

    measured: Branch = axes()
    best_m_s: Floats = axes("frequency", units="m/s")
    low_m_s: Floats = axes("frequency", units="m/s")
    high_m_s: Floats = axes("frequency", units="m/s")


@dataclass(frozen=True)
class Ensemble:
    """Equally likely models. Those with fewer layers repeat their half-space, with thickness 0.

    `family` and `coordinates` place each in the search, so that the next one can start from it.
    """

    thickness_m: Floats = axes("model", "layer", units="m")
    vp_m_s: Floats = axes("model", "layer", units="m/s")
    vs_m_s: Floats = axes("model", "layer", units="m/s")
    density_kg_m3: Floats = axes("model", "layer", units="kg/m3")
    misfit: Floats = axes("model")
    family: Integers = axes("model")
    coordinates: Floats = axes("model", "parameter")

    @property
    def models(self) -> LayeredModel:
        """All of them as one stack."""
        return LayeredModel(self.thickness_m, self.vp_m_s, self.vs_m_s, self.density_kg_m3)

    def model(self, index: int) -> LayeredModel:
        return self.models.pick((index, slice(np.count_nonzero(self.thickness_m[index]) + 1)))


@dataclass(frozen=True)
class CombinedSearch:
    """The misfits of Scherbaum et al. (2003) over their grid; NaN where one cannot be had."""

    v0_m_s: Floats = axes("v0", units="m/s")
    exponent: Floats = axes("exponent")
    thickness_m: Floats = axes("thickness", units="m")
    r_c: Floats = axes("v0", "exponent", "thickness")
    r_ell: Floats = axes("v0", "exponent", "thickness")
    r_ellmax: Floats = axes("v0", "exponent", "thickness")
    r_ellmin: Floats = axes("v0", "exponent", "thickness")
    r_ellextr: Floats = axes("v0", "exponent", "thickness")
    accepted: Flags = axes("v0", "exponent", "thickness")


@dataclass(frozen=True)
class Site:
    """An inversion's result. With too few valid points it has no models, and `notes` says so.

    `misfit` is the best model's RMS relative difference from the points. Below `max_depth_m` the
    data say nothing. A class is "" without a Vs30, and such as "C/B" where the interval spans two,
    the median's first. `contrast_depth_m` is the depth of the main rise in velocity;
    `resonance_hz` and `amplification` are the first peak of the SH transfer function, and
    `transfer` is None where that is not known. `combined` is set by the combined method only.
    """

    vs30_m_s: Quantity
    contrast_depth_m: Quantity
    resonance_hz: Quantity
    amplification: Quantity
    ec8_class: str = ""
    nehrp_class: str = ""
    max_depth_m: float = math.nan
    misfit: float = math.nan
    models_tried: int = 0
    notes: tuple[str, ...] = ()
    best: LayeredModel | None = None
    profile: Profile | None = None
    transfer: Transfer | None = None
    fits: tuple[Fit, ...] = ()
    ensemble: Ensemble | None = None
    combined: CombinedSearch | None = None
    asce7_22_class: str = ""
