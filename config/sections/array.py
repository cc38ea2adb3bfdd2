"""`[array]`: where the stations are and which channels to use."""

from groundhum.config.sections.base import Section


class ArraySettings(Section):
    pass
