"""`[analysis]`: band, windows and the wanted precision."""

from typing import Literal, Self

from pydantic import Field, model_validator

from groundhum.config.sections.base import Section


class AnalysisSettings(Section):
    min_frequency_hz: float | None = Field(
        None, ge=0.02, le=400, description="Lowest frequency. Default: from the aperture."
    )
    max_frequency_hz: float | None = Field(
        None, ge=0.02, le=400, description="Highest frequency. Default: from the least spacing."
    )
    frequency_count: int | None = Field(
        None, ge=2, le=400, description="Log-spaced frequencies. Default: 14 an octave."
    )
    bandwidth: float = Field(
        0.04, ge=0.005, le=0.25, description="Half-width of each band, as a share of its centre."
    )
    window_s: float | None = Field(
        None, ge=2, le=1200, description="Window length. Default: 30 to 120 s, by the band."
    )
    overlap: float = Field(0.5, ge=0, le=0.75, description="Share of a window in the next one.")
    taper: Literal["hann", "tukey"] = Field(
        "hann", description="hann, or tukey: a cosine over 5% at each end, as in Geopsy."
    )
    min_velocity_m_s: float = Field(60, ge=10, le=5000, description="Slowest velocity searched.")
    max_velocity_m_s: float = Field(4000, ge=50, le=10000, description="Fastest velocity searched.")
    precision: float = Field(
        0.03, gt=0, le=0.5, description="Relative standard deviation that counts as converged."
    )
    reject_transients: bool = Field(
        True, description="Leave a station out of windows in which it is disturbed or settling."
    )
    reject_flagged: bool = Field(
        True,
        description="Leave a station out of windows that its digitiser flags for calibration, "
        "clipping or a questionable time.",
    )

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        if self.min_velocity_m_s * 1.5 > self.max_velocity_m_s:
            raise ValueError("max_velocity_m_s must be at least 1.5 times min_velocity_m_s")
        low, high = self.min_frequency_hz, self.max_frequency_hz
        if low is not None and high is not None and low >= high:
            raise ValueError("max_frequency_hz must be above min_frequency_hz")
        return self
