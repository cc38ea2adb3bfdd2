"""The curves to invert, from a results folder or a user's file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.inversion import InversionSettings
from groundhum.daemon.curve_files.read import read_curves
from groundhum.processing.dispersion.pair_fit import Measurement
from groundhum.processing.inversion.observations import Observations, observe
from groundhum.processing.results.record import Results

_EXPORTED = "dispersion.csv"


def read_source(
    path: Path, wave: str, warn: Callable[[str], None]
) -> tuple[Observations, InversionSettings | None]:
    """A store gives its whole record and its settings. `wave` is as for `read_curves`."""
    if not path.is_dir():
        return Observations(read_curves(path, wave, warn)), None

    from groundhum.daemon.store.deployment import StoredDeployment
    from groundhum.daemon.store.manifest import STORE_NAME

    if path.name == STORE_NAME or (path / STORE_NAME).is_dir():
        deployment = StoredDeployment(path)
        observations = observe(deployment.require("all", None))
        if not observations.branches:
            warn(f"{path} has no valid point")
        return observations, deployment.settings.inversion
    if (path / _EXPORTED).is_file():
        return read_source(path / _EXPORTED, wave, warn)
    raise GroundhumError(
        f"{path}: no results here. Give a curve file, a daemon's data folder, or the --out folder "
        "of `groundhum process`."
    )


def read_pairs(paths: Sequence[Path]) -> tuple[Results, list[Measurement]] | None:
    """The site's results from all pairs of these stores, as if they were its set-ups.

    None unless every path is a store, and some hold pairs.
    """
    from groundhum.daemon.store.deployment import StoredDeployment
    from groundhum.daemon.store.manifest import STORE_NAME
    from groundhum.processing.survey import analyse_each, measurements_of, site_results

    if not all(path.name == STORE_NAME or (path / STORE_NAME).is_dir() for path in paths):
        return None
    deployments = [StoredDeployment(path) for path in paths]
    # One store's ground was fitted to all its pairs already.
    ground = deployments[0].known_ground() if len(paths) == 1 else None
    analysed = analyse_each([each for store in deployments for each in store.whole_sums()], ground)
    measurements = measurements_of(analysed)
    return (site_results(analysed), measurements) if measurements else None
