"""The `groundhum` command. Each command's module imports its heavy parts only when it runs."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

import typer

from groundhum.config.errors import GroundhumError

#: Command names in the order of the help. `groundhum.cli.<name>.command` is each one's function.
COMMANDS = (
    "demo",
    "plan",
    "init",
    "check",
    "run",
    "status",
    "service",
    "dashboard",
    "process",
    "invert",
    "export",
    "simulate",
    "replay",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"groundhum {version('groundhum')}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Dispersion curves, Love fraction, H/V and Vs profiles from an array of seismometers."""


def build_app(commands: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_options,
    )
    for name in commands:
        app.command(name)(import_module(f"groundhum.cli.{name}").command)
    return app


@contextmanager
def _short_lived() -> Iterator[None]:
    """To walk the objects of Numba and Matplotlib, and to free them at exit, is a tenth of a short
    run. So after a success the process ends with its last exit handler."""
    has_succeeded = False

    @atexit.register
    def end() -> None:
        if has_succeeded:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            os._exit(0)

    gc.set_threshold(20_000)
    try:
        yield
    except SystemExit as ending:
        has_succeeded = not ending.code
        raise


def main() -> None:
    # The matrices are small: BLAS threads would only spin against the engine's own, and their
    # number changes the rounding, and so the path of a search.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    # To load the other commands would only take time.
    named = [name for name in sys.argv[1:2] if name in COMMANDS]
    try:
        with _short_lived() if named == ["process"] else nullcontext():
            build_app(named or COMMANDS)(prog_name="groundhum")
    except GroundhumError as error:
        sys.exit(f"groundhum: {error}")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"groundhum: {where}{error.strerror or error}")
