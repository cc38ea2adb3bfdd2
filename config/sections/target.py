"""`[target]`: what the survey is for."""

from pydantic import Field

from groundhum.config.sections.base import Section


class TargetSettings(Section):
    vs30_precision: float = Field(
        0.05,
        ge=0.01,
        le=0.12,
        description="Wanted half-width of Vs30's 90% interval, as a share of Vs30.",
    )
    depth_m: float | None = Field(
        None, ge=3, le=3000, description="Depth that the profile must reach, in place of Vs30."
    )

    @property
    def words(self) -> str:
        if self.depth_m:
            return f"a profile to {self.depth_m:g} m"
        return f"Vs30 to {100 * self.vs30_precision:g}%"
