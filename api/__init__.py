"""groundhum: surface-wave dispersion, H/V and Vs profiles from ambient vibrations.

The names in `__all__` are the whole public API. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from groundhum.config.errors import GroundhumError
    from groundhum.config.settings import Settings
    from groundhum.config.site import load_settings
    from groundhum.library import open_results, process, save
    from groundhum.processing.results.curves import Reason
    from groundhum.processing.results.record import Results

__all__ = [
    "GroundhumError",
    "Reason",
    "Results",
    "Settings",
    "load_settings",
    "open_results",
    "process",
    "save",
]

_HOMES = {
    "GroundhumError": "config.errors",
    "Reason": "processing.results.curves",
    "Results": "processing.results.record",
    "Settings": "config.settings",
    "load_settings": "config.site",
    "open_results": "library",
    "process": "library",
    "save": "library",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
