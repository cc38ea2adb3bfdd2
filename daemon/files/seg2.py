"""SEG-2 (Pullan 1990), the format of engineering seismographs.

ObsPy reads the samples and the strings. It makes nothing of channel numbers and positions, and
loses fractions of a second, so the strings are interpreted here.
"""

import math
import re
import warnings as python_warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.daemon.files.parts import Decoded, Header, check_times, finite_packets
from groundhum.daemon.files.sac import rate_of
from groundhum.daemon.files.unstated import (
    lacking,
    parse_stamp,
    station_code,
    station_names,
    streams_in_order,
)
from groundhum.daemon.streams.channels import StreamId, component_of

Strings = Mapping[str, Any]

_METRES_IN = {"METER": 1.0, "METRE": 1.0, "FEET": 0.3048, "INCH": 0.0254, "CENTIMET": 0.01}


def is_seg2(head: bytes) -> bool:
    return head[:4] in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01", b"\x55\x3a\0\0", b"\x3a\x55\0\0")


def decode_seg2(path: Path, given: WaveformSettings, warnings: set[str]) -> Decoded:
    traces = _traces(path)
    strings = [trace.stats.seg2 for trace in traces]
    stamp_ns = _stamp_ns(strings[0])
    packets, headers = [], {}
    for trace, own, stream in zip(traces, strings, _streams(strings, given, warnings), strict=True):
        if stream is None:
            continue
        rate_hz, delay_s = rate_of(_number(own, "SAMPLE_INTERVAL", 0)), _number(own, "DELAY", 0)
        check_times(rate_hz, (stamp_ns or 0) + delay_s * 1e9, len(trace.data))
        # Channels differ in gain, and this brings them to millivolts.
        with np.errstate(all="ignore"):
            samples = trace.data * np.float64(_number(own, "DESCALING_FACTOR", 1) or 1)
        packets += finite_packets(stream, (stamp_ns or 0) + round(delay_s * 1e9), rate_hz, samples)
        headers[stream] = Header(str(path), position_m=_position_m(own))
    return Decoded(packets, headers, stamp_ns is not None)


def _traces(path: Path) -> list[Any]:
    from obspy.io.seg2.seg2 import SEG2

    class Reader(SEG2):
        samples_left = path.stat().st_size // 2

        def parse_free_form(self, text: bytes, strings: Any) -> None:
            """Keeps the date from ObsPy, which refuses a file for a date that it cannot parse."""
            super().parse_free_form(text, strings)
            if "ACQUISITION_DATE" in strings:
                strings["DATE"] = strings.pop("ACQUISITION_DATE")

        def parse_next_trace(self) -> Any:
            trace = super().parse_next_trace()
            self.samples_left -= len(trace.data)
            if self.samples_left < 0:
                raise ValueError("its traces overlap")
            return trace

    try:
        with path.open("rb") as file, python_warnings.catch_warnings(action="ignore"):
            return list(Reader().read_file(file))
    except Exception as error:  # ObsPy fails in struct, NumPy or a look-up, by what is damaged.
        raise ValueError(f"damaged SEG-2: {' '.join(str(error).split())[:120]}") from None


def _numbers(strings: Strings, key: str) -> list[float]:
    try:
        values = [float(word.replace(",", ".")) for word in str(strings.get(key, "")).split()]
    except ValueError:
        return []
    return values if all(map(math.isfinite, values)) else []


def _number(strings: Strings, key: str, default: float) -> float:
    return next(iter(_numbers(strings, key)), default)


def _stamp_ns(strings: Strings) -> int | None:
    """DMT's recorders add UTC and microseconds to the standard's local date and time."""
    for date, zone in (("ACQUISITION_DATE_UTC", "_UTC"), ("DATE", "")):
        time = strings.get(f"ACQUISITION_TIME{zone}", "")
        if (stamp_ns := parse_stamp(f"{strings.get(date, '')} {time}")) is not None:
            microseconds = _number(strings, f"ACQUISITION_TIME_MICROSECONDS{zone}", 0)
            return stamp_ns + round(1000 * (microseconds % 1e6))
    return None


def _position_m(strings: Strings) -> tuple[float, float] | None:
    """One number is a distance along a line. A unit that is absent or unknown gives none."""
    unit = str(strings.get("UNITS", "")).upper()
    scale = next((metres for name, metres in _METRES_IN.items() if unit.startswith(name)), None)
    location = _numbers(strings, "RECEIVER_LOCATION")
    return (scale * location[0], scale * [*location, 0.0][1]) if scale and location else None


def _streams(
    strings: Sequence[Strings], given: WaveformSettings, warnings: set[str]
) -> Sequence[StreamId | None]:
    """A station takes its name from its channel numbers, so that a missing trace shifts none."""
    directions = [component_of(str(own.get("REGISTRATION_DIRECTION", ""))) for own in strings]
    if all(directions) and len(set(directions)) == len(directions) and not given.components:
        code = str(strings[0].get("STATION_CODE", ""))
        name = station_code(code) if code else station_names(1, given, ["1"])[0]
        return [(name, "", direction) for direction in directions]
    stated = [str(own.get("CHANNEL_NUMBER", "")) for own in strings]
    numbers = [int(text) if re.fullmatch(r"[1-9][0-9]{0,3}", text) else 0 for text in stated]
    if not all(numbers) or len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(strings) + 1))
    components = given.components
    if not components:
        places = {tuple(_numbers(own, "RECEIVER_LOCATION")) for own in strings}
        if len(strings) == 3 or 1 < len(places) < len(strings):
            what = f"SEG-2 does not say which components its {len(strings)} channels hold"
            raise lacking(what, 'components = "ZNE", in their order, or "Z" if all are vertical,')
        warnings.add(
            "taking each SEG-2 channel for a vertical geophone. For three-component sensors, "
            'set components = "ZNE" under [waveforms].'
        )
        components = "Z"
    count = -(-max(numbers) // len(components)) * len(components)
    streams = streams_in_order(count, components, given, "1")
    return [streams[number - 1] for number in numbers]
