"""What every table of the site TOML has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """An immutable table that refuses unknown keys. Each field's description is its manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def one_or_many(value: object) -> object:
    """Let a list of strings with one entry be written as that string."""
    return (value,) if isinstance(value, str) else value
