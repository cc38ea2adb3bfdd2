"""`[array]`: where the stations are and which channels to use."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from groundhum.config.channel_codes import check_pattern
from groundhum.config.sections.base import Section


class ArraySettings(Section):
    name: str = Field("", max_length=200, description="The site's name, for titles and reports.")
    stations: Path | None = Field(
        None, description="The station file: text, CSV, xlsx or StationXML."
    )
    coordinates: Literal["auto", "metres", "feet", "degrees"] = Field(
        "auto", description="Unit of the station positions, where their file does not say."
    )
    rotation_deg: float = Field(
        0,
        ge=-360,
        le=360,
        description="How far all sensors are turned clockwise from the station file's north. "
        "Each station's own correction adds to it.",
    )
    network: str = Field(
        "",
        pattern=r"^[A-Za-z0-9]{0,8}$",
        description="Network code of stations that the station file names without one.",
    )
    channels: tuple[str, ...] = Field(
        (),
        description='Channels to use, best first: "HH?", "00.HH?" or "UT.STN11.00.HH?". '
        "Default: each station's fastest three-component seismometer.",
    )

    @field_validator("channels", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @field_validator("channels")
    @classmethod
    def _patterns(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(check_pattern(pattern) for pattern in patterns)
