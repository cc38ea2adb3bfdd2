"""Which of the streams that arrive are kept."""

from collections.abc import Sequence

from groundhum.config.channel_codes import Channel
from groundhum.config.station_ids import same_station
from groundhum.config.stations import Station
from groundhum.daemon.streams.channels import StreamId, choose_sensors
from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.spans import MINUTE

# A sensor that has been silent this long gives way to another of its kind, as when a digitiser's
# new sample rate changes the band code. Slow state-of-health streams never take over.
_SILENCE_NS = 10 * MINUTE
_LEAST_RATE_HZ = 10
# A server that sends ever new names must not fill the memory.
_MOST_NAMES, _MOST_CHANNELS = 10_000, 64


class Selection:
    """Keeps each station on the best sensor heard from, whichever spoke first."""

    def __init__(self, stations: Sequence[Station], patterns: Sequence[str]) -> None:
        self._stations, self._patterns = stations, patterns
        self._numbers: dict[str, int | None] = {}
        self._heard: list[set[StreamId]] = [set() for _ in stations]
        self._last_ns: dict[int, int] = {}
        #: The row, `3 * station + component`, of each stream in use.
        self.rows: dict[StreamId, int] = {}

    def station_number(self, name: str) -> int | None:
        if name not in self._numbers:
            if len(self._numbers) >= _MOST_NAMES:
                self._numbers.clear()
            ids = [station.id for station in self._stations]
            matches = [n for n, listed in enumerate(ids) if same_station(listed, name)]
            exact = [n for n in matches if ids[n] == name] or matches
            self._numbers[name] = exact[0] if len(exact) == 1 else None
        return self._numbers[name]

    def offer(self, stream: StreamId) -> None:
        number = self.station_number(stream[0])
        if number is None or Channel(*stream[1:]).slot is None:
            return
        heard = self._heard[number]
        if stream not in heard and len(heard) < _MOST_CHANNELS:
            heard.add(stream)
            self._choose(number)

    def row(self, stream: StreamId, packet: Packet) -> int | None:
        """None for a stream that is not kept."""
        if stream not in self.rows:
            self.offer(stream)
            self._replace_silent(stream, packet)
        row = self.rows.get(stream)
        if row is not None:
            self._last_ns[row // 3] = packet.start_ns
        return row

    def _choose(self, number: int) -> None:
        for stream in [s for s, row in self.rows.items() if row // 3 == number]:
            del self.rows[stream]
        heard, alone = self._heard[number], len(self._stations) == 1
        for name in sorted({stream[0] for stream in heard}):
            offered = [Channel(*stream[1:]) for stream in heard if stream[0] == name]
            if sensors := choose_sensors(self._stations[number], offered, self._patterns, alone):
                for component, channel in enumerate(sensors[0]):
                    if channel:
                        self.rows[name, *channel] = 3 * number + component
                return

    def _replace_silent(self, stream: StreamId, packet: Packet) -> None:
        number = self.station_number(stream[0])
        if number is None or stream not in self._heard[number] or stream in self.rows:
            return
        last_ns = self._last_ns.setdefault(number, packet.start_ns)
        if packet.start_ns < last_ns + _SILENCE_NS or packet.rate_hz < _LEAST_RATE_HZ:
            return
        channel = Channel(*stream[1:])
        silent = {
            used
            for used, row in self.rows.items()
            if row // 3 == number
            and Channel(*used[1:]).is_accelerometer == channel.is_accelerometer
        }
        if silent and choose_sensors(self._stations[number], [channel], self._patterns):
            self._heard[number] -= silent
            self._last_ns[number] = packet.start_ns
            self._choose(number)
