"""`groundhum init`."""

from pathlib import Path
from typing import Annotated

import typer

from groundhum.config.errors import GroundhumError


def command(
    stations: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="Station positions: text, CSV, xlsx, StationXML, GPX, KML or GeoJSON.",
        ),
    ],
    server: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST:PORT", help="SeedLink server. Repeat it for several."),
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the buffer and the results.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Backfill from this UTC time.")
    ] = None,
) -> None:
    """Print a commented site TOML. Save it with: groundhum init ... > site.toml"""
    from pydantic import ValidationError

    from groundhum.config.manual import site_toml
    from groundhum.config.sections.array import ArraySettings
    from groundhum.config.sections.buffer import USUAL_RATE_HZ, BufferSettings
    from groundhum.config.sections.seedlink import SeedLinkSettings
    from groundhum.config.station_files.read import read_layout
    from groundhum.config.times import parse_datetime

    time = parse_datetime(start, "--start") if start is not None else None
    try:
        SeedLinkSettings.model_validate({"servers": server or (), "start": time})
    except ValidationError as error:
        problem = error.errors()[0]
        option = "--start" if problem["loc"][0] == "start" else "--server"
        raise GroundhumError(f"{option}: {problem['msg'].removeprefix('Value error, ')}") from None
    layout = read_layout(stations, ArraySettings())
    for warning in layout.warnings:
        typer.echo(f"groundhum: warning: {warning}", err=True)
    values = {
        "array.stations": stations.absolute(),
        "seedlink.servers": server,
        "seedlink.start": time,
        "daemon.data_dir": data_dir and data_dir.absolute(),
    }
    note = BufferSettings().retention_note(3 * len(layout.latest.stations) * USUAL_RATE_HZ)
    typer.echo(f"groundhum: {note}", err=True)
    # TOML is UTF-8, whatever the terminal's encoding.
    typer.echo(
        site_toml({key: v for key, v in values.items() if v}).encode(errors="replace"), nl=False
    )
