"""Reads a station file of any kind."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from groundhum.config.limits import MAX_STATIONXML_BYTES
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.inventory import (
    is_inventory,
    list_inventory,
    parse_inventory,
)
from groundhum.config.station_files.layout import lay_out
from groundhum.config.station_files.listing import Layout, Recorded
from groundhum.config.station_files.table import list_tables
from groundhum.config.stations import Station
from groundhum.config.tables import parse_tables
from groundhum.config.text import read_bytes


def read_stations(path: Path | str, array: ArraySettings | None = None) -> tuple[Station, ...]:
    """The stations of a file, in order of id."""
    return read_layout(Path(path), array or ArraySettings()).stations


def read_layout(path: Path, array: ArraySettings) -> Layout:
    return open_station_file(path, array)(None)


def open_station_file(path: Path, array: ArraySettings) -> Callable[[Recorded | None], Layout]:
    """Parses the file now, so that a fault in it shows before an archive is searched.

    The file's content, not its suffix, tells its kind.
    """
    data = read_bytes(path, MAX_STATIONXML_BYTES)
    if is_inventory(data):
        return partial(inventory_layout, parse_inventory(data, path), str(path), array)
    listing = list_tables(parse_tables(data, path), path, array.coordinates)
    return partial(lay_out, listing, array.network)


def inventory_layout(
    inventory: Any, source: str, array: ArraySettings, recorded: Recorded | None
) -> Layout:
    return lay_out(list_inventory(inventory, source, array, recorded), array.network, recorded)
