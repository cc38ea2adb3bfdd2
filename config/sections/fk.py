"""`[fk]`: the frequency-wavenumber methods."""

from typing import Literal, get_args

from pydantic import Field

from groundhum.config.sections.base import Section

FkMethod = Literal["cvfk", "cvfk2", "capon", "music", "music2", "rtbf"]
ALL_METHODS: tuple[FkMethod, ...] = get_args(FkMethod)


class FkSettings(Section):
    methods: tuple[FkMethod, ...] = Field(
        ("cvfk", "capon"), description="Any of cvfk, cvfk2, capon, music, music2 and rtbf."
    )
    max_wavenumber_rad_m: float | None = Field(
        None, ge=1e-5, le=100, description="Radius of the search. Default: from the array response."
    )
