"""What every kind of station file is read into, before names and positions are settled."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from groundhum.config.channel_codes import Channel
from groundhum.config.stations import Sensor, Station

Unit = Literal["metres", "degrees", "unstated"]


@dataclass(frozen=True)
class Entry:
    """A station as its file has it. `where` starts a message: `stations.csv line 7`."""

    where: str
    id: str
    x: float
    y: float
    sensors: tuple[Sensor, ...] = (Sensor(),)
    channels: str = ""


@dataclass(frozen=True)
class Listing:
    """`step` is the coarsest rounding of the positions, in their unit, where that is known."""

    entries: tuple[Entry, ...]
    unit: Unit
    step: float = 0.0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recorded:
    """What a set of recordings holds: the channels of each station, and when."""

    channels: Mapping[str, frozenset[Channel]]
    start_ns: int
    end_ns: int


@dataclass(frozen=True)
class Layout:
    """Stations in order of id, and what their user should know about them."""

    stations: tuple[Station, ...]
    warnings: tuple[str, ...] = ()
