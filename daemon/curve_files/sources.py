"""The curves to invert, from a results folder or a user's file."""

from collections.abc import Callable
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.inversion import InversionSettings
from groundhum.daemon.curve_files.read import read_curves
from groundhum.processing.inversion.observations import Observations, observe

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
