"""An ObsPy Stream in memory as a source of windows."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.array import ArraySettings
from groundhum.config.settings import Settings
from groundhum.config.station_files.layout import lay_out
from groundhum.config.station_files.listing import Entry, Listing
from groundhum.config.station_files.read import inventory_layout, open_station_file
from groundhum.config.stations import Station
from groundhum.daemon.files.archive import Archive, make_archive
from groundhum.daemon.files.catalogue import Catalogue
from groundhum.daemon.files.index import IndexBuilder
from groundhum.daemon.files.matching import Locator
from groundhum.daemon.files.other_formats import stream_contents


def open_stream(
    stream: Any,
    stations: Any = None,
    settings: Settings | None = None,
    start_ns: int | None = None,
    end_ns: int | None = None,
) -> Archive:
    """`stations` is an ObsPy Inventory, a station file or a sequence of `Station`."""
    settings = settings or Settings()
    traces = list(stream) if isinstance(stream, Iterator) else stream
    if not isinstance(traces, Iterable) or not all(hasattr(trace, "stats") for trace in traces):
        raise GroundhumError(
            f"the waveforms must be an ObsPy Stream, not a {type(stream).__name__}. "
            "Read files with obspy.read first."
        )
    contents = stream_contents(traces)
    builder = IndexBuilder()
    if not builder.add(contents.recording, contents.runs):
        raise GroundhumError("the stream holds no samples")
    stations = settings.array.stations if stations is None else stations
    locate = None if stations is None else _locator(stations, settings.array)
    catalogue = Catalogue(builder.build(), contents.headers, given=settings.waveforms)
    return make_archive(catalogue, locate, settings, start_ns, end_ns)


def _locator(stations: Any, array: ArraySettings) -> Locator:
    if isinstance(stations, str | PathLike):
        return open_station_file(Path(stations), array)
    if hasattr(stations, "networks"):
        return partial(inventory_layout, stations, "the inventory", array)
    if not isinstance(stations, Sequence) or {type(s) for s in stations} != {Station}:
        raise GroundhumError("stations must be an Inventory, a station file or a list of Station")
    entries = (
        Entry(f"stations[{number}]", s.id, s.x_m, s.y_m, s.sensors, s.channels)
        for number, s in enumerate(stations)
    )
    return partial(lay_out, Listing(tuple(entries), "metres"), array.network)
