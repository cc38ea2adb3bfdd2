"""`groundhum check`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundhum.config.errors import GroundhumError

if TYPE_CHECKING:
    from groundhum.config.channel_codes import Channel
    from groundhum.daemon.monitoring.preflight import Part

_STATION_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xml", ".coord", ".dat")
_MAP_SUFFIXES = (".gpx", ".kml", ".kmz", ".geojson", ".json")


def command(
    site: Annotated[
        Path,
        typer.Argument(
            metavar="SITE.toml", help="The site, or a station file to judge its layout."
        ),
    ],
    offline: Annotated[bool, typer.Option("--offline", help="Do not ask the servers.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the layout and its limits, as PNG, PDF or SVG."),
    ] = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="Send a trial message to each of notify.urls.")
    ] = False,
) -> None:
    """Check the settings, what the layout resolves, the servers' streams and the disk."""
    from groundhum.config.settings import Settings
    from groundhum.config.site import load_settings, station_file
    from groundhum.config.station_files.read import read_layout

    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise GroundhumError(f"--plot {plot}: the name must end in .png, .pdf or .svg")
    # Notepad saves site.toml as site.toml.txt.
    is_site = (
        site.suffix.lower() not in _STATION_SUFFIXES + _MAP_SUFFIXES or ".toml" in site.suffixes
    )
    settings = load_settings(site) if is_site else Settings()
    if notify and not settings.notify.urls:
        raise GroundhumError("--notify: there is no address to try. Under [notify], set urls.")
    layout = read_layout(station_file(settings, site) if is_site else site, settings.array)

    from groundhum.daemon.live.data_folder import find_folder
    from groundhum.daemon.monitoring import preflight
    from groundhum.daemon.monitoring.server_check import server_part
    from groundhum.processing.array.plan import make_plan

    plan = make_plan(settings, layout.latest.stations)
    used = preflight.without_excluded(plan)
    problems = _show(preflight.layout_part(used, layout.warnings))
    problems += _show(preflight.analysis_part(plan))
    if plot and used.is_array:
        from groundhum.daemon.export.layout_figure import layout_figure

        layout_figure(used).savefig(plot, dpi=110)
    if is_site:
        from groundhum.dashboard.listen import allowed_address

        daemon = settings.daemon
        allowed_address(daemon.listen, protected=bool(daemon.password or daemon.public))
        channels: list[Channel] = []
        if not offline:
            servers, channels = server_part(settings, plan.stations)
            problems += _show(servers)
        problems += _show(preflight.disk_part(plan, find_folder(site), channels))
        problems += _show(preflight.archive_part(plan, channels))
        problems += _show(preflight.notify_part(settings, settings.array.name or site.stem, notify))
    if problems:
        raise GroundhumError("\n".join(problems))
    typer.echo(f"{site}: ok")


def _show(part: Part) -> list[str]:
    """Returns the problems, which are told last."""
    lines = [*part.lines, *(f"warning: {warning}" for warning in part.warnings)]
    if lines:
        typer.echo("\n  ".join([part.title, *lines]) + "\n")
    return list(part.problems)
