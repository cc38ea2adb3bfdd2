"""Times as people type and read them. Inside, a time is nanoseconds since 1970, UTC."""

from datetime import UTC, datetime, timedelta

from groundhum.config.errors import GroundhumError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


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
    if time is None or not 1700 <= time.year <= 2200:
        raise GroundhumError(f'{option}: "{text}" is not a UTC time such as 2017-06-09T22:25:00')
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def format_time(time_ns: int) -> str:
    """ISO 8601, to the nearest second."""
    return f"{_EPOCH + timedelta(seconds=round(time_ns / 1e9)):%Y-%m-%dT%H:%M:%SZ}"
