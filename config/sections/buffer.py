"""`[buffer]`: how much waveform data is kept."""

from pydantic import Field

from groundhum.config.sections.base import Section


class BufferSettings(Section):
    max_age_hours: float = Field(
        48, ge=0.25, le=8784, description="Waveforms are kept this long, in data time."
    )
    max_size_mb: float = Field(
        4000, ge=1, le=1e7, description="The oldest waveforms go once the buffer is this large."
    )
    flush_s: float = Field(
        10,
        ge=0.1,
        le=600,
        description="Time between writes to disk: the most that a power cut takes from the buffer.",
    )
