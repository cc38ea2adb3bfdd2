"""Reads a station file of any kind."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from groundhum.config.limits import MAX_STATIONXML_BYTES
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.features import feature_table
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
    """The stations of a file's latest set-up, in order of id."""
    return read_layout(Path(path), array or ArraySettings()).latest.stations


def read_layout(path: Path, array: ArraySettings, since_ns: int | None = None) -> Layout:
    """The set-ups of a file. An inventory is read from `since_ns`, or for its latest deployment."""
    return open_station_file(path, array, since_ns)(None)


def open_station_file(
    path: Path, array: ArraySettings, since_ns: int | None = None
) -> Callable[[Recorded | None], Layout]:
    """Parses the file now, so that a fault in it shows before an archive is searched.

    The file's content, not its suffix, tells its kind.
    """
    data = read_bytes(path, MAX_STATIONXML_BYTES)
    features = feature_table(data, path)
    if features is None and is_inventory(data):
        inventory = parse_inventory(data, path)
        return partial(inventory_layout, inventory, str(path), array, since_ns=since_ns)
    listing = (
        list_tables([features], path, "auto")
        if features
        else list_tables(parse_tables(data, path), path, array.coordinates)
    )
    return partial(lay_out, listing, array.network)


def inventory_layout(
    inventory: Any,
    source: str,
    array: ArraySettings,
    recorded: Recorded | None,
    since_ns: int | None = None,
) -> Layout:
    listing = list_inventory(inventory, source, array, recorded, since_ns)
    return lay_out(listing, array.network, recorded)
