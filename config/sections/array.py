"""`[array]`: where the stations are and which channels to use."""

import re
from datetime import date, datetime
from pathlib import Path

from pydantic import Field, field_validator

from groundhum.config.channel_codes import check_pattern
from groundhum.config.errors import GroundhumError
from groundhum.config.sections.base import Section, one_or_many
from groundhum.config.times import parse_datetime, to_ns


class ArraySettings(Section):
    name: str = Field("", max_length=200, description="The site's name, for titles and reports.")
    stations: Path | None = Field(
        None, description="The station file: text, CSV, xlsx, GPX, KML, GeoJSON or StationXML."
    )
    coordinates: str = Field(
        "auto",
        description='Unit of the station positions, where their file does not say: "metres", '
        '"feet", "kilometres", "degrees", or a coordinate system such as "EPSG:2263".',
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
    exclude: tuple[tuple[datetime, datetime], ...] = Field(
        (),
        description="Periods to leave out of the analysis, each a start and an end: "
        '[["2024-03-01T10:00:00", "2024-03-01T10:20:00"]]. Their samples are kept.',
    )

    @property
    def exclude_ns(self) -> tuple[tuple[int, int], ...]:
        """`exclude` in order of start."""
        return tuple(sorted((to_ns(start), to_ns(end)) for start, end in self.exclude))

    def excludes(self, start_ns: int, end_ns: int) -> bool:
        """Whether any part of a span is left out by hand."""
        return any(start < end_ns and start_ns < end for start, end in self.exclude_ns)

    @field_validator("coordinates")
    @classmethod
    def _unit_or_system(cls, value: str) -> str:
        if code := re.fullmatch(r"EPSG:? ?([0-9]{4,6})", value.strip().upper()):
            return f"EPSG:{code[1]}"
        name = value.strip().lower().replace("meters", "metres")
        name = {"m": "metres", "ft": "feet", "km": "kilometres"}.get(name, name)
        if name not in ("auto", "metres", "feet", "kilometres", "degrees"):
            raise ValueError(
                'should be "auto", "metres", "feet", "kilometres", "degrees" or like "EPSG:2263"'
            )
        return name

    @field_validator("exclude", mode="before")
    @classmethod
    def _periods(cls, value: object) -> object:
        if not isinstance(value, list | tuple):
            raise ValueError('should be a list of periods: [["START", "END"]]')
        is_one = bool(value) and all(isinstance(item, str | date) for item in value)
        periods = []
        for number, period in enumerate([value] if is_one else value, 1):
            if not isinstance(period, list | tuple) or len(period) != 2:
                raise ValueError(f'period {number} should be ["START", "END"]')
            try:
                start, end = (parse_datetime(str(time), f"period {number}") for time in period)
            except GroundhumError as error:
                raise ValueError(str(error)) from None
            if end <= start:
                raise ValueError(f"period {number} should end after it starts")
            periods.append((start, end))
        return periods

    _one_or_many = field_validator("channels", mode="before")(one_or_many)

    @field_validator("channels")
    @classmethod
    def _patterns(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(check_pattern(pattern) for pattern in patterns)
