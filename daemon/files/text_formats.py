"""Waveforms as text: SESAME's SAF, CityShark and MiniShark, and plain columns."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from groundhum.config.sections.waveforms import WaveformSettings
from groundhum.daemon.files.parts import Decoded, Header, check_times, finite_packets
from groundhum.daemon.files.text_rows import TextLayout, find_layout, head_text, read_rows
from groundhum.daemon.files.unstated import (
    lacking,
    name_of,
    parse_stamp,
    split_label,
    station_code,
    station_names,
    streams_in_order,
)
from groundhum.daemon.streams.channels import StreamId, component_of
from groundhum.daemon.streams.packet import Packet
from groundhum.processing.numerics.arrays import Floats

#: A shorter table of numbers is a list of stations or a curve, not a recording.
LEAST_ROWS = 1000
_HEAD_BYTES = 1 << 20
_RATE_KEY = r"(sampl(e|ing)(rate|freq(uency)?)|sampfreq|rate|fs|sps)(hz|sps)?"
_TIME_LABEL = r"(t|times?|timestamp|datetime|utc|temps|tempo|tiempo|zeit|sec|secs|seconds)"
_SECONDS_IN = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60.0}
# A column that rises by 1 counts rows, and one that rises faster is not in seconds.
_SLOWEST_HZ = 2.0
# A stamp this many intervals off marks a gap. Rounded stamps are nearer, and a lost row is 1 off.
_GAP_INTERVALS = 0.75
# Times since 1970 that lie before 1973 count from the start of a recording or of a day.
_EARLIEST_DATE_S = 1e8

#: The first row of a stretch without a gap, and its time.
Stretches = Sequence[tuple[int, int]]


def is_saf(head: bytes) -> bool:
    return "sesame ascii data format" in head_text(head[:8000]).lower()


def is_shark(head: bytes) -> bool:
    fields = _fields(head_text(head[:8000]).splitlines())
    return {"samplenumber", "conversionfactor"} <= fields.keys()


def is_columns(head: bytes) -> bool:
    return find_layout(head) is not None


def decode_saf(path: Path, given: WaveformSettings, warnings: set[str]) -> Decoded:
    """The standard has the vertical first, then north and east. Channel ids may differ."""
    layout, fields, rows = _read(path, warnings)
    _check_count(path, rows, _number(fields, "ndat"), warnings)
    ids = "".join(component_of(fields.get(f"ch{n}id", "")) for n in range(layout.width))
    is_stated = len(set(ids) & set("ZNE")) == len(ids) == layout.width
    if not is_stated and not given.components and ids != "ZNE"[: len(ids)]:
        raise lacking("its channel ids are not V, N and E", 'components = "ZNE", in their order,')
    name = station_code(fields["stacode"]) if fields.get("stacode") else ""
    streams = streams_in_order(
        layout.width,
        ids if is_stated else given.components or "ZNE",
        given.model_copy(update={"station": ()}) if name else given,
        name or name_of(path),
    )
    turn_deg = _number(fields, "northrot")
    azimuths = {"N": turn_deg % 360, "E": (turn_deg + 90) % 360} if turn_deg else {}
    headers = {
        stream: Header(str(path), azimuth_deg=azimuths[stream[2]])
        for stream in streams
        if stream and stream[2] in azimuths
    }
    start_ns = _start_ns(fields)
    packets = _packets(rows, streams, _rate_hz(fields, given), [(0, start_ns or 0)])
    return Decoded(packets, headers, start_ns is not None)


def decode_shark(path: Path, given: WaveformSettings, warnings: set[str]) -> Decoded:
    """Each sensor has three columns: vertical, north and east. All share one gain."""
    layout, fields, rows = _read(path, warnings)
    _check_count(path, rows, _number(fields, "samplenumber"), warnings)
    streams = streams_in_order(layout.width, given.components or "ZNE", given, name_of(path))
    start_ns = _start_ns(fields)
    packets = _packets(rows, streams, _rate_hz(fields, given), [(0, start_ns or 0)])
    return Decoded(packets, is_timed=start_ns is not None)


def decode_columns(path: Path, given: WaveformSettings, warnings: set[str]) -> Decoded | None:
    lost: set[str] = set()
    layout, fields, rows = _read(path, lost)
    if len(rows) < LEAST_ROWS:
        return None
    labels = _labels(layout)
    time_column = _time_column(layout, labels, rows)
    start_ns, timing = _start_ns(fields), None
    if time_column is not None:
        unit = re.findall(r"[a-zµ]+", labels[time_column].lower())[-1:] or [""]
        times_s = rows[:, time_column] * _SECONDS_IN.get(unit[0], 1.0)
        timing = _timing(times_s, is_clock=bool(layout.clocks))
        if _EARLIEST_DATE_S < times_s[0] < 100 * _EARLIEST_DATE_S:
            start_ns = round(times_s[0] * 1e6) * 1000
    columns = [column for column in range(layout.width) if column != time_column]
    problems = []
    try:
        rate_hz, stretches = timing or (_rate_hz(fields, given), [(0, 0)])
    except ValueError:
        uneven = "" if time_column is None else ", and its times are no even steps in seconds"
        problems.append((f"it states no sample rate{uneven}", "rate_hz = 100"))
    streams = _column_streams(path, [labels[column] for column in columns], given)
    if streams is None:
        what = f"it does not say which components its {len(columns)} columns of samples hold"
        problems.append((what, 'components = "ZNE"'))
    if problems or streams is None:
        whats, settings = zip(*problems, strict=True)
        raise lacking(", and ".join(whats), f"{' and '.join(settings)}, or as the case is,")
    warnings |= lost
    stretches = [(row, (start_ns or 0) + time_ns) for row, time_ns in stretches]
    packets = _packets(rows[:, columns], streams, rate_hz, stretches)
    return Decoded(packets, is_timed=start_ns is not None)


def _read(path: Path, warnings: set[str]) -> tuple[TextLayout, dict[str, str], Floats]:
    with path.open("rb") as file:
        layout = find_layout(file.read(_HEAD_BYTES))
    if layout is None:
        raise ValueError("no rows of samples follow its header")
    return layout, _fields(layout.header), read_rows(path, layout, warnings)


def _fields(lines: Sequence[str]) -> dict[str, str]:
    """Of lines such as `#Sample rate (sps): 100`, by the letters and digits of the key.

    A line that is no comment overrides one that is.
    """
    ordered = sorted(lines, key=lambda line: not line.startswith("#"))
    pairs = (re.split(r"[:=]|[,;\t]", line[:400], maxsplit=1) for line in ordered)
    return {
        re.sub(r"[^a-z0-9]", "", pair[0].lower()): pair[1].strip(' \t,;"')
        for pair in pairs
        if len(pair) == 2
    }


def _value(fields: Mapping[str, str], key: str) -> str:
    return next((text for name, text in fields.items() if re.fullmatch(key, name) and text), "")


def _number(fields: Mapping[str, str], key: str) -> float:
    """0 where there is none."""
    text = _value(fields, key).lower().replace(",", ".")
    found = re.match(r"([+-]?[0-9]{1,15}\.?[0-9]*(?:e[+-]?[0-9]{1,2})?) ?(khz)?", text)
    return float(found[1]) * (1000 if found[2] else 1) if found else 0.0


def _rate_hz(fields: Mapping[str, str], given: WaveformSettings) -> float:
    rate_hz = _number(fields, _RATE_KEY) or given.rate_hz
    if not rate_hz:
        raise lacking("it states no sample rate", "rate_hz = 100, or as the case is,")
    return rate_hz


def _start_ns(fields: Mapping[str, str]) -> int | None:
    date, time = (_value(fields, f"start(ing)?{key}(utc)?") for key in ("date", "(time)?"))
    return parse_stamp(time) or parse_stamp(f"{date} {time}")


def _check_count(path: Path, rows: Floats, stated: float, warnings: set[str]) -> None:
    # Writers differ on whether they count the sample at the end time.
    if len(rows) + 1 < stated:
        warnings.add(f"{path}: cut short: it holds {len(rows)} of its {stated:.0f} samples")


def _packets(
    rows: Floats, streams: Sequence[StreamId | None], rate_hz: float, stretches: Stretches
) -> list[Packet]:
    packets = []
    stops = [*(first for first, _ in stretches[1:]), len(rows)]
    for (first, start_ns), stop in zip(stretches, stops, strict=True):
        check_times(rate_hz, start_ns, stop - first)
        for stream, samples in zip(streams, rows[first:stop].T, strict=True):
            packets += finite_packets(stream, start_ns, rate_hz, samples.copy()) if stream else []
    return packets


def _labels(layout: TextLayout) -> list[str]:
    """The headings of the columns, from a line that may have units or a rule below it."""
    for line in [line for line in layout.header if line.strip()][:-4:-1]:
        line = re.sub(r"(?i)\bdate[\"\s,;]+(?=time)", "date", line[:20_000].strip("#%/! \r"))
        spaced = re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]{0,20}[)\]])?", line)
        for cells in (*(line.rstrip(mark).split(mark) for mark in "\t;,|"), spaced):
            labels = [cell.strip(' "') for cell in cells]
            if len(labels) == layout.width and any(
                _is_time(label) or component_of(label) for label in labels
            ):
                return labels
    return [""] * layout.width


def _is_time(label: str) -> bool:
    return bool(re.match(rf"{_TIME_LABEL}(?![a-z0-9])", label.lower()))


def _time_column(layout: TextLayout, labels: Sequence[str], rows: Floats) -> int | None:
    """By its cells or its heading, or the first column if that never falls."""
    steps = np.diff(rows[:LEAST_ROWS, 0])
    rises = layout.width > 1 and not (steps < 0).any() and (steps > 0).sum() > 1
    headed = [column for column, label in enumerate(labels) if _is_time(label)]
    return next(iter([*layout.clocks, *headed]), 0 if rises else None)


def _timing(times_s: Floats, is_clock: bool) -> tuple[float, Stretches] | None:
    """The rate, and stretches timed from the first row. None unless the steps are even."""
    known = np.flatnonzero(np.abs(times_s) < 100 * _EARLIEST_DATE_S)
    if len(known) < LEAST_ROWS or known[0]:
        return None
    times_s = times_s[known] - times_s[0]
    if is_clock:
        times_s[1:] += 86_400 * np.cumsum(np.diff(times_s) < -86_000)
    usual_s = float(np.median((times_s[100:] - times_s[:-100]) / (known[100:] - known[:-100])))
    if not 1e-6 < usual_s < 1 / _SLOWEST_HZ:
        return None
    is_gap = np.abs(np.diff(times_s) / usual_s - np.diff(known)) > _GAP_INTERVALS
    edges = np.flatnonzero(np.concatenate([[True], is_gap, [True]]))
    if len(edges) > len(known) / 100:
        return None
    longest = slice(*edges[np.diff(edges).argmax() :][:2])
    rows, stamps_s = known[longest] - known[longest][0], times_s[longest] - times_s[longest][0]
    interval_s = np.polyfit(rows, stamps_s, 1)[0]
    scatter_s = np.ptp(stamps_s - rows * interval_s)
    if scatter_s > 2 * _GAP_INTERVALS * usual_s:
        return None
    # A whole rate is meant if it fits the stamps as well as their rounding lets any.
    whole_hz = round(1 / interval_s)
    is_whole = np.ptp(stamps_s - rows / whole_hz) <= 1.5 * scatter_s + 1e-6
    stretches = [(int(known[at]), round(times_s[at] * 1e6) * 1000) for at in edges[:-1]]
    return float(whole_hz if is_whole else 1 / interval_s), stretches


def _column_streams(
    path: Path, labels: Sequence[str], given: WaveformSettings
) -> Sequence[StreamId | None] | None:
    """By the headings, else the settings, else the file's name. None where none of them says."""
    components = [component_of(label) for label in labels]
    station, in_name = _lone(path)
    if len(labels) == 1 and (components[0] or in_name):
        return [(station_names(1, given, [station])[0], "", components[0] or in_name)]
    named = [component for component in components if component]
    is_one_station = named and len(set(named)) == len(named)
    # X and Y do not say which is north, and "CH1 V" may mean volts.
    if given.components and labels and set(named) != set("ZNE"):
        return streams_in_order(len(labels), given.components, given, name_of(path))
    if is_one_station:
        (name,) = station_names(1, given, [name_of(path)])
        return [(name, "", component) if component else None for component in components]
    split = [split_label(label) for label in labels]
    if split and all(map(all, split)) and len(set(split)) == len(split):
        return [(station, "", component) for station, component in split]
    if given.components and labels:
        return streams_in_order(len(labels), given.components, given, name_of(path))
    return None


def _lone(path: Path) -> tuple[str, str]:
    """The station and the component of a file of one channel, such as `P1_Z.txt` or `P1.Z`."""
    station, component = max(split_label(path.stem), split_label(path.name), key=lambda s: s[1])
    return (station or "UNNAMED", component) if component else (name_of(path), "")
