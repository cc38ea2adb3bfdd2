"""The `groundhum` command. Each command's module imports its heavy parts only when it runs."""

import os
import sys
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


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_options,
    )
    for name in COMMANDS:
        app.command(name)(import_module(f"groundhum.cli.{name}").command)
    return app


def main() -> None:
    # The matrices are small: BLAS threads would only spin against the engine's own.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        build_app()(prog_name="groundhum")
    except GroundhumError as error:
        sys.exit(f"groundhum: {error}")
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"groundhum: {where}{error.strerror or error}")
