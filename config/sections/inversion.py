"""`[inversion]`: from curves to a shear-velocity profile."""

from groundhum.config.sections.base import Section


class InversionSettings(Section):
    pass
