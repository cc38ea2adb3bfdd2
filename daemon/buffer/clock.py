"""Data time, and which time stamps to believe.

A stamp near the array's data time is taken as it is, but one station alone does not move that
time. A stamp far from it waits for witnesses: other stations, its own continuation, the wall clock.
The wall clock is never the only judge, because a field computer's is often wrong.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from groundhum.daemon.streams.packet import Packet
from groundhum.daemon.streams.spans import DAY, HOUR, MINUTE, SECOND

#: How far from data time a stamp may be without witnesses.
NEAR_NS = HOUR

# An unset clock counts from 1970 or from GPS's 1980. int64 nanoseconds end in 2262.
_EARLIEST_NS, _LATEST_NS = 12 * 365 * DAY, 230 * 365 * DAY
# How long a new time must last to be believed; and where it is in the future.
_LASTING_NS, _FUTURE_NS = MINUTE, 5 * MINUTE
# For this long after a jump the array may still take it back.
_PROBATION_NS = 10 * MINUTE
_MOST_HELD = 2000

#: A packet, and its row: `3 * station + component`.
Entry = tuple[int, Packet]


@dataclass
class _Claim:
    """The doubtful packets of one row, all near one another in time."""

    packets: deque[Packet] = field(default_factory=deque)
    #: `DataClock._believed` when the claim was opened or last contradicted.
    believed: int = 0

    @property
    def lasted_ns(self) -> int:
        """From first stamp to last, so that one record of any length lasts no time."""
        return self.packets[-1].start_ns - self.packets[0].start_ns


class DataClock:
    def __init__(self, station_count: int, wall_clock: Callable[[], int]) -> None:
        self._station_count = station_count
        self._wall_clock = wall_clock
        self.time_ns: int | None = None
        self.refused = 0
        self._claims: dict[int, _Claim] = {}
        self._believed = 0
        self._jumped_to = 0
        self._leader, self._leader_end = -1, 0
        self._solo_station, self._solo_start, self._solo_end = -1, 0, 0

    @property
    def held(self) -> int:
        return sum(len(claim.packets) for claim in self._claims.values())

    @property
    def settled_ns(self) -> int:
        """The time by which to judge the age of data; 0 while data time may yet be taken back."""
        if self.time_ns is None or self.time_ns < self._jumped_to + _PROBATION_NS:
            return 0
        return min(self.time_ns, self._wall_clock() + DAY)

    def _is_future(self, time_ns: int) -> bool:
        """A day of grace allows for a computer that keeps local time."""
        return time_ns > self._wall_clock() + DAY

    def admit(self, row: int, packet: Packet, own_end: int | None, oldest_ns: int) -> list[Entry]:
        """The packets to store now: this one, none, or all that it confirms.

        `own_end` is how far its channel reaches, and `oldest_ns` how far back data are wanted.
        """
        start, now = packet.start_ns, self.time_ns
        if not _EARLIEST_NS <= start < _LATEST_NS:
            self.refused += 1
            return []
        if now is None or (start < now - NEAR_NS and self._may_return(now, start)):
            return self._doubt(row, packet)
        if packet.end_ns <= oldest_ns:
            self.refused += 1
            return []
        if start > now + NEAR_NS and (own_end is None or start > own_end + 10 * MINUTE):
            return self._doubt(row, packet)
        self._believed += 1
        self._witness(row // 3, packet)
        if row not in self._claims:
            return [(row, packet)]
        waiting = self._claims.pop(row).packets
        if oldest_ns < waiting[0].start_ns <= now + NEAR_NS:
            return [(row, packet), *((row, held) for held in waiting)]
        self.refused += len(waiting)
        return [(row, packet)]

    def _may_return(self, now: int, earlier: int) -> bool:
        """Whether data time itself could be the mistake."""
        if self._is_future(now) and not self._is_future(earlier):
            return True
        return self.settled_ns == 0 and earlier < now - 30 * DAY

    def _witness(self, station: int, packet: Packet) -> None:
        """Move data time to where two stations reach, or one that has been alone for a while."""
        start, end = packet.start_ns, packet.end_ns
        reached = min(end, self._leader_end) if station != self._leader else 0
        if end > self._leader_end:
            self._leader, self._leader_end = station, end
        if (
            station != self._solo_station
            or end < self._solo_start
            or start > self._solo_end + MINUTE
        ):
            self._solo_station, self._solo_start = station, start
        self._solo_end = end
        only_station = self._station_count == 1 and start <= (self.time_ns or 0) + SECOND
        if only_station or start - self._solo_start >= _LASTING_NS:
            reached = end
        self.time_ns = max(self.time_ns or 0, reached)

    def _doubt(self, row: int, packet: Packet) -> list[Entry]:
        self._hold(row, packet)
        agreeing = {
            other: claim
            for other, claim in self._claims.items()
            if abs(claim.packets[-1].start_ns - packet.start_ns) <= NEAR_NS
        }
        if not self._confirmed(agreeing, packet.start_ns):
            return []
        entries = [(r, held) for r in agreeing for held in self._claims.pop(r).packets]
        self.time_ns = self._jumped_to = min(held.end_ns for _, held in entries)
        self._leader, self._leader_end, self._solo_station = -1, 0, -1
        for other, held in entries:
            self._witness(other // 3, held)
        return entries

    def _hold(self, row: int, packet: Packet) -> None:
        claim = self._claims.get(row)
        if claim is None or abs(packet.start_ns - claim.packets[-1].start_ns) > NEAR_NS:
            self.refused += len(claim.packets) if claim else 0
            claim = self._claims[row] = _Claim(believed=self._believed)
        packets = claim.packets
        packets.append(packet)
        while len(packets) > _MOST_HELD or (
            len(packets) > 2 and packet.start_ns - packets[1].start_ns > _FUTURE_NS
        ):
            packets.popleft()
            self.refused += 1
        if claim.lasted_ns >= _FUTURE_NS and self._believed > claim.believed:
            # Look again, over the next packets, at whether the rest of the array has fallen silent.
            self.refused += len(packets) - 1
            self._claims[row] = _Claim(deque([packet]), self._believed)

    def _confirmed(self, claims: dict[int, _Claim], time_ns: int) -> bool:
        def stations(lasting_ns: int) -> int:
            return len({row // 3 for row, c in claims.items() if abs(c.lasted_ns) >= lasting_ns})

        half, future = self._station_count / 2, self._is_future(time_ns)
        enough_to_begin = max(int(half) + 1, 2) if future else min(2, self._station_count)
        if self.time_ns is None and stations(0) >= enough_to_begin:
            return True
        if stations(_FUTURE_NS if future else _LASTING_NS) > half:
            return True
        survivors = {
            row // 3
            for row, claim in claims.items()
            if claim.lasted_ns >= _LASTING_NS and claim.believed == self._believed
        }
        if not survivors:
            return False
        if self.time_ns is None:
            return not future
        return (
            0 < time_ns - self.time_ns < DAY
            or abs(time_ns - self._wall_clock()) < NEAR_NS
            or (len(survivors) >= 3 and not future)
        )
