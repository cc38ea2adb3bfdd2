"""`[setups]`: what to make of moves that the waves show."""

from datetime import datetime

from pydantic import Field, field_validator

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.base import Section
from groundhum.config.times import parse_datetime


class SetupsSettings(Section):
    follow_waves: bool = Field(
        True,
        description="Find carrying and moves from the waves. If false, the station file is taken "
        "at its word, and every edit without a date is a correction.",
    )
    unmoved: tuple[datetime, ...] = Field(
        (), description="Times at which a finding reports a move, but nothing moved."
    )

    @field_validator("unmoved", mode="before")
    @classmethod
    def _times(cls, value: object) -> object:
        times = value if isinstance(value, list | tuple) else [value]
        try:
            return [parse_datetime(str(time), "a time") for time in times]
        except GroundhumError as error:
            raise ValueError(str(error)) from None
