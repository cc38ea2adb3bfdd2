"""`[mspac]`: the published ring estimator."""

from groundhum.config.sections.base import Section


class MspacSettings(Section):
    window_periods: float | None = None
