"""`groundhum service`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from groundhum.config.errors import GroundhumError


def command(
    site: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SITE.toml]",
            help="A unit for this site alone. Default: the template, for /etc/groundhum/*.toml.",
        ),
    ] = None,
    install: Annotated[
        bool, typer.Option("--install", help="Write the unit and its user's definition to /etc.")
    ] = False,
    root: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Install under this folder, such as a mounted image."),
    ] = None,
) -> None:
    """Print or install a systemd unit that runs this installation."""
    from groundhum.daemon.runtime import unit as service

    if root and not install:
        raise GroundhumError("--root needs --install")
    unit = service.make_unit(site)
    if not install:
        typer.echo(unit.text, nl=False)
        return
    for path in service.install(unit, root or Path("/")):
        typer.echo(f"Wrote {path}")
    steps = ["systemd-sysusers"]
    if unit.data_dir:
        folder = shlex.quote(str(unit.data_dir))
        steps.append(f"mkdir -p {folder} && chown -R {service.USER}: {folder}")
    if unit.archive:
        folder = shlex.quote(str(unit.archive))
        steps.append(f"mkdir -p {folder} && chown {service.USER}: {folder}")
    steps += [
        "systemctl daemon-reload",
        f"systemctl enable --now {unit.name.replace('@.', '@SITE.')}",
    ]
    typer.echo("Now run, as root:" if site else "Now, as root, for each /etc/groundhum/SITE.toml:")
    typer.echo("\n".join(f"  {step}" for step in steps))
