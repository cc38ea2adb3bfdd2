"""What channel codes mean, and which of a station's sensors to use."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

_SLOTS = {"Z": 0, "3": 0, "N": 1, "1": 1, "E": 2, "2": 2}
_WORDS = {"V": 0, "U": 0, "UD": 0, "UP": 0, "VERTICAL": 0, "NS": 1, "NORTH": 1, "EW": 2, "EAST": 2}
# SEED's letters, best first: seismometers, geophones, then accelerometers; and bands by rate.
_INSTRUMENTS = "HLPXYNG"
_BANDS = "JFGCDHEBSMLVU"


class Channel(NamedTuple):
    location: str
    code: str

    def __str__(self) -> str:
        return f"{self.location}.{self.code}" if self.location else self.code

    @property
    def slot(self) -> int | None:
        """0, 1 or 2 for Z, N (or 1) and E (or 2). None for what is not ground motion."""
        code = self.code.upper()
        if code in _WORDS:
            return _WORDS[code]
        if len(code) > 3 or (len(code) == 3 and code[1] not in _INSTRUMENTS):
            return None
        return _SLOTS.get(code[-1:])

    @property
    def is_numbered(self) -> bool:
        """Whether the code leaves the direction to the station's metadata."""
        return self.code[-1:].isdigit()

    @property
    def is_accelerometer(self) -> bool:
        return len(self.code) == 3 and self.code[1].upper() in "NG"

    @property
    def sensor(self) -> str:
        """What the three channels of one sensor share, as a pattern: `00.HH?`."""
        prefix = "" if self.code.upper() in _WORDS else self.code[:-1].upper()
        return f"{self.location}.{prefix}?"


#: The channels in a station's Z, N and E slots.
Slots = tuple[Channel | None, Channel | None, Channel | None]


def check_pattern(pattern: str) -> str:
    """A pattern of `array.channels` in upper case. Raises ValueError where it is none."""
    pattern = pattern.strip().upper()
    if not re.fullmatch(r"[A-Z0-9_?*.\[\]-]{1,40}", pattern) or pattern.count(".") > 3:
        raise ValueError(f'"{pattern}" is not like "HH?", "00.HH?" or "UT.STN11.00.HH?"')
    return pattern


def preference(station: str, channel: Channel, patterns: Sequence[str]) -> int | None:
    """The number of the first pattern that admits a channel; None where it is not to be used.

    Patterns that name a station override the general ones for that station.
    """
    if channel.slot is None:
        return None
    network, _, name = station.upper().rpartition(".")
    own: list[tuple[str, str]] = []
    general: list[tuple[str, str]] = []
    for pattern in patterns:
        *_, for_network, for_name, location, code = ["*", "*", "*", *pattern.split(".")]
        if fnmatchcase(name, for_name) and (not network or fnmatchcase(network, for_network)):
            rule = ("" if location == "--" else location, code)
            (general if for_name == "*" else own).append(rule)
    for number, (location, code) in enumerate(own or general or [("*", "*")]):
        if fnmatchcase(channel.location.upper(), location) and any(
            fnmatchcase(channel.code.upper(), form) for form in (code, code + "?")
        ):
            return number
    return None


def rank_sensors(station: str, offered: Iterable[Channel], patterns: Sequence[str]) -> list[Slots]:
    """The station's usable sensors, best first. The order of `offered` does not matter."""
    sensors: dict[str, list[Channel]] = {}
    wanted: dict[str, int] = {}
    for channel in sorted(set(offered), key=lambda channel: (channel.is_numbered, channel)):
        number = preference(station, channel, patterns)
        if number is not None:
            sensors.setdefault(channel.sensor, []).append(channel)
            wanted[channel.sensor] = min(number, wanted.get(channel.sensor, number))

    def rank(sensor: str) -> tuple[int, bool, bool, int, int, int, str]:
        first = sensors[sensor][0]
        code = first.code.upper() if len(first.code) == 3 else "HH"
        band, instrument = code[0], code[1]
        band_rank = _BANDS.index(band if band in _BANDS else "B")
        return (
            wanted[sensor],
            band_rank >= _BANDS.index("M"),
            first.is_accelerometer,
            -len({channel.slot for channel in sensors[sensor]}),
            _INSTRUMENTS.index(instrument if instrument in _INSTRUMENTS else "H"),
            band_rank,
            sensor,
        )

    return [_fill(sensors[sensor]) for sensor in sorted(sensors, key=rank)]


def _fill(channels: Sequence[Channel]) -> Slots:
    z, n, e = (next((c for c in channels if c.slot == slot), None) for slot in range(3))
    return z, n, e


def sensor_of(slots: Slots) -> str:
    return next(channel.sensor for channel in slots if channel)
