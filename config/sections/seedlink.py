"""`[seedlink]`: the servers to read from."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from groundhum.config.sections.base import Section

DEFAULT_PORT = 18000
TLS_PORT = 18500

_ADDRESS = re.compile(
    r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+(?:%\w+)?)\]|(?P<name>(?:[\w-]{1,63}\.?){1,12}+))"
    r"(?::(?P<port>\d{1,5}))?",
    re.ASCII,
)


def split_address(address: str) -> tuple[str, int]:
    """Host and port. The ValueError does not repeat the text, which may hold a password."""
    parts = _ADDRESS.fullmatch(address)
    if not parts or not 0 < int(parts["port"] or DEFAULT_PORT) < 65536:
        raise ValueError('an address is HOST:PORT, such as "digitiser.local:18000"')
    return parts["ipv6"] or parts["name"], int(parts["port"] or DEFAULT_PORT)


class Server(Section):
    """Credentials are left out of every dump and repr."""

    address: str = Field(description="HOST:PORT. The port defaults to 18000.")
    stations: tuple[str, ...] = Field(
        (), description="The stations to ask this server for. Default: all."
    )
    selectors: tuple[str, ...] = Field(
        (), description='SeedLink selectors such as "HH?", to save bandwidth. Default: none.'
    )
    protocol: Literal[3, 4] | None = Field(
        None, description="SeedLink version. Default: the newest that the server offers."
    )
    tls: bool | None = Field(None, description="Encrypt. Default: only on port 18500.")
    ca_file: Path | None = Field(
        None, description="PEM certificates to trust for TLS. Default: the system's."
    )
    username: str | None = Field(
        None, exclude=True, repr=False, description="User name, for SeedLink 4."
    )
    password: SecretStr | None = Field(
        None, exclude=True, repr=False, description="That user's password."
    )
    secret_file: Path | None = Field(
        None,
        description="File that holds the password, or a JSON web token where there is no username.",
    )

    @model_validator(mode="before")
    @classmethod
    def _address_alone(cls, value: object) -> object:
        return {"address": value} if isinstance(value, str) else value

    @field_validator("address")
    @classmethod
    def _host_and_port(cls, address: str) -> str:
        split_address(address.strip())
        return address.strip()

    @field_validator("selectors")
    @classmethod
    def _plain_selectors(cls, selectors: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"!?[\w?*.:-]{1,30}", text, re.ASCII) for text in selectors):
            raise ValueError('a selector is like "HH?", "00HH?" or "00_H_H_?"')
        return selectors

    @model_validator(mode="after")
    def _credentials_fit(self) -> Self:
        if self.password and self.secret_file:
            raise ValueError("give password or secret_file, not both")
        if self.password and not self.username:
            raise ValueError("password needs a username")
        if self.username and not (self.password or self.secret_file):
            raise ValueError("username needs a password or a secret_file")
        if self.protocol == 3 and (self.username or self.secret_file):
            raise ValueError("credentials need protocol 4")
        if self.ca_file and self.tls is False:
            raise ValueError("ca_file needs tls = true")
        return self

    @property
    def encrypted(self) -> bool:
        if self.tls is not None:
            return self.tls
        return self.ca_file is not None or split_address(self.address)[1] == TLS_PORT


class SeedLinkSettings(Section):
    servers: tuple[Server, ...] = Field(
        (),
        max_length=256,
        description='Servers to read from: "HOST:PORT", or a table with an address and options.',
    )
    start: datetime | None = Field(
        None, description="Backfill from this UTC time. Default: from when the daemon first starts."
    )
    timeout_s: float = Field(
        30, ge=0.2, le=3600, description="A connection that is silent this long is made anew."
    )
    retry_s: float = Field(
        30, ge=0.05, le=3600, description="Longest pause between attempts to connect."
    )

    @field_validator("servers", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str | dict) else value

    @field_validator("servers")
    @classmethod
    def _distinct(cls, servers: tuple[Server, ...]) -> tuple[Server, ...]:
        if len({split_address(server.address) for server in servers}) < len(servers):
            raise ValueError("a server is listed twice")
        return servers

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime | None) -> datetime | None:
        if start is None:
            return None
        if not 1970 <= start.year <= 2200:
            raise ValueError("start must be between 1970 and 2200")
        return start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)
