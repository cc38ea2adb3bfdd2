"""Which recorded channel goes in which row, for files and live data alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from groundhum.config.channel_codes import Channel, Slots, preference, rank_sensors, sensor_of
from groundhum.config.station_files.layout import name_some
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
    offered = list(offered)
    # Makers disagree on which of channels 1, 2 and 3 is the vertical.
    doubtful = {c.sensor for c in offered if not _is_understood(station, c)}
    return rank_sensors(station.id, (c for c in offered if c.sensor not in doubtful), patterns)


def _is_understood(station: Station, channel: Channel) -> bool:
    return station.channels == channel.sensor or not (station.channels or channel.code[-1:] == "3")


def sensor_warnings(
    stations: Sequence[Station],
    chosen: Sequence[Slots],
    offered: Sequence[Iterable[Channel]],
    patterns: Sequence[str],
) -> list[str]:
    """What a user should know of the channels chosen for each station from those it offers."""
    notes: dict[str, list[str]] = {}
    kinds = set()
    for station, slots, channels in zip(stations, chosen, offered, strict=True):
        used = sensor_of(slots)
        others = sorted(
            {c.sensor.lstrip(".") for c in channels if c.slot is not None and c.sensor != used}
        )
        found = []
        if others and not patterns:
            found.append(
                f"using {used.lstrip('.')} and not {', '.join(others)} at {{}}. "
                f'To choose, set channels = "{others[0]}" under [array].'
            )
        if not slots[0]:
            found.append("no vertical channel at {}")
        elif not (slots[1] and slots[2]):
            found.append("no pair of horizontals at {}: only the vertical is used")
        if not station.channels and any(channel and channel.is_numbered for channel in slots):
            found.append(
                "no azimuths for {}: taking channel 1 as north and 2 as east. "
                "Give StationXML, or set rotation_deg under [corrections]."
            )
        for note in found:
            notes.setdefault(note, []).append(station.id)
        if not station.sensors[-1].responses[0].poles:
            kinds.add(used.partition(".")[2])
    warnings = [note.format(name_some(names)) for note, names in notes.items()]
    # The band code tells a short-period sensor from a broad-band one.
    if len({(kind[:1] in "ESDG", kind[1:2]) for kind in kinds if len(kind) == 3}) > 1:
        warnings.append(
            f"the sensors differ ({', '.join(sorted(kinds))}) and their responses are not known: "
            "phases, and so velocities, are wrong near and below a sensor's natural frequency. "
            "Give StationXML with responses."
        )
    return warnings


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
            not _is_understood(self._stations[number], channel)
            or any((s[0], Channel(*s[1:]).sensor) != (name, channel.sensor) for s in siblings)
            or self.chosen.setdefault(row, stream) != stream
        ):
            self.passed_over.add(stream)
            return None
        return row
