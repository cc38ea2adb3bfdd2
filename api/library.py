"""The functions of the Python API. Import them from `groundhum`."""

from __future__ import annotations

import warnings
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.site import complete
from groundhum.config.times import to_ns
from groundhum.daemon.batch.run import analyse
from groundhum.daemon.export.folder import write_results
from groundhum.daemon.files.stream import open_stream
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.view import HORIZONS, Horizon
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
    """Analyse ambient vibrations, as `groundhum process` does files and with the same numbers.

    At each frequency the coherency of every pair of stations at offset r is fitted with plane
    Rayleigh and Love waves. For waves from all sides the verticals give ρ = J0(2π f r / c)
    (Aki 1957); the horizontals add the Love velocity and the Love fraction 1 − α
    (Köhler et al. 2007). Standard deviations come from a jackknife over parts of the record.

    Parameters
    ----------
    stream
        Raw counts of the vertical, or of all three components, at any sample rates. It is not
        changed.
    stations
        An ObsPy Inventory, or the path of a station file. One station needs neither. Positions
        may have periods: each is then a set-up, and the results are those of the whole site.
    settings
        By default the band, the windows and the rings follow from the array.
    invert
        Whether to find a shear-velocity profile and Vs30 too.

    Returns
    -------
    Results
        In SI units, with times in nanoseconds since 1970, UTC. The curves of `dispersion` have
        the shape (frequency,), and H/V has (station, hv_frequency). Mask a curve by its `valid`.

    Raises
    ------
    GroundhumError
        For input that cannot be used. What is only skipped or assumed comes as a `UserWarning`.

    Examples
    --------
    >>> results = groundhum.process(obspy.read("*.mseed"), "stations.csv")
    >>> rayleigh = results.dispersion.rayleigh
    >>> results.dispersion.frequency_hz[rayleigh.valid], rayleigh.value[rayleigh.valid]
    """
    settings = complete(settings or Settings(), Path.cwd())
    archive = open_stream(stream, stations, settings)
    for message in archive.warnings:
        warnings.warn(message, stacklevel=2)
    with _one_blas_thread():
        return analyse(archive, settings, invert)


def open_results(
    directory: str | PathLike[str], horizon: Horizon | None = None, at: datetime | None = None
) -> Results:
    """The results in a daemon's data folder, or in the output folder of `groundhum process`.

    The folder is only read, so the daemon may be running.

    Parameters
    ----------
    directory
        The folder that holds `results.zarr`.
    horizon
        The averaging period: "10min", "hour", "day" or "all". The default is "hour" for a daemon
        and "all" for `process`. It applies to the latest set-up; earlier ones count whole.
    at
        When that period ends, in UTC unless it has a zone. By default, with the latest data.
        A past time is estimated from the stored sums, and has no profile.

    Returns
    -------
    Results
        As from `process`. `start_ns` and `end_ns` tell what they cover.

    Raises
    ------
    GroundhumError
        If the folder holds no results, or none for that time.
    """
    if horizon is not None and horizon not in HORIZONS:
        raise GroundhumError(f'horizon "{horizon}": give one of {", ".join(HORIZONS)}.')
    deployment = StoredDeployment(Path(directory))
    with _one_blas_thread():
        return deployment.require(horizon, None if at is None else to_ns(at))


def save(
    results: Results, directory: str | PathLike[str], settings: Settings | None = None
) -> None:
    """Write the tables, summary.json, Geopsy's files and overview.png, as `process` does.

    Parameters
    ----------
    results
        From `process` or `open_results`.
    directory
        It is made if need be. Files that groundhum wrote there are replaced.
    settings
        Those behind the results, for summary.json.

    Raises
    ------
    GroundhumError
        If a file that is not groundhum's, or has been edited, would be replaced.
    """
    write_results(Path(directory), results, settings or Settings())


def _one_blas_thread() -> threadpool_limits:
    """As the command has. Their number changes the rounding, and so the path of a search."""
    return threadpool_limits(1, "blas")
