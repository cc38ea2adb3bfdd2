"""`[mspac]`: the published ring estimator."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from groundhum.config.sections.base import Section

MAX_RINGS = 100


class MspacSettings(Section):
    rings_m: tuple[tuple[float, float], ...] | None = Field(
        None,
        min_length=1,
        max_length=MAX_RINGS,
        description="Inner and outer radius of each ring. Default: chosen from the co-array.",
    )
    rings_file: Path | None = Field(
        None, description="A Geopsy .rings file to read the rings from, in place of rings_m."
    )
    bandwidth: float | None = Field(
        None,
        ge=0.005,
        le=0.25,
        description="Half-width of each band (Köhler et al.: 0.1). Default: analysis.bandwidth.",
    )
    window_periods: float | None = Field(
        None,
        ge=5,
        le=200,
        description="Window length in periods (Köhler et al.: 40). Default: analysis.window_s.",
    )
    velocity_step_m_s: float | None = Field(
        None, ge=5, le=100, description="Step of the search (Köhler et al.: 10). Default: 3%."
    )
    alpha_step: float = Field(0.05, ge=0.01, le=0.5, description="Step of the search in α.")
    refine: bool = Field(
        True,
        description="Allow for incoherent noise, short windows and the pairs' true distances, and "
        "fit between the steps. false gives the plain grid search of Köhler et al.",
    )

    @model_validator(mode="after")
    def _rings_rise(self) -> Self:
        for inner, outer in self.rings_m or ():
            if not 0 <= inner <= outer or outer == 0:
                raise ValueError(
                    f"rings_m: [{inner:g}, {outer:g}] is not an inner and an outer radius in metres"
                )
        return self
