"""`groundhum process`."""

from __future__ import annotations

import atexit
import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundhum.config.errors import GroundhumError

if TYPE_CHECKING:
    from groundhum.config.settings import Settings
    from groundhum.daemon.files.archive import Archive
    from groundhum.daemon.store.writer import StoreWriter
    from groundhum.processing.array.plan import Plan


def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Waveform files, folders, globs or an SDS archive."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")],
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Station positions. One station needs none.")
    ] = None,
    config: Annotated[Path | None, typer.Option(metavar="SITE.toml", help="Settings.")] = None,
    fk: Annotated[
        str | None,
        typer.Option(metavar="METHODS", help="f-k methods: all, or a list such as cvfk,music."),
    ] = None,
    invert: Annotated[bool, typer.Option("--invert", help="Find a Vs profile and Vs30.")] = False,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="From this UTC time.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Up to this UTC time.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=256, help="Use N local Dask processes.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
    ] = None,
) -> None:
    """Analyse recorded files. The same command carries on after an interruption."""
    from groundhum.config.times import parse_time

    if workers and scheduler:
        raise GroundhumError("Give --workers or --scheduler, not both.")
    if out.exists() and not out.is_dir():
        raise GroundhumError(f"--out {out} is a file. Give a folder.")
    _collect_garbage_rarely()
    settings = _settings(config, fk)
    start_ns = parse_time(start, "--start") if start else None
    end_ns = parse_time(end, "--end") if end else None

    from groundhum.daemon.batch import run
    from groundhum.daemon.export.folder import check_process_folder, write_results
    from groundhum.daemon.export.words import describe
    from groundhum.daemon.files.archive import open_archive
    from groundhum.daemon.output.own_files import write_files
    from groundhum.daemon.store.deployment import StoredDeployment
    from groundhum.daemon.store.writer import StoreWriter
    from groundhum.dashboard.report import site_report
    from groundhum.processing.array.plan import make_plan

    archive = open_archive(files, settings, stations, start_ns, end_ns)
    for warning in archive.warnings:
        _warn(warning)
    plan = make_plan(settings, archive.stations)
    blocks = run.whole_blocks(plan, archive)
    check_process_folder(out, plan.station_ids)
    with StoreWriter(out, plan, settings.array.name, run.RETENTION, archive.fingerprint) as store:
        _compute(store, plan, archive, blocks, workers, scheduler)
        results = run.conclude(store, plan, invert)
        write_results(out, results, settings)
        write_files(out, {"report.html": site_report(StoredDeployment(out)).encode()})
    typer.echo(describe(results))
    typer.echo(f"Results are in {out}. Open report.html, or run: groundhum dashboard {out}")


def _collect_garbage_rarely() -> None:
    """Walking the objects of Numba and Matplotlib, mostly at exit, is a tenth of a short run."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def _settings(config: Path | None, fk: str | None) -> Settings:
    from groundhum.config.sections.fk import ALL_METHODS
    from groundhum.config.settings import Settings
    from groundhum.config.site import load_settings

    settings = load_settings(config) if config else Settings()
    if fk is None:
        return settings
    names = {name.strip() for name in fk.lower().split(",")}
    if not names <= {"all", *ALL_METHODS}:
        raise GroundhumError(f'--fk "{fk}": give all, or any of {", ".join(ALL_METHODS)}.')
    methods = tuple(method for method in ALL_METHODS if names & {"all", method})
    return settings.model_copy(update={"fk": settings.fk.model_copy(update={"methods": methods})})


def _compute(
    store: StoreWriter,
    plan: Plan,
    archive: Archive,
    blocks: list[int],
    workers: int | None,
    scheduler: str | None,
) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from groundhum.daemon.batch import run
    from groundhum.daemon.batch.blocks import threads
    from groundhum.daemon.batch.cluster import dask_workers

    missing = run.missing_blocks(store, blocks)
    done = len(blocks) - len(missing)
    if done:
        typer.echo(f"Resuming: {done} of {len(blocks)} blocks are already done.", err=True)
    if not missing:
        return
    on_dask = workers or scheduler
    pool = dask_workers(plan, archive, workers, scheduler) if on_dask else threads(plan, archive)
    with pool as running, Progress(console=Console(stderr=True), refresh_per_second=4) as progress:
        task = progress.add_task("Analysing", total=len(blocks), completed=done)
        damaged = run.store_blocks(store, missing, running, lambda: progress.advance(task))
    for message in sorted(damaged):
        _warn(message)


def _warn(message: str) -> None:
    typer.echo(f"warning: {message}", err=True)
