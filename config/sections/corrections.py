"""`[corrections."NET.STA"]`: what a finding tells the operator to set."""

from typing import Literal

from pydantic import Field

from groundhum.config.sections.base import Section


class Correction(Section):
    flip: tuple[Literal["Z", "N", "E"], ...] = Field(
        (), description="Components with reversed polarity. Applied before the rotation."
    )
    rotation_deg: float = Field(
        0, ge=-360, le=360, description="How far the sensor is turned clockwise, seen from above."
    )
    clock_offset_s: float = Field(
        0, ge=-2, le=2, description="How far the station's time stamps are ahead of true time."
    )
    gain: float | tuple[float, float, float] = Field(
        1, description="How many times too large the samples are: one number, or Z, N and E."
    )
    exclude: bool = Field(False, description="Record the station but leave it out of the analysis.")
