"""`[archive]`: keeping the waveforms for good."""

from pathlib import Path

from pydantic import Field

from groundhum.config.sections.base import Section


class ArchiveSettings(Section):
    path: Path | None = Field(
        None,
        description="Root of an SDS archive of the raw samples. Default: none, and raw data are "
        "deleted when they leave the buffer.",
    )
    max_size_mb: float | None = Field(
        None,
        ge=1,
        le=1e10,
        description="The oldest days are deleted once the archive is this large. Default: never.",
    )
