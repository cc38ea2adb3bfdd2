"""How far the servers' data reach when a backfill begins."""

import time
from collections.abc import Sequence
from statistics import median_low

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import SeedLinkSettings
from groundhum.config.station_ids import same_station
from groundhum.config.stations import Station
from groundhum.daemon.seedlink.probe import probe

_LONGEST_WAIT_S = 5.0


def backfill_end_ns(settings: SeedLinkSettings, stations: Sequence[Station]) -> int | None:
    """None if no server says. The median passes over dead channels and wrong clocks."""
    ends_ns = []
    for server in settings.servers:
        try:
            streams = probe(server, min(settings.timeout_s, _LONGEST_WAIT_S)).streams or ()
        except GroundhumError:
            continue
        ends_ns += [
            stream.end_ns
            for stream in streams
            if stream.end_ns and any(same_station(s.id, stream.station) for s in stations)
        ]
    return min(median_low(ends_ns), time.time_ns()) if ends_ns else None
