"""Which of a station's channels are used, for files and live data alike."""

import re
from collections.abc import Iterable, Mapping, Sequence

from groundhum.config.channel_codes import Channel, Slots, rank_sensors, sensor_of
from groundhum.config.station_files.layout import name_some
from groundhum.config.stations import Station

#: Station id, location and channel code, as the data has them.
StreamId = tuple[str, str, str]

# SEED's bands that are sampled at under 10 Hz, and that of logs.
_SLOW_BANDS = frozenset("MLVURPTQAO")


def lacks_direction(channel: Channel) -> bool:
    """Whether it may be ground motion, by a code that does not say which way: `EH0`, `HHX`."""
    code = channel.code
    is_seed = len(code) == 3 and code[:2].isalpha()
    return channel.slot is None and (not is_seed or _is_motion(code))


def _is_motion(seed_code: str) -> bool:
    return Channel("", seed_code[:2] + "Z").slot == 0 and seed_code[0].upper() not in _SLOW_BANDS


def component_of(label: str) -> str:
    """Z, N, E, X or Y from a heading such as `NS (mm/s)`, `vel_x` or `HHZ`. Empty if none."""
    text = re.sub(r"[(\[].*", "", label[:200].upper())
    text = re.sub(r"\b(N)[-/](S)\b|\b(E)[-/](W)\b|\b(U)[-/](D)\b", r"\1\2\3\4\5\6", text)
    # A word says more than a letter, and a V may stand for velocity or volts.
    last_first = re.findall("[A-Z0-9]+", text)[::-1]
    for word in sorted(last_first, key=lambda word: (len(word) == 1, word == "V")):
        is_prefixed = word[:-1] in ("", "V", "A", "S", "VEL", "ACC")
        if word[-1] in "ZNEXY" and (is_prefixed or (len(word) == 3 and _is_motion(word))):
            return word[-1]
        channel = Channel("", "VERTICAL" if word == "VERT" else word)
        if channel.sensor == ".?" and channel.slot is not None and not channel.is_numbered:
            return "ZNE"[channel.slot]
    return ""


def choose_sensors(
    station: Station, offered: Iterable[Channel], patterns: Sequence[str], alone: bool = False
) -> list[Slots]:
    """The sensors that may serve a station, best first.

    A station that stands `alone` gives only H/V, so three components then come before all else.
    """
    offered = list(offered)
    # Makers disagree on which of channels 1, 2 and 3 is the vertical.
    doubtful = {c.sensor for c in offered if not _is_understood(station, c)}
    sensors = rank_sensors(station.id, (c for c in offered if c.sensor not in doubtful), patterns)
    return sorted(sensors, key=lambda slots: alone and not patterns and not gives_hv(slots))


def gives_hv(slots: Slots) -> bool:
    return all(channel and channel.code[-3:-2].upper() not in _SLOW_BANDS for channel in slots)


def dropped_warnings(offered: Mapping[str, Iterable[Channel]]) -> list[str]:
    """Names the stations' channels that may be ground motion, but in no known direction."""
    stations: dict[str, list[str]] = {}
    for station, channels in offered.items():
        if dropped := sorted(
            str(c) or "a nameless channel" for c in channels if lacks_direction(c)
        ):
            stations.setdefault(name_some(dropped), []).append(station)
    return [
        f"left out {codes} at {name_some(names)}: the codes do not say Z, N or E"
        for codes, names in stations.items()
    ]


def _is_understood(station: Station, channel: Channel) -> bool:
    return station.channels == channel.sensor or not (station.channels or channel.code[-1:] == "3")


def sensor_warnings(
    choices: Iterable[tuple[Station, Slots, Iterable[Channel]]],
    patterns: Sequence[str],
) -> list[str]:
    """What a user should know of the channels chosen for each station from those it offers."""
    notes: dict[str, list[str]] = {}
    kinds = set()
    offered = {}
    for station, slots, channels in choices:
        channels = offered[station.id] = list(channels)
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
        if others and not patterns and slots[0] and slots[0].is_accelerometer:
            found.append(
                "only the accelerometer at {} has three components. Where its own noise is above "
                "the ground's, as is usual for a Raspberry Shake 4D, H/V is flat and hides f0."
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
    warnings += [] if patterns else dropped_warnings(offered)
    # The band code tells a short-period sensor from a broad-band one.
    if len({(kind[:1] in "ESDG", kind[1:2]) for kind in kinds if len(kind) == 3}) > 1:
        warnings.append(
            f"the sensors differ ({', '.join(sorted(kinds))}) and their responses are not known: "
            "phases, and so velocities, are wrong near and below a sensor's natural frequency. "
            "Give StationXML with responses."
        )
    return warnings
