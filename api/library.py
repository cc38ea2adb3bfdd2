"""The functions of the Python API. Import them from `groundhum`."""

from __future__ import annotations

import warnings
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.site import complete
from groundhum.config.times import to_ns
from groundhum.daemon.batch.run import analyse
from groundhum.daemon.export.folder import write_results
from groundhum.daemon.files.stream import open_stream
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.view import HORIZONS, Horizon
from groundhum.processing.array.plan import make_plan
from groundhum.processing.results.record import Results

if TYPE_CHECKING:
    from obspy import Inventory, Stream


def process(
    stream: Stream,
    stations: Inventory | str | PathLike[str] | None = None,
    *,
    settings: Settings | None = None,
    invert: bool = False,
) -> Results:
    """Analyse an ObsPy Stream, as `groundhum process` does files. The stream is not changed.

    `stations` is an ObsPy Inventory or the path of a station file; one station needs neither.
    """
    settings = complete(settings or Settings(), Path.cwd())
    archive = open_stream(stream, stations, settings)
    for message in archive.warnings:
        warnings.warn(message, stacklevel=2)
    return analyse(make_plan(settings, archive.stations), archive, invert)


def open_results(
    directory: str | PathLike[str], horizon: Horizon | None = None, at: datetime | None = None
) -> Results:
    """The results in a daemon's data folder, or in the output folder of `groundhum process`.

    They cover the `horizon` that ends `at` that time (UTC unless it says otherwise), or the
    latest. The default horizon is "hour" for a daemon and "all" for `process`.
    """
    if horizon is not None and horizon not in HORIZONS:
        raise GroundhumError(f'horizon "{horizon}": give one of {", ".join(HORIZONS)}.')
    deployment = StoredDeployment(Path(directory))
    return deployment.require(horizon, None if at is None else to_ns(at))


def save(
    results: Results, directory: str | PathLike[str], settings: Settings | None = None
) -> None:
    """Write the result files and overview.png. `settings` goes into summary.json."""
    write_results(Path(directory), results, settings or Settings())
