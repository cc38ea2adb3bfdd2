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
    import signal
    import threading

    from groundhum.daemon.store.deployment import StoredDeployment
    from groundhum.dashboard.server import serve

    server = serve(StoredDeployment(directory), listen, password=password or None, public=public)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    typer.echo(f"Dashboard at {server.url} (Ctrl+C stops it)")
    stop.wait()
    server.close()
