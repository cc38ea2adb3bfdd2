"""`[inversion]`: from curves to a shear-velocity profile."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from groundhum.config.sections.base import Section

MAX_LAYERS = 12

Misfit = Literal["r_c", "r_ell", "r_ellmax", "r_ellmin", "r_ellextr"]


def _rising(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("a range is [least, greatest]")
    return bounds


_Thickness = Annotated[float, Field(ge=0.1, le=20000)]
_Velocity = Annotated[float, Field(ge=20, le=5000)]
_Ratio = Annotated[float, Field(ge=1.42, le=20)]
_Exponent = Annotated[float, Field(ge=0, le=0.8)]
Thicknesses = Annotated[tuple[_Thickness, _Thickness], AfterValidator(_rising)]
Velocities = Annotated[tuple[_Velocity, _Velocity], AfterValidator(_rising)]
Ratios = Annotated[tuple[_Ratio, _Ratio], AfterValidator(_rising)]
Exponents = Annotated[tuple[_Exponent, _Exponent], AfterValidator(_rising)]


class LayerRanges(Section):
    thickness_m: Thicknesses | None = Field(
        None, description="Least and greatest thickness. The last layer, the half-space, has none."
    )
    vs_m_s: Velocities = Field(description="Least and greatest Vs at the top of the layer.")
    vp_over_vs: Ratios = Field((1.6, 8.0), description="Least and greatest Vp/Vs.")
    exponent: Exponents | None = Field(
        None, description="Makes Vs grow as depth to a power in this range. Default: uniform."
    )
    density_kg_m3: float | None = Field(
        None, ge=1000, le=3500, description="Density. Default: from Vs."
    )


class CombinedSettings(Section):
    v0_m_s: Velocities | None = Field(
        None, description="Range of Vs at 1 m depth. Default: from the slowest point."
    )
    exponent: Exponents | None = Field(
        None, description="Range of x in Vs = v0 z^x. Default: within 0 to 0.4."
    )
    thickness_m: Thicknesses | None = Field(
        None, description="Range of the sediments' thickness. Default: from the wavelengths."
    )
    steps: int = Field(
        27,
        ge=3,
        le=60,
        description="Thicknesses tried; v0 has three times as many values, the exponent a third.",
    )
    thresholds: dict[Misfit, Annotated[float, Field(gt=0)]] = Field(
        {"r_c": 1.0, "r_ellmax": 1.0},
        min_length=1,
        description="Greatest accepted r_c, r_ell, r_ellmax, r_ellmin or r_ellextr.",
    )


class InversionSettings(Section):
    enabled: bool = Field(True, description="Invert periodically in the daemon.")
    interval_s: float = Field(1800, ge=10, description="Data time between the daemon's inversions.")
    method: Literal["ensemble", "neighbourhood", "combined"] = Field(
        "ensemble",
        description="ensemble fits the coherencies with every mode, or a curve file; neighbourhood "
        "(Sambridge 1999) and combined (Scherbaum et al. 2003) fit the valid points.",
    )
    waves: Literal["joint", "rayleigh", "love"] = Field(
        "joint", description="The curves to invert: joint, rayleigh or love."
    )
    hv_peak: bool = Field(
        False, description="Also fit the H/V peak, as the peak of the Rayleigh ellipticity."
    )
    higher_modes: bool = Field(
        False, description="Where points are fitted, also fit those of higher modes."
    )
    systematic_error: float = Field(
        0.02, ge=0.001, le=0.3, description="Relative error that neighbouring points share."
    )
    models: int = Field(120_000, ge=2000, le=5_000_000, description="Models tried in a search.")
    seed: int = Field(0, ge=0, description="Seed of the search.")
    quality_factor: float = Field(
        15, ge=2, le=1000, description="Qs above the half-space, for the amplification."
    )
    layer_counts: tuple[Annotated[int, Field(ge=1, le=MAX_LAYERS)], ...] = Field(
        (1, 2, 3, 4, 5),
        min_length=1,
        max_length=MAX_LAYERS,
        description="Numbers of layers over the half-space. Unset, the ensemble tries up to 8.",
    )
    layers: tuple[LayerRanges, ...] = Field(
        (),
        max_length=MAX_LAYERS + 1,
        description="Your own layers from the top, in place of the automatic ranges.",
    )
    combined: CombinedSettings = Field(
        default_factory=CombinedSettings, description="The combined method's grid and thresholds."
    )

    @model_validator(mode="after")
    def _layers_end_in_a_half_space(self) -> Self:
        if not self.layers:
            return self
        *soil, rock = self.layers
        if not soil or any(layer.thickness_m is None for layer in soil):
            raise ValueError("layers: give at least one with thickness_m, then the half-space")
        if rock.thickness_m or rock.exponent:
            raise ValueError("layers: the last is the half-space, with no thickness_m or exponent")
        return self
