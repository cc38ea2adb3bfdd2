"""What every kind of station file is read into, before names and positions are settled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from groundhum.config.channel_codes import Channel
from groundhum.config.stations import Sensor, Setup, Station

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
    start_ns: int | None = None
    end_ns: int | None = None

    @property
    def span(self) -> tuple[float, float]:
        """Start and end, infinite where they are open."""
        return (
            -math.inf if self.start_ns is None else self.start_ns,
            math.inf if self.end_ns is None else self.end_ns,
        )


@dataclass(frozen=True)
class Listing:
    """`step` is the coarsest rounding of the positions, in their unit, where that is known.

    Degrees are projected about the first set-up, so that adding one leaves the others as they
    were. An inventory's history may reach far back, so it `centres_on_latest`.
    """

    entries: tuple[Entry, ...]
    unit: Unit
    step: float = 0.0
    warnings: tuple[str, ...] = ()
    centres_on_latest: bool = False


@dataclass(frozen=True)
class Recorded:
    """What a set of recordings holds: the channels of each station, and when."""

    channels: Mapping[str, frozenset[Channel]]
    start_ns: int
    end_ns: int


@dataclass(frozen=True)
class Layout:
    """What a station file says, in one grid, and what its user should know about it.

    stations  every station once, in order of id, where it last stood. With several set-ups they
              need never have stood so together.
    setups    in order of time, without overlap. By default, one of `stations` for all time.
    """

    stations: tuple[Station, ...]
    warnings: tuple[str, ...] = ()
    setups: tuple[Setup, ...] = ()

    def __post_init__(self) -> None:
        if not self.setups:
            object.__setattr__(self, "setups", (Setup(None, None, self.stations),))

    @property
    def latest(self) -> Setup:
        """The last set-up in which a station took up a position."""
        latest = self.setups[0]
        for before, setup in zip(self.setups, self.setups[1:], strict=False):
            if before.end_ns != setup.start_ns or not set(setup.stations) <= set(before.stations):
                latest = setup
        return latest

    def described_as(self, stations: Sequence[Station]) -> tuple[Setup, ...]:
        """The set-ups of only these stations, with their sensors where the file describes none."""
        known = {station.id: station for station in stations}
        setups = []
        for setup in self.setups:
            kept = tuple(
                own if own.channels else replace(known[own.id], x_m=own.x_m, y_m=own.y_m)
                for own in setup.stations
                if own.id in known
            )
            setups += [replace(setup, stations=kept)] if kept else []
        return tuple(setups)
