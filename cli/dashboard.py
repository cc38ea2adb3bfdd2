"""`groundhum dashboard`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    directory: Annotated[
        Path, typer.Argument(metavar="DIR", help="A daemon's data folder, or the --out of process.")
    ],
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve.")
    ] = "127.0.0.1:8050",
    password: Annotated[
        str | None,
        typer.Option(envvar="GROUNDHUM_PASSWORD", help="Ask every visitor for this password."),
    ] = None,
    public: Annotated[
        bool, typer.Option("--public", help="Listen beyond this machine without a password.")
    ] = False,
) -> None:
    """Show a stopped deployment, or the output of process, in a browser."""
    import threading
    import time

    from groundhum.cli.run import catch_signals, leave
    from groundhum.daemon.store.deployment import StoredDeployment
    from groundhum.dashboard.server import serve

    deployment = StoredDeployment(directory)
    server = serve(deployment, listen, password=password or None, public=public)
    threading.Thread(target=deployment.complete_history, daemon=True).start()
    should_stop = catch_signals()
    typer.echo(f"Dashboard at {server.address} (Ctrl+C stops it)")
    while not should_stop():
        time.sleep(0.2)
    server.close()
    leave()
