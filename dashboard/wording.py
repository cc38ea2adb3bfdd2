"""Numbers, durations and times in words."""

import math
from datetime import UTC, datetime

NO_VALUE = "–"


def number(value: float, unit: str = "", digits: int = 3) -> str:
    if not math.isfinite(value):
        return NO_VALUE
    rounded = float(f"{value:.{digits}g}")
    decimals = max(digits - 1 - math.floor(math.log10(abs(rounded))), 0) if rounded else 0
    return f"{rounded:.{decimals}f}\u00a0{unit}".strip()


def duration(seconds: float) -> str:
    for unit, length_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:.0f}\u00a0{unit}"
    return f"{max(seconds, 0):.0f}\u00a0s"


def utc(time_ns: int, form: str = "%Y-%m-%d %H:%M") -> str:
    return datetime.fromtimestamp(time_ns // 10**9, UTC).strftime(form)


def period(start_ns: int, end_ns: int) -> str:
    start, end = utc(start_ns), utc(end_ns)
    return f"{start} to {end.removeprefix(start[:11])} UTC"


def sentences(*phrases: str) -> str:
    return " ".join(f"{text[0].upper()}{text[1:].rstrip('.')}." for text in phrases if text)


def finding_name(kind: str) -> str:
    """The field's word, where the kind that programs see is another."""
    return "common misorientation" if kind == "bearing" else kind.replace("_", " ")


def count(amount: int, noun: str) -> str:
    return f"{amount} {noun}{'' if amount == 1 else 's'}"
