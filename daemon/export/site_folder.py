"""The folder that `invert` leaves."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from groundhum.config.sections.inversion import InversionSettings
from groundhum.daemon.export.figures import picture
from groundhum.daemon.export.site import SITE_FILES, site_files, site_summary
from groundhum.daemon.export.site_figure import site_figure
from groundhum.daemon.output.cells import json_text
from groundhum.daemon.output.own_files import refuse_foreign, write_files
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
    """Empty if there is none. A folder in which `write_site` would destroy a file is refused."""
    refuse_foreign(folder, [*SITE_FILES, "summary.json", "ground.png"])
    path = folder / "summary.json"
    return dict(json.loads(path.read_bytes())) if path.exists() else {}
