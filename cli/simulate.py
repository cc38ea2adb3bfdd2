"""`groundhum simulate`."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from groundhum.config.errors import GroundhumError
from groundhum.config.layer_file import MAX_QUALITY, read_layers
from groundhum.config.limits import MAX_RATE_HZ, MAX_STATIONS

# Of all channels together: about 4 GB of miniSEED, and 1 GB while one frame is drawn.
_MOST_SAMPLES, _MOST_FRAME_SAMPLES = 2e9, 2e7


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the files.")],
    site: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="soft, stiff, reversal, shallow, m21, pulheim-a to pulheim-d, or random.",
        ),
    ] = "soft",
    model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Your own layers, in place of a site: Geopsy's format."),
    ] = None,
    wavefield: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="modes: surface waves in set shares. full: all that point forces excite.",
        ),
    ] = "modes",
    layout: Annotated[
        str, typer.Option(metavar="NAME", help="spiral, circle, cross, L or random.")
    ] = "spiral",
    count: Annotated[int, typer.Option(min=1, max=MAX_STATIONS, help="Number of stations.")] = 12,
    aperture: Annotated[
        float, typer.Option(min=2, max=20000, help="Greatest distance between stations, in m.")
    ] = 100,
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own positions, in place of a layout.")
    ] = None,
    duration: Annotated[float, typer.Option(min=1, help="Length of the record, in s.")] = 1800,
    rate: Annotated[float, typer.Option(min=2, max=MAX_RATE_HZ, help="Samples a second.")] = 100,
    alpha: Annotated[
        float | None,
        typer.Option(
            min=0, max=1, show_default="0.5", help="Rayleigh share of the horizontal power."
        ),
    ] = None,
    horizontal_force: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=100,
            show_default="0.5",
            help="In a full wavefield, each horizontal part of the forces over the vertical.",
        ),
    ] = None,
    noise: Annotated[
        float, typer.Option(min=0, max=1, help="Incoherent share of the horizontal power.")
    ] = 0.05,
    sources: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="isotropic, sector, one-source, two-villages, distant or close."
        ),
    ] = "isotropic",
    higher_modes: Annotated[
        float, typer.Option(min=0, max=1, help="Share of each wave in its first higher mode.")
    ] = 0,
    quality: Annotated[
        float | None, typer.Option(min=2, help="Q that damps waves from point sources.")
    ] = None,
    start: Annotated[str, typer.Option(metavar="TIME", help="First sample, UTC.")] = "2024-01-01",
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same record.")] = 0,
) -> None:
    """Write a simulated recording: miniSEED, a station file and the truth."""
    from dataclasses import replace

    import numpy as np

    from groundhum.config.station_files.read import read_stations
    from groundhum.config.times import parse_time
    from groundhum.daemon.export.simulation import write_simulation
    from groundhum.processing.results.layered_model import layered
    from groundhum.processing.simulation import layouts
    from groundhum.processing.simulation.forces import scatter_forces
    from groundhum.processing.simulation.scenario import Scenario
    from groundhum.processing.simulation.simulator import Simulator
    from groundhum.processing.simulation.sites import SITES, random_site
    from groundhum.processing.simulation.sources import named_sources

    numbers = aperture, duration, rate, alpha, noise, higher_modes, quality, horizontal_force
    if not math.isfinite(sum(filter(None, numbers))):
        raise GroundhumError("Every number must be finite.")
    is_full = _choose("--wavefield", wavefield, ("modes", "full")) == "full"
    if is_full and (alpha is not None or higher_modes):
        raise GroundhumError(
            "In a full wavefield the ground sets --alpha and --higher-modes. Leave them out; "
            "--horizontal-force sets how strong the Love waves are."
        )
    if is_full and (quality or 0) > MAX_QUALITY:
        raise GroundhumError(f"--quality: a full wavefield needs a Q of {MAX_QUALITY:g} or less.")
    if not is_full and horizontal_force is not None:
        raise GroundhumError("--horizontal-force needs --wavefield full.")
    if any((out / "waveforms").glob("*")):
        raise GroundhumError(f"{out / 'waveforms'} already holds files. Give another --out.")
    if stations:
        array = read_stations(stations)
        places = [(station.x_m, station.y_m) for station in array]
        aperture = max(math.dist(one, other) for one in places for other in places) or aperture
    else:
        array = layouts.layout(_choose("--layout", layout, layouts.LAYOUTS), count, aperture, seed)
    site = _choose("--site", site, [*SITES, "random"])
    ground, layer_quality = random_site(seed, 0.4 * aperture), None
    if model:
        rows, layer_quality = read_layers(model)
        ground = layered(rows)
    elif site != "random":
        ground = SITES[site]
    fields = named_sources(aperture)
    field = fields[_choose("--sources", sources, fields)]
    higher = (higher_modes,) if higher_modes else ()
    scenario = Scenario(
        array,
        ground,
        rate_hz=rate,
        seed=seed,
        alpha=0.5 if alpha is None else alpha,
        noise=noise,
        rayleigh_from=field,
        love_from=field,
        rayleigh_higher=higher,
        love_higher=higher,
        quality=(quality, quality) if quality else None,
        start_ns=parse_time(start, "--start"),
    )
    if is_full:
        places_m = np.array([(station.x_m, station.y_m) for station in array])
        horizontal = 0.5 if horizontal_force is None else horizontal_force
        scenario = replace(
            scenario,
            forces=scatter_forces(field, places_m, horizontal=horizontal, seed=seed),
            layer_quality=quality or (np.array(layer_quality) if layer_quality else None),
        )
    simulator = Simulator(scenario)
    per_second = 3 * len(array) * rate
    if per_second * duration > _MOST_SAMPLES:
        raise GroundhumError(f"More than {_MOST_SAMPLES:.0e} samples: lower --duration or --rate.")
    if per_second * simulator.frame_s > _MOST_FRAME_SAMPLES:
        raise GroundhumError("Too many samples for so large an array: lower --rate or --count.")
    write_simulation(out, simulator, duration)
    typer.echo(
        f"{len(array)} station{'s' * (len(array) != 1)}, {duration:g} s at {rate:g} Hz, "
        f"Vs30 {scenario.model.average_vs():.0f} m/s. To analyse it, run:\n"
        f"groundhum process {out / 'waveforms'} --stations {out / 'stations.csv'} "
        f"--out {out / 'results'}"
    )


def _choose(option: str, given: str, names: Collection[str]) -> str:
    for name in names:
        if name.lower() == given.lower():
            return name
    raise GroundhumError(f'{option} "{given}": give one of {", ".join(names)}.')
