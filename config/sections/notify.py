"""`[notify]`: messages to whoever looks after the array."""

from typing import Any

from pydantic import Field, SecretStr, field_validator

from groundhum.config.sections.base import Section


class NotifySettings(Section):
    urls: tuple[SecretStr, ...] = Field(
        (),
        max_length=20,
        description="Apprise addresses (mail, webhook, chat) that are told of problems, of a "
        "velocity change and of convergence.",
    )
    after_s: float = Field(
        900, ge=0, le=604800, description="How long a problem lasts before it is sent."
    )
    daily_hour: int | None = Field(
        None, ge=0, le=23, description="Send a sign of life each day at this hour, UTC."
    )

    @field_validator("urls", mode="before")
    @classmethod
    def _one_is_a_list(cls, urls: Any) -> Any:
        return (urls,) if isinstance(urls, str) else urls
