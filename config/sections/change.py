"""`[change]`: velocity change over time."""

from datetime import UTC, datetime

from pydantic import Field, field_validator

from groundhum.config.sections.base import Section


class ChangeSettings(Section):
    reference_start: datetime | None = Field(
        None, description="Start of the reference period, UTC. Default: the first estimate."
    )
    reference_hours: float = Field(24, ge=0.25, le=8784, description="Length of that period.")
    lasting_hours: float = Field(
        3, ge=0.5, le=720, description="How long a change must hold before it is reported."
    )
    min_change: float = Field(
        0.005, gt=0, le=0.5, description="Smallest relative change of velocity that is reported."
    )

    @field_validator("reference_start")
    @classmethod
    def _in_utc(cls, time: datetime | None) -> datetime | None:
        return time.replace(tzinfo=UTC) if time and time.tzinfo is None else time
