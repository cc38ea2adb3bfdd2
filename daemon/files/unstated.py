"""Stations, components and times as files write them, and from `[waveforms]` where they do not."""

import re
import zlib
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.config.station_ids import safe_code
from groundhum.config.times import to_ns
from groundhum.daemon.streams.channels import StreamId, component_of

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_LONGEST_NAME = 24


def lacking(what: str, setting: str) -> ValueError:
    return ValueError(f"{what}. Set {setting} under [waveforms], in a file given with --config.")


def name_of(path: Path) -> str:
    """A station's name from its file's. An ending of digits is a recorder's number, and stays."""
    return station_code(path.name if path.suffix[1:].isdigit() else path.stem)


def station_code(name: str) -> str:
    """Long names stay distinct."""
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME - 9]}_{zlib.crc32(name.encode(errors='replace')):08x}"
    return safe_code(name) or "UNNAMED"


def split_label(label: str) -> tuple[str, str]:
    """The station and the component in `P1_Z` or `UT.P1..HHZ`. The second is empty if none is."""
    parts = re.fullmatch(r"(?:(.*?)[\s._-]+)?([A-Za-z]+)", label.strip()[-200:])
    component = component_of(parts[2]) if parts else ""
    if not parts or not component:
        return label, ""
    return ".".join(map(station_code, re.findall(r"[^.]+", parts[1] or "")[:2])), component


def station_names(count: int, given: WaveformSettings, default: Sequence[str]) -> Sequence[str]:
    if given.station and len(given.station) != count:
        raise ValueError(f"it holds {count} stations, and waveforms.station {len(given.station)}")
    return given.station or default


def streams_in_order(
    count: int, components: str, given: WaveformSettings, name: str
) -> list[StreamId | None]:
    """Of `count` channels that hold `components` for one station after another.

    A lone station is called `name`, and several are numbered from 1. None is a skipped channel.
    """
    stations, left = divmod(count, len(components))
    if left:
        example = '"ZNE' + "-" * (count - 3) + '"' if 3 <= count <= 12 else '"Z"'
        what = f'its {count} channels are no whole number of stations with "{components}"'
        raise lacking(what, f"components = {example} or the like")
    numbers = [str(number + 1) for number in range(stations)]
    return [
        None if component == "-" else (station, "", component)
        for station in station_names(stations, given, numbers if stations > 1 else [name])
        for component in components
    ]


def parse_stamp(text: str) -> int | None:
    """A date and a time of day, as UTC. None unless it is one.

    The year comes first if it has four digits. Otherwise the day does, unless the month is a
    word or the second number cannot be a month.
    """
    text = text[:80].lower()
    tokens = re.findall(r"[a-z]+|[0-9]+", re.sub(r"(?<=[0-9])t(?=[0-9])", " ", text))
    if len(tokens) < 4:
        return None
    first, month, last, *clock = tokens
    if len(clock[0]) == 6:
        clock[:1] = re.findall("..", clock[0])
    hour, minute, second, fraction = [*filter(str.isdigit, clock), "0", "0", "0", "0"][:4]
    year, day = (first, last) if len(first) == 4 and first.isdigit() else (last, first)
    if day.isalpha() or (year is last and month.isdigit() and int(month) > 12):
        day, month = month, day
    try:
        number = int(month) if month.isdigit() else _MONTHS.split().index(month[:3]) + 1
        century = 0 if len(year) > 2 else 1900 if int(year) >= 70 else 2000
        hours = int(hour) % 12 + 12 * ("pm" in clock) if {"am", "pm"} & {*clock} else int(hour)
        time = datetime(century + int(year), number, int(day), hours, int(minute))
    except (ValueError, OverflowError):
        return None
    if not 1900 < time.year < 2200 or int(second) > 60:
        return None
    zone = re.search(r"[0-9]:[0-9.]+ ?(?:utc|gmt)?([+-])([0-9]{2}):?([0-9]{2})\s*$", text)
    ahead_s = int(zone[1] + "60") * (60 * int(zone[2]) + int(zone[3])) if zone else 0
    if zone and not re.search(r"[0-9]:[0-9]+\.", text):
        fraction = "0"
    return to_ns(time) + (int(second) - ahead_s) * 10**9 + int(fraction[:9].ljust(9, "0"))
