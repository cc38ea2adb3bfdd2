"""`[waveforms]`: what waveform files do not say of themselves."""

import re
from datetime import datetime

from pydantic import Field, field_validator

from groundhum.config.limits import MAX_RATE_HZ, MAX_STATIONS
from groundhum.config.sections.base import Section, one_or_many


class WaveformSettings(Section):
    """Each applies only to a file that lacks it."""

    rate_hz: float | None = Field(
        None, ge=1, le=MAX_RATE_HZ, description="Sample rate of text files that state none."
    )
    start: datetime | None = Field(
        None, description="UTC time of the first sample of files that state none."
    )
    station: tuple[str, ...] = Field(
        (),
        max_length=MAX_STATIONS,
        description="Name of the station in files that name none, or a list in order of channel. "
        "Default: the file's name, or numbers from 1 where it holds several.",
    )
    components: str = Field(
        "",
        description="What unnamed columns and numbered channels hold, in order: Z, N, E, or - to "
        'skip one. "ZNE" repeats for each station, and "Z" is a line of vertical geophones.',
    )

    _one_or_many = field_validator("station", mode="before")(one_or_many)

    @field_validator("station")
    @classmethod
    def _distinct_codes(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"([\w-]{1,8}\.)?[\w-]{1,24}", name, re.ASCII) for name in names):
            raise ValueError('a name is up to 24 letters, digits, - and _, as in "P1" or "XX.P1"')
        if len(set(names)) < len(names):
            raise ValueError("a station is listed twice")
        return names

    @field_validator("components")
    @classmethod
    def _each_once(cls, components: str) -> str:
        components = components.upper().replace("V", "Z")
        named = components.replace("-", "")
        if components and not (named and sorted(named) == sorted(set(named) & set("ZNE"))):
            raise ValueError('give each of Z, N and E at most once, as in "ZNE", "Z" or "-ENZ"')
        return components

    @field_validator("start")
    @classmethod
    def _in_range(cls, start: datetime | None) -> datetime | None:
        if start and not 1970 <= start.year < 2200:
            raise ValueError("start must be between 1970 and 2200")
        return start
