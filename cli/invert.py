"""`groundhum invert`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from groundhum.config.errors import GroundhumError

if TYPE_CHECKING:
    from groundhum.config.sections.inversion import InversionSettings

_CHOICES = {
    "waves": ("joint", "rayleigh", "love"),
    "method": ("ensemble", "neighbourhood", "combined"),
}


def command(
    sources: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="SOURCE...",
            help="Results folders, curve files or Dinver targets of one site. They are merged.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Default: inversion, inside a single results folder."),
    ] = None,
    love: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A curve file of Love waves.")
    ] = None,
    config: Annotated[Path | None, typer.Option(metavar="SITE.toml", help="Settings.")] = None,
    waves: Annotated[
        str | None, typer.Option(metavar="NAME", help="joint, rayleigh or love.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="ensemble, neighbourhood or combined.")
    ] = None,
    f0: Annotated[
        float | None, typer.Option(metavar="HZ", help="Also fit an H/V peak at this frequency.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Seed of the search.")
    ] = None,
) -> None:
    """Find a Vs profile, Vs30 and the amplification from dispersion curves."""
    from dataclasses import replace

    from groundhum.config.sections.inversion import InversionSettings
    from groundhum.config.site import load_settings
    from groundhum.daemon.curve_files.agreement import disagreements
    from groundhum.daemon.curve_files.sources import read_pairs, read_source
    from groundhum.daemon.export.site import describe_site
    from groundhum.daemon.export.site_folder import existing_summary, write_site
    from groundhum.processing.inversion.invert import invert_observations
    from groundhum.processing.inversion.observations import merge, observe

    named = [(path, "") for path in sources or ()] + [(path, "love") for path in love or ()]
    if not named:
        raise GroundhumError("Give a results folder or a curve file to invert.")
    if f0 is not None and not 0.01 <= f0 <= 200:
        raise GroundhumError(f"--f0 {f0:g}: give a frequency between 0.01 and 200 Hz.")
    paths = [path for path, _ in named]
    out = out or (paths[0] if len(paths) == 1 and paths[0].is_dir() else Path()) / "inversion"
    if out.exists() and not out.is_dir():
        raise GroundhumError(f"--out {out} is a file. Give a folder.")
    existing_summary(out)

    found = [read_source(path, wave, _warn) for path, wave in named]
    observations = merge([each for each, _ in found])
    results, measurements = read_pairs(paths) or (None, [])
    ground = results.wavefield.ground if results and results.wavefield else None
    if results:
        observations = observe(results)
    curves = [(str(path), each.branches) for path, (each, _) in zip(paths, found, strict=True)]
    conflicts = tuple(disagreements(curves))
    for conflict in conflicts:
        _warn(conflict)
    if observations.branches and all(branch.mode for branch in observations.branches):
        raise GroundhumError(
            f"{', '.join(map(str, paths))}: the points are of higher modes, and an inversion needs "
            "the fundamental, mode 0, as well. Give its curve too."
        )
    stored = next((settings for _, settings in found if settings), InversionSettings())
    settings = _changed(
        load_settings(config).inversion if config else stored,
        waves=waves and waves.lower(),
        method=method and method.lower(),
        seed=seed,
        hv_peak=True if f0 else None,
    )
    if f0:
        observations = replace(observations, peak_hz=f0)
    if not settings.higher_modes and any(
        b.mode for each, own in found if not own for b in each.branches
    ):
        _warn("higher modes are left out. Set inversion.higher_modes = true to fit them.")

    site = invert_observations(observations, settings, None, measurements, ground)
    if not site.fits and site.combined is None:
        raise GroundhumError(f"{', '.join(map(str, paths))}: {site.notes[0]}.")
    site = replace(site, notes=(*site.notes, *conflicts))
    write_site(out, site, settings, paths)
    typer.echo(f"{describe_site(site)}\nResults are in {out}.")
    if site.best is None:
        raise typer.Exit(1)


def _changed(settings: InversionSettings, **options: Any) -> InversionSettings:
    given = {name: value for name, value in options.items() if value is not None}
    for name, choices in _CHOICES.items():
        if name in given and given[name] not in choices:
            raise GroundhumError(f'--{name} "{given[name]}": give one of {", ".join(choices)}.')
    return settings.model_copy(update=given)


def _warn(message: str) -> None:
    typer.echo(f"warning: {message}", err=True)
