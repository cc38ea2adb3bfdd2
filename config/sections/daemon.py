"""`[daemon]`: the folder, the port and the pace of the live engine."""

from pathlib import Path

from pydantic import Field, SecretStr

from groundhum.config.sections.base import Section


class DaemonSettings(Section):
    data_dir: Path | None = Field(
        None,
        description="Folder of the buffer and the results. Default: systemd's state directory, "
        "or else SITE-data beside SITE.toml.",
    )
    listen: str = Field(
        "127.0.0.1:8050", description="HOST:PORT of the dashboard, the API and the metrics."
    )
    password: SecretStr | None = Field(
        None, min_length=1, description="Asked of every HTTP client, with any user name."
    )
    public: bool = Field(
        False, description="Allow listening beyond this machine without a password."
    )
    wait_s: float = Field(
        30, ge=0.1, le=3600, description="How long a window waits for a station that is late."
    )
    stage_timeout_s: float = Field(
        300, ge=1, le=3600, description="A stage that takes this long counts as hung."
    )
    history_days: float = Field(
        730, ge=1, le=36600, description="Hourly estimates are kept this long, in data time."
    )
    results_max_mb: float = Field(
        4000, ge=1, le=1e7, description="Above this size, old results are kept more coarsely."
    )
