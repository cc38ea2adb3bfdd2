"""`[change]`: velocity change over time."""

from groundhum.config.sections.base import Section


class ChangeSettings(Section):
    pass
