"""Which of a station's channels are used, for files and live data alike."""

from collections.abc import Iterable, Sequence

from groundhum.config.channel_codes import Channel, Slots, rank_sensors, sensor_of
from groundhum.config.station_files.layout import name_some
from groundhum.config.stations import Station

#: Station id, location and channel code, as the data has them.
StreamId = tuple[str, str, str]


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
    choices: Iterable[tuple[Station, Slots, Iterable[Channel]]],
    patterns: Sequence[str],
) -> list[str]:
    """What a user should know of the channels chosen for each station from those it offers."""
    notes: dict[str, list[str]] = {}
    kinds = set()
    for station, slots, channels in choices:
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
