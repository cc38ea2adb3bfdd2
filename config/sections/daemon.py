"""`[daemon]`: the folder, the port and the pace of the live engine."""

from groundhum.config.sections.base import Section


class DaemonSettings(Section):
    pass
