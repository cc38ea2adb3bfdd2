"""`[seedlink]`: the servers to read from."""

from groundhum.config.sections.base import Section


class SeedLinkSettings(Section):
    pass
