"""Times as people type and read them. Inside, a time is nanoseconds since 1970, UTC."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from groundhum.config.errors import GroundhumError
from groundhum.config.text import quote

#: Metadata writes "no end" as a date in 2599 or the like. Nanoseconds overflow 64 bits in 2262.
NEVER_YEAR = 2200

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_TYPED = re.compile(
    r"(?P<date>\d{4}[-.,]\d{3}|\w{1,9}[-/. ]\w{1,9}(?:[-/.]|,? )\d{1,4})"
    r"(?:(?:T|,? |[,_])(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[AP]M)?)?"
    r" ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII,
)


def to_ns(time: datetime) -> int:
    """A time without a zone is UTC."""
    aware = time if time.tzinfo else time.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta(microseconds=1) * 1000


def parse_time(text: str, option: str) -> int:
    return to_ns(parse_datetime(text, option))


def parse_datetime(text: str, option: str) -> datetime:
    """An ISO 8601 date or time given for `option`."""
    try:
        time = datetime.fromisoformat(text.strip().upper().removesuffix("UTC").strip())
    except ValueError:
        time = None
    if time is None or not 1700 <= time.year <= NEVER_YEAR:
        raise GroundhumError(f'{option}: "{text}" is not a UTC time such as 2017-06-09T22:25:00')
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def parse_table_times(
    cells: Sequence[str], places: Sequence[str], is_local: bool, may_be_never: bool
) -> list[int | None]:
    """A column of times as spreadsheets write them. `places` start the messages.

    An empty cell gives None. `01/03/2024` is read only if another cell shows which is the day.
    """
    readings = [_readings(cell) for cell in cells]
    orders = {order for found in readings if len(found) == 1 for order in found} - {"ymd"}
    times: list[int | None] = []
    for cell, place, found in zip(cells, places, readings, strict=True):
        values = {time for order, time in found.items() if order in orders} or set(found.values())
        problem = f"{place} {quote(cell)}"
        if len(values) > 1:
            raise GroundhumError(
                f"{problem} could have the day or the month first. Write it as 2017-06-09T22:25:00."
            )
        time = next(iter(values), None)
        if not cell or (time and may_be_never and time.year > NEVER_YEAR):
            times.append(None)
        elif time is None or not 1700 <= time.year <= NEVER_YEAR:
            raise GroundhumError(f"{problem} is not a UTC time such as 2017-06-09T22:25:00")
        elif is_local and time.tzinfo is None:
            raise GroundhumError(
                f"{problem} is a local time. Give UTC, or add the offset: 2017-06-09T22:25+12:00."
            )
        else:
            times.append(to_ns(time))
    return times


def _readings(cell: str) -> dict[str, datetime]:
    """The time under each order of year, month and day that gives one."""
    text = " ".join(cell[:60].upper().split())
    candidates = {"ymd": text}
    if typed := _TYPED.fullmatch(text):
        hour = int(typed["hour"] or 0)
        hour = hour % 12 + 12 * (typed["half"] == "PM") if typed["half"] else hour
        zone = "Z" if typed["zone"] in ("UTC", "GMT") else typed["zone"] or ""
        clock = f"T{hour:02}{typed['rest'] or ':00'}{zone}"
        candidates = {order: day + clock for order, day in _dates(typed["date"]).items()}
    readings = {}
    for order, candidate in candidates.items():
        with suppress(ValueError):
            readings[order] = datetime.fromisoformat(candidate)
    return readings


def _dates(text: str) -> dict[str, str]:
    parts = re.findall(r"\w+", text)
    if len(parts) == 2:
        with suppress(ValueError):
            return {"ymd": datetime.strptime(" ".join(parts), "%Y %j").date().isoformat()}
        return {}
    is_named = [part[:3] in _MONTHS for part in parts]
    a, b, c = (str(_MONTHS.index(p[:3]) + 1) if p[:3] in _MONTHS else p for p in parts)
    if len(a) == 4:
        return {"ymd": f"{a}-{b:0>2}-{c:0>2}"}
    year = f"20{c}" if len(c) == 2 else c
    day_first, month_first = f"{year}-{b:0>2}-{a:0>2}", f"{year}-{a:0>2}-{b:0>2}"
    # Where dates are written with points, the day comes first.
    if any(is_named) or "." in text:
        return {"ymd": month_first if is_named[0] else day_first}
    return {"dmy": day_first, "mdy": month_first}


def format_time(time_ns: int) -> str:
    """ISO 8601, to the nearest second."""
    return f"{_EPOCH + timedelta(seconds=round(time_ns / 1e9)):%Y-%m-%dT%H:%M:%SZ}"
