"""`groundhum process`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundhum.config.errors import GroundhumError

if TYPE_CHECKING:
    from groundhum.cli.progress import Bars
    from groundhum.config.settings import Settings
    from groundhum.daemon.batch.blocks import Workers
    from groundhum.daemon.batch.recording import Recording
    from groundhum.daemon.export.pictures import Draw
    from groundhum.processing.results.record import Results

#: The values of --workers and --scheduler.
Dask = tuple[int | None, str | None]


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
    settings = _settings(config, fk)
    start_ns = parse_time(start, "--start") if start else None
    end_ns = parse_time(end, "--end") if end else None

    from groundhum.daemon.export.pictures import drawing_apart

    with drawing_apart() as draw, ExitStack() as pool:
        from groundhum.daemon.batch.recording import Recording
        from groundhum.daemon.files.archive import open_archive

        archive = open_archive(files, settings, stations, start_ns, end_ns)
        for warning in archive.warnings:
            _warn(warning)
        recording = Recording(archive, settings)
        cold = _load_kernels(recording, "blocks")
        running = _workers(pool, recording, (workers, scheduler), not out.exists(), bool(cold))

        from groundhum.daemon.export.folder import check_process_folder
        from groundhum.daemon.export.words import describe

        check_process_folder(out, [station.id for station in archive.stations])
        results = _run(recording, out, invert, cold, running, pool.close, draw)
    for message in sorted(recording.damaged):
        _warn(message)
    typer.echo(describe(results, recording.settings))
    typer.echo(f"Results are in {out}. Open report.html, or run: groundhum dashboard {out}")


def _run(
    recording: Recording,
    out: Path,
    invert: bool,
    cold: list[str],
    workers: Callable[[], Workers],
    end_workers: Callable[[], None],
    draw: Draw,
) -> Results:
    from groundhum.cli.progress import Bars
    from groundhum.daemon.batch import run
    from groundhum.daemon.export.folder import write_results
    from groundhum.daemon.output.own_files import write_files
    from groundhum.daemon.runtime.first_run import compiling_ahead
    from groundhum.daemon.runtime.forks import shared
    from groundhum.daemon.store.deployment import StoredDeployment
    from groundhum.daemon.store.writer import StoreWriter
    from groundhum.dashboard.report import site_report
    from groundhum.processing.numerics.spread import shared_by

    plan, name = recording.setups[-1].plan, recording.settings.array.name
    cold = cold + _load_kernels(recording, "fit")
    with (
        StoreWriter(out, plan, name, run.RETENTION, recording.source, keep_setups=True) as store,
        Bars() as bars,
        compiling_ahead(cold, bars.counting("Compiling (first run only)")),
    ):
        writers = run.store_blocks(store, recording, workers, _block_bar(bars))
        end_workers()
        with (
            bars.pulsing("Fitting and inverting" if invert else "Fitting"),
            shared_by(partial(shared, without_threads=bars.without_thread)),
        ):
            results = run.conclude_store(writers, recording, invert)
        drawn = draw(results, name)
        writers[-1].publish("all", results)
        writers[-1].write_view()
        report = site_report(StoredDeployment(out))
        write_results(out, results, recording.settings, drawn)
        write_files(out, {"report.html": report.encode()})
    return results


def _load_kernels(recording: Recording, stage: str) -> list[str]:
    """Once, for every copy of this process; unless some must be compiled, which it returns."""
    from groundhum.daemon.runtime.first_run import listed, load, missing

    kernels = listed(stage) if recording.setups[-1].plan.is_array else []
    cold = missing(kernels)
    load([] if cold else kernels)
    return cold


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


def _block_bar(bars: Bars) -> Callable[[int, int], None]:
    show, calls = bars.counting("Analysing"), count()

    def progress(done: int, total: int) -> None:
        if next(calls) == 0 and done:
            typer.echo(f"Resuming: {done} of {total} blocks are already done.", err=True)
        show(done, total)

    return progress


def _workers(
    stack: ExitStack, recording: Recording, dask: Dask, is_new: bool, is_cold: bool
) -> Callable[[], Workers]:
    """Processes start now, before there is a thread or a lock. Dask starts only if needed."""
    from groundhum.daemon.batch.blocks import processes, started_on, threads
    from groundhum.daemon.batch.cluster import dask_workers
    from groundhum.daemon.runtime.forks import may_fork

    if any(dask):
        return cache(lambda: stack.enter_context(dask_workers(recording.archive, *dask)))
    # While kernels compile, each process would only load the compiler and wait for the others.
    if is_cold or not may_fork():
        started = stack.enter_context(threads(recording.archive))
    else:
        tasks = recording.tasks(lambda _, blocks: blocks)
        started = stack.enter_context(processes(recording.archive, len(tasks)))
        if is_new:
            started = started_on(started, recording.setups, tasks)
    return lambda: started


def _warn(message: str) -> None:
    typer.echo(f"warning: {message}", err=True)
