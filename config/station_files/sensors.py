"""The directions and responses of an inventory's channels, as sensors."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from groundhum.config.errors import GroundhumError
from groundhum.config.station_files.layout import name_some
from groundhum.config.station_files.listing import Entry, Recorded
from groundhum.config.station_ids import find_station, safe_code
from groundhum.config.stations import (
    ListedStage,
    Response,
    Sensor,
    StagedResponse,
    check_directions,
)
from groundhum.config.times import format_time

Warn = Callable[[str], None]


def describe_sensors(
    by_slot: Sequence[Sequence[tuple[int, Any]]], where: str, warn: Warn, is_live: bool
) -> tuple[Sensor, ...]:
    """A sensor for each time at which a channel changes.

    `by_slot` holds, for Z, N and E, the start of each epoch and ObsPy's channel. A fault in a
    past epoch does not stop a live array.
    """
    epochs = [
        [(ns, _describe(item, slot, where, warn)) for ns, item in sorted(own, key=lambda e: e[0])]
        or [(0, _describe(None, slot, where, warn))]
        for slot, own in enumerate(by_slot)
    ]
    sensors: list[Sensor] = []
    starts = sorted({ns for own in by_slot for ns, _ in own})
    for start_ns in starts:
        begun = [[e for e in own if e[0] <= start_ns] or own[:1] for own in epochs]
        azimuths, dips, responses = zip(*(own[-1][1] for own in begun), strict=True)
        # A response on only some of a sensor's channels would falsify H/V.
        known = next((response for response in responses if response != Response()), Response())
        z, n, e = (known if response == Response() else response for response in responses)
        sensor = Sensor(start_ns if sensors else 0, azimuths, dips, (z, n, e))
        try:
            check_directions(sensor, all(by_slot[1:]), where)
        except GroundhumError:
            if not is_live or start_ns == starts[-1]:
                raise
            warn(f"the epoch from {format_time(start_ns)} has impossible directions: passed over")
            continue
        if not sensors or replace(sensors[-1], start_ns=start_ns) != sensor:
            sensors.append(sensor)
    return tuple(sensors)


def _describe(channel: Any, slot: int, where: str, warn: Warn) -> tuple[float, float, Response]:
    """Azimuth, dip and response, which are the slot's usual ones where they are not given."""
    from groundhum.config.station_files.responses import velocity_response

    azimuth, dip = Sensor().azimuth_deg[slot], Sensor().dip_deg[slot]
    if channel is None:
        return azimuth, dip, Response()
    code = safe_code(channel.code)
    try:
        response = velocity_response(channel.response, lambda note: warn(f"in {code}, {note}"))
    except (ValueError, ArithmeticError) as error:
        raise GroundhumError(f"{where} channel {code}: {error}") from None
    return (
        azimuth if channel.azimuth is None else float(channel.azimuth),
        dip if channel.dip is None else float(channel.dip),
        response or Response(),
    )


def share_responses(entries: Sequence[Entry], recorded: Recorded | None, warn: Warn) -> list[Entry]:
    """Give the commonest response to stations with none, and drop digital stages that all share.

    Removing a response from some stations only would put a false phase between equal sensors.
    What all channels share cancels in coherency and in H/V.
    """
    used = [e for e in entries if not recorded or find_station(e.id, recorded.channels)]
    known = Counter(e.sensors[-1].responses[0] for e in used)
    del known[Response()]
    bare = [e for e in used if set(e.sensors[-1].responses) == {Response()}]
    if not known:
        return list(entries)
    if bare:
        names = name_some(list(dict.fromkeys(entry.id for entry in bare)))
        warn(f"no response for {names}: taking the commonest of the other stations")
    usual = known.most_common(1)[0][0]
    chains = {
        _filters(response)
        for entry in used
        for sensor in entry.sensors
        for response in sensor.responses
        if response != Response()
    }
    is_shared = len(chains) == 1 and not any(isinstance(s, ListedStage) for s in chains.pop())

    def settled(entry: Entry) -> Entry:
        sensors: list[Sensor] = []
        for sensor in entry.sensors:
            z, n, e = (
                Response(r.gain, r.poles, r.zeros) if is_shared else r
                for r in ([usual] * 3 if entry in bare else sensor.responses)
            )
            sensors.append(replace(sensor, responses=(z, n, e)))
        return replace(entry, sensors=tuple(sensors))

    return [settled(entry) for entry in entries]


def _filters(response: Response) -> tuple[object, ...]:
    """The further stages, whatever the frequency at which each is scaled to 1."""
    stages = response.stages if isinstance(response, StagedResponse) else ()
    return tuple(s if isinstance(s, ListedStage) else replace(s, scale=1.0) for s in stages)
