"""`[buffer]`: how much waveform data is kept."""

from pydantic import Field

from groundhum.config.sections.base import Section

#: What a channel is taken to run at, until data have come.
USUAL_RATE_HZ = 100
_COMPRESSED_BYTES_PER_SAMPLE = 2.5


def mb_per_hour(samples_per_s: float) -> float:
    return samples_per_s * 3600 * _COMPRESSED_BYTES_PER_SAMPLE / 1e6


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

    def hours_kept(self, samples_per_s: float) -> float:
        return min(self.max_age_hours, self.max_size_mb / mb_per_hour(samples_per_s))

    def retention_note(self, samples_per_s: float) -> str:
        """For a site with no archive."""
        hours = float(f"{self.hours_kept(samples_per_s):.3g}")
        return (
            f"raw data are kept for about {hours:g} hours, then deleted. "
            "To keep them, set path under [archive]."
        )
