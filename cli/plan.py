"""`groundhum plan`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_STATIONS
from groundhum.config.station_ids import normal_id

if TYPE_CHECKING:
    from groundhum.config.settings import Settings

#: A Vs30 in m/s for each, typical of the classes D, C, B and A of Eurocode 8.
_GROUNDS = {"soft": 150.0, "medium": 250.0, "stiff": 500.0, "rock": 1000.0}
_VS30_RANGE_M_S = (50, 3000)
_NAME = re.compile(r"(\w{1,8}\.)?\w[\w-]{0,23}", re.ASCII)
# Digitisers' anti-alias filters pass up to this share of the sample rate.
_PASSBAND = 0.4


def command(
    sensors: Annotated[
        str,
        typer.Option(metavar="N|NAMES", help="How many sensors, or their names: XX.A,XX.B,XX.C."),
    ],
    ground: Annotated[
        str,
        typer.Option(metavar="KIND|VS30", help="soft, medium, stiff, rock, or a Vs30 in m/s."),
    ] = "medium",
    depth: Annotated[
        float | None, typer.Option(metavar="METRES", help="Aim for this depth, not for Vs30.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="SITE.toml", help="Settings, for their [target].")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a station file for each set-up, and a drawing."),
    ] = None,
) -> None:
    """Propose layouts and recording times for a target: by default, Vs30 to 5%."""
    names, vs30_m_s, settings = _names(sensors), _vs30(ground), _settings(config, depth)
    if out and out.exists() and not out.is_dir():
        raise GroundhumError(f"--out {out} is a file. Give a folder.")

    from groundhum.daemon.export import stakeout
    from groundhum.daemon.output.own_files import write_files
    from groundhum.processing.planning.layouts import proposals
    from groundhum.processing.planning.needs import HIGHEST_HZ, RoughCurve, needed_band
    from groundhum.processing.results.advice import band_words

    curve = RoughCurve.of_vs30(vs30_m_s)
    band = needed_band(settings, curve)
    high_hz, low_hz = (curve.at(wavelength_m) / wavelength_m for wavelength_m in band)
    # The smallest comes first: it is soon laid out, and its velocities correct the rest.
    setups = dict(enumerate(reversed(proposals(names, band, settings, curve)), 1))
    if out:
        files = {f"setup-{n}.csv": stakeout.station_file(p).encode() for n, p in setups.items()}
        files["plan.png"] = stakeout.drawing({f"Set-up {n}": p for n, p in setups.items()})
        write_files(out, files, ["setup-*.csv"])

    typer.echo(
        f"Target: {settings.target.words}, on ground with a Vs30 of about {vs30_m_s:.0f} m/s.\n"
        f"That takes wavelengths of {band_words(band)}, at about {low_hz:.2g} to {high_hz:.0f} Hz: "
        f"record at least {high_hz / _PASSBAND:.0f} samples a second."
    )
    if high_hz > (settings.analysis.max_frequency_hz or HIGHEST_HZ):
        typer.echo(f"Set analysis.max_frequency_hz = {high_hz:.0f}, or the analysis ends lower.")
    for number, proposal in setups.items():
        typer.echo(f"\nSet-up {number}: {proposal.words}")
        typer.echo("\n".join(stakeout.stake_lines(proposal)))
    typer.echo(f"\nTape and azimuth are from {names[0]}, clockwise from north.")
    if out:
        typer.echo(f"The station files and plan.png are in {out}.")


def _names(sensors: str) -> list[str]:
    text = sensors.strip()
    is_count = text.isdecimal() and len(text) < 10
    names = [] if is_count else [normal_id(name) for name in text.split(",")]
    if not 2 <= (int(text) if is_count else len(names)) <= MAX_STATIONS:
        raise GroundhumError(
            f"--sensors: give a number from 2 to {MAX_STATIONS}, or as many names with commas "
            "between them. One sensor gives H/V alone, and needs no plan."
        )
    if not all(map(_NAME.fullmatch, names)) or len(set(names)) < len(names):
        raise GroundhumError("--sensors: the names must differ, and have the form STA or NET.STA.")
    return names or [f"S{number:02d}" for number in range(1, int(text) + 1)]


def _vs30(ground: str) -> float:
    low, high = _VS30_RANGE_M_S
    try:
        vs30_m_s = _GROUNDS.get(ground.strip().lower()) or float(ground)
    except ValueError:
        vs30_m_s = 0.0
    if not low <= vs30_m_s <= high:
        raise GroundhumError(
            f"--ground: give {', '.join(_GROUNDS)}, or a Vs30 from {low} to {high} m/s."
        )
    return vs30_m_s


def _settings(config: Path | None, depth_m: float | None) -> Settings:
    from pydantic import ValidationError

    from groundhum.config.sections.target import TargetSettings
    from groundhum.config.settings import Settings
    from groundhum.config.site import load_settings

    settings = load_settings(config) if config else Settings()
    if depth_m is None:
        return settings
    try:
        target = TargetSettings(vs30_precision=settings.target.vs30_precision, depth_m=depth_m)
    except ValidationError as error:
        raise GroundhumError(f"--depth {depth_m:g}: {error.errors()[0]['msg'].lower()}.") from None
    return settings.model_copy(update={"target": target})
