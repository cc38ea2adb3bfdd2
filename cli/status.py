"""`groundhum status`."""

from pathlib import Path
from typing import Annotated

import typer

#: As monitoring plugins have them: 0 is fine, 1 a warning, 2 critical and 3 unknown.
EXIT_CODES = {"ok": 0, "waiting": 0, "warning": 1, "error": 2, "stopped": 2}
EXIT_UNKNOWN = 3


def command(
    site: Annotated[
        Path,
        typer.Argument(metavar="SITE.toml|DIR", help="The site's settings, or its data folder."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the status as JSON.")] = False,
) -> None:
    """Show how a daemon is doing. Exits 0 if well, 1 on a warning, 2 on an error or if stopped."""
    from groundhum.config.errors import GroundhumError
    from groundhum.daemon.live.data_folder import find_folder, read_status
    from groundhum.daemon.monitoring.status_text import report

    try:
        status = read_status(find_folder(site))
    except (GroundhumError, OSError) as error:
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else error
        typer.echo(f"groundhum: {cause}", err=True)
        raise typer.Exit(EXIT_UNKNOWN) from None
    typer.echo(status.to_json() if as_json else report(status))
    raise typer.Exit(EXIT_CODES[status.state])
