"""The folder that `invert` leaves."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.inversion import InversionSettings
from groundhum.daemon.export.figures import picture
from groundhum.daemon.export.folder import write_files
from groundhum.daemon.export.site import SITE_FILES, site_files, site_summary
from groundhum.daemon.export.site_figure import site_figure
from groundhum.daemon.output.cells import json_text
from groundhum.processing.results.site import Site

_DPI = 150


def write_site(
    folder: Path, site: Site, settings: InversionSettings, sources: Sequence[Path]
) -> None:
    """A `summary.json` that is already there keeps all that is not about the inversion."""
    summary = existing_summary(folder)
    summary |= {
        "version": version("groundhum"),
        "site": site_summary(site),
        "inverted": [str(path) for path in sources],
        "settings": summary.get("settings", {}) | {"inversion": settings.model_dump(mode="json")},
    }
    texts = site_files(site) | {"summary.json": json_text(summary)}
    files = {name: text.encode() for name, text in texts.items()}
    write_files(folder, files | {"ground.png": picture(site_figure(site), "png", _DPI)}, SITE_FILES)


def existing_summary(folder: Path) -> dict[str, Any]:
    """Empty if there is none. Someone else's file of that name is refused."""
    path = folder / "summary.json"
    if not path.exists():
        return {}
    try:
        summary = json.loads(path.read_bytes())
    except ValueError:
        summary = None
    if not isinstance(summary, dict) or not isinstance(summary.get("settings"), dict):
        raise GroundhumError(f"{path} is not groundhum's, and would be lost. Give another --out.")
    return summary
