"""Reads a station file of any kind."""

from pathlib import Path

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


def read_layout(path: Path, array: ArraySettings, recorded: Recorded | None = None) -> Layout:
    """The file's content, not its suffix, tells its kind."""
    data = read_bytes(path, MAX_STATIONXML_BYTES)
    if is_inventory(data):
        listing = list_inventory(parse_inventory(data, path), str(path), array, recorded)
    else:
        listing = list_tables(parse_tables(data, path), path, array.coordinates)
    return lay_out(listing, array.network, recorded)
