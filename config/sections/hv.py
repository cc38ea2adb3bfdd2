"""`[hv]`: horizontal-to-vertical spectral ratios."""

from groundhum.config.sections.base import Section


class HvSettings(Section):
    max_frequency_hz: float = 40
