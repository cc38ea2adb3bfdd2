"""`[fk]`: the frequency-wavenumber methods."""

from groundhum.config.sections.base import Section


class FkSettings(Section):
    pass
