"""Which recorded channel goes in which row, for files and live data alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from groundhum.config.channel_codes import Channel, Slots, preference, rank_sensors
from groundhum.config.station_ids import find_station, same_station
from groundhum.config.stations import Station

#: Station id, location and channel code, as the data has them.
StreamId = tuple[str, str, str]

# A server that sends ever new names must not fill the memory.
_REMEMBERED = 20_000


def name_as_recorded(stations: Sequence[Station], recorded: Iterable[str]) -> tuple[Station, ...]:
    """The stations under the ids that the data gives them: `STN11` becomes `UT.STN11`."""
    names = set(recorded)
    return tuple(replace(s, id=find_station(s.id, names) or s.id) for s in stations)


def choose_sensors(
    station: Station, offered: Iterable[Channel], patterns: Sequence[str]
) -> list[Slots]:
    """The sensors that may serve a station, best first."""
    described = (c for c in offered if station.channels in ("", c.sensor))
    return rank_sensors(station.id, described, patterns)


class ChannelMap:
    """Gives each stream its row, `3 * station + component`, and keeps a station on one sensor.

    That sensor is the best of those passed to `offer`, or else the first that `row` is asked about.
    `patterns` is `settings.array.channels`.
    """

    def __init__(self, stations: Sequence[Station], patterns: Sequence[str] = ()) -> None:
        self._stations = tuple(stations)
        self._patterns = tuple(patterns)
        self._rows: dict[StreamId, int | None] = {}
        #: The stream of each row that has one. Offer these again after a restart.
        self.chosen: dict[int, StreamId] = {}
        #: Ground motion from a listed station that is not used, because another sensor is.
        self.passed_over: set[StreamId] = set()

    def offer(self, streams: Iterable[StreamId]) -> None:
        """Choose among streams known in advance, for the stations that have none yet."""
        offered: dict[str, list[Channel]] = {}
        for name, location, code in streams:
            offered.setdefault(name, []).append(Channel(location, code))
        for name in sorted(offered):
            number = self._station_number(name)
            if number is None:
                continue
            for slots in choose_sensors(self._stations[number], offered[name], self._patterns)[:1]:
                for channel in filter(None, slots):
                    self.row(name, *channel)

    def row(self, station: str, location: str, channel: str) -> int | None:
        """None for a stream that is not used."""
        stream = (station, location, channel)
        if stream not in self._rows:
            if len(self._rows) >= _REMEMBERED:
                self._rows = {used: row for row, used in self.chosen.items()}
                self.passed_over.clear()
            self._rows[stream] = self._assign(stream)
        return self._rows[stream]

    def _station_number(self, name: str) -> int | None:
        matches = [n for n, station in enumerate(self._stations) if same_station(station.id, name)]
        exact = [n for n in matches if self._stations[n].id == name]
        return (exact or matches)[0] if len(exact or matches) == 1 else None

    def _assign(self, stream: StreamId) -> int | None:
        name, channel = stream[0], Channel(*stream[1:])
        number = self._station_number(name)
        if number is None or channel.slot is None:
            return None
        if preference(name, channel, self._patterns) is None:
            return None
        row = 3 * number + channel.slot
        siblings = [self.chosen[r] for r in range(3 * number, 3 * number + 3) if r in self.chosen]
        if (
            self._stations[number].channels not in ("", channel.sensor)
            or any((s[0], Channel(*s[1:]).sensor) != (name, channel.sensor) for s in siblings)
            or self.chosen.setdefault(row, stream) != stream
        ):
            self.passed_over.add(stream)
            return None
        return row
