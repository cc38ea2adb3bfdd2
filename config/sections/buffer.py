"""`[buffer]`: how much waveform data is kept."""

from groundhum.config.sections.base import Section


class BufferSettings(Section):
    pass
