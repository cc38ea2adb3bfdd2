"""`[hv]`: horizontal-to-vertical spectral ratios."""

from typing import Literal, Self

from pydantic import Field, model_validator

from groundhum.config.sections.base import Section


class HvSettings(Section):
    min_frequency_hz: float = Field(
        0.2, ge=0.02, le=200, description="Lowest frequency, if the window holds 4 periods of it."
    )
    max_frequency_hz: float = Field(40, ge=0.5, le=400, description="Highest frequency.")
    frequency_count: int = Field(256, ge=16, le=4096, description="Log-spaced frequencies.")
    smoothing: float = Field(
        40, ge=10, le=200, description="Konno-Ohmachi constant b. Larger is less smooth."
    )
    horizontals: Literal["quadratic", "geometric", "arithmetic", "total", "maximum"] = Field(
        "quadratic",
        description="How north and east are combined: a quadratic (Geopsy's squared average), "
        "geometric or arithmetic mean, their total energy, or their maximum.",
    )
    peak_range_hz: tuple[float, float] | None = Field(
        None, description="Where to look for the peak. Default: the whole curve."
    )
    reject_peaks_sigma: float | None = Field(
        None,
        ge=1,
        le=5,
        description="Leave windows whose peak is this many standard deviations off out of the "
        "f0 statistics (Cox et al.: 2). Default: keep them.",
    )

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        if self.min_frequency_hz >= self.max_frequency_hz:
            raise ValueError("max_frequency_hz must be above min_frequency_hz")
        if self.peak_range_hz:
            low, high = self.peak_range_hz
            if not max(low, self.min_frequency_hz) < min(high, self.max_frequency_hz):
                raise ValueError(
                    "peak_range_hz must rise, and overlap min_frequency_hz to max_frequency_hz"
                )
        return self
