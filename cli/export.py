"""`groundhum export`."""

from pathlib import Path
from typing import Annotated

import typer

from groundhum.config.errors import GroundhumError

_FORMATS = ("tables", "geopsy", "png", "pdf", "report", "miniseed")


def command(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="A daemon's data folder or site TOML, or the output of process."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the files.")],
    formats: Annotated[
        str,
        typer.Option("--format", metavar="LIST", help=f"Any of {', '.join(_FORMATS)}."),
    ] = "tables,geopsy,png,pdf,report",
    horizon: Annotated[
        str | None,
        typer.Option(
            metavar="SPAN",
            help="10min, hour, day or all. Default: hour for a daemon, all for process.",
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="End of the averaging period. Default: the latest."),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="First time of the miniSEED.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Last time of the miniSEED.")
    ] = None,
) -> None:
    """Write results as tables, Geopsy files, figures and a report, or the buffer as miniSEED."""
    from groundhum.config.times import parse_time
    from groundhum.daemon.export import folder
    from groundhum.daemon.export.shortfall import results_shortfall
    from groundhum.daemon.live.data_folder import BUFFER_NAME, find_folder
    from groundhum.daemon.output.own_files import write_files
    from groundhum.daemon.store.deployment import StoredDeployment
    from groundhum.daemon.view import HORIZONS

    wanted = {name.strip() for name in formats.lower().split(",")}
    if not wanted <= set(_FORMATS):
        raise GroundhumError(f'--format "{formats}": give any of {", ".join(_FORMATS)}.')
    if horizon is not None and horizon not in HORIZONS:
        raise GroundhumError(f'--horizon "{horizon}": give one of {", ".join(HORIZONS)}.')
    if (start or end) and "miniseed" not in wanted:
        raise GroundhumError(
            "--start and --end are for --format miniseed. Choose results with --horizon and --at."
        )
    at_ns, start_ns, end_ns = (
        parse_time(text, option) if text else None
        for text, option in ((at, "--at"), (start, "--start"), (end, "--end"))
    )
    directory = find_folder(source) if source.is_file() else source
    deployment = StoredDeployment(directory)
    kinds = wanted | {"history"} if "tables" in wanted else wanted
    folder.check_folder(out, kinds, deployment.plan.station_ids)
    written: list[Path] = []
    lacking: list[str] = []
    if "miniseed" in wanted:
        buffer = directory / BUFFER_NAME
        path, lacking = folder.write_waveforms(out, buffer, deployment.plan, start_ns, end_ns)
        written.append(path)
    if wanted - {"miniseed"}:
        results = deployment.require(horizon, at_ns)
        lacking += results_shortfall(results, deployment.plan, horizon, at_ns)
        if "tables" in wanted:
            written += folder.write_tables(out, results, deployment.settings)
            deployment.complete_history(("hour",))
            written += folder.write_history(out, deployment.history())
        if "geopsy" in wanted:
            written += folder.write_geopsy(out, results)
        if pictures := sorted(wanted & {"png", "pdf"}):
            written += folder.write_figures(out, results, deployment.name, pictures)
        if "report" in wanted:
            from groundhum.dashboard.report import site_report

            report = site_report(deployment, horizon, at_ns)
            written += write_files(out, {"report.html": report.encode()})
    for path in written:
        typer.echo(path)
    for text in lacking:
        typer.echo(f"warning: {text}", err=True)
