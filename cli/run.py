"""`groundhum run`."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    import socket

    from groundhum.daemon.live.data_folder import HeldFolder
    from groundhum.daemon.live.site_files import SiteFiles
    from groundhum.daemon.view import Truth
    from groundhum.processing.array.plan import Plan


def command(
    site: Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site's settings.")],
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Address of the dashboard, API and metrics. Default: 127.0.0.1:8050.",
        ),
    ] = None,
) -> None:
    """Record from SeedLink, analyse and serve the results, until stopped."""
    should_stop = catch_signals()

    from groundhum.daemon.live.data_folder import HeldFolder, data_folder
    from groundhum.daemon.live.site_files import SiteFiles
    from groundhum.daemon.runtime.systemd import start_logging
    from groundhum.dashboard.listen import bind

    files = SiteFiles(site)
    plan = files.site.plan()
    settings = plan.settings.daemon
    start_logging()
    with (
        HeldFolder(data_folder(plan.settings, site)) as folder,
        bind(listen or settings.listen, password=_password(plan), public=settings.public) as port,
    ):
        run_daemon(plan, folder, port, should_stop, files=files)
    leave()


def run_daemon(
    plan: "Plan",
    folder: "HeldFolder",
    port: "socket.socket",
    should_stop: Callable[[], bool],
    truth: "Callable[[int], Truth] | None" = None,
    files: "SiteFiles | None" = None,
) -> None:
    import logging

    from groundhum.config.station_files.listing import Layout
    from groundhum.daemon.live.lifecycle import Daemon
    from groundhum.daemon.live.site_files import Site
    from groundhum.dashboard.listen import describe_address, url_of

    site = files.site if files else Site(plan.settings, Layout(plan.stations))
    with Daemon(site, folder, url_of(port), files) as daemon:
        deployment = daemon.analyse(truth)

        from groundhum.daemon.monitoring.metrics import exposition
        from groundhum.dashboard.server import serve

        metrics = exposition(deployment, deployment.change)
        with closing(serve(deployment, port, metrics=metrics, password=_password(plan))):
            logging.getLogger("groundhum").info(
                "%d stations, data in %s, dashboard at %s",
                *(len(plan.stations), folder.path, describe_address(port)),
            )
            daemon.watch(should_stop)


def catch_signals() -> Callable[[], bool]:
    """Returns a test of whether the process has been told to stop."""
    caught: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        # Under nohup a hang-up is to be ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _: caught.append(received))
    return lambda: bool(caught)


def leave() -> NoReturn:
    """Exit at once. Tearing down the interpreter under a running kernel can crash it."""
    sys.stdout.flush()
    os._exit(0)


def _password(plan: "Plan") -> str | None:
    password = plan.settings.daemon.password
    return password.get_secret_value() if password else None
