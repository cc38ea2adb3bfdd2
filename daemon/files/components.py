"""Channels whose codes do not say their direction, read as Z, N and E where that is known."""

from collections.abc import Iterable
from itertools import groupby

from groundhum.config.channel_codes import Channel
from groundhum.config.station_files.layout import name_some
from groundhum.daemon.streams.channels import StreamId, lacks_direction

ADVICE = (
    'To use such channels, set components = "ZNE", or as the case is, under [waveforms]: '
    "it gives their directions in the order of their codes."
)


def known_as(
    streams: Iterable[StreamId], components: str, is_hv_only: bool
) -> tuple[dict[StreamId, StreamId], list[str]]:
    """Each stream by the name that it is to go by, and warnings of what was assumed.

    Makers differ on whether X is north or east. That leaves H/V as it is, but would mirror an
    array's horizontals, so only a lone station is read without `waveforms.components`.
    """
    names: dict[StreamId, StreamId] = {}
    assumed: dict[str, list[str]] = {}
    for (station, location, _), members in groupby(sorted(streams, key=_sensor), _sensor):
        codes = sorted(code for _, _, code in members)
        channels = [Channel(location, code) for code in codes]
        endings = "".join(code[-1:].upper() for code in codes)
        directions, note = "", ""
        if len(components) == len(codes) and any(
            lacks_direction(channel) or (channel.slot == 0 and channel.is_numbered)
            for channel in channels
        ):
            directions = components
        elif [code.lower() for code in codes] == ["p0", "p1", "p2"][: len(codes)]:
            directions, note = "ZNE"[: len(codes)], "as a DATA-CUBE records them"
        elif endings == "XYZ" and is_hv_only and lacks_direction(channels[0]):
            directions, note = "ENZ", "which matters only to NS/V and EW/V"
        if note:
            taking = f"taking {', '.join(codes)} as {', '.join(directions)} at {{}}, {note}"
            assumed.setdefault(taking, []).append(station)
        for number, code in enumerate(codes):
            # A SEED code keeps its band and its instrument.
            prefix = code[:2] if len(code) == 3 and code[:2].isalpha() else ""
            name = prefix + directions[number] if directions else code
            if not directions or directions[number] != "-":
                names[station, location, name] = station, location, code
    return names, [note.format(name_some(stations)) for note, stations in assumed.items()]


def _sensor(stream: StreamId) -> StreamId:
    return stream[0], stream[1], stream[2][:-1]
