"""What a digitiser says of its own samples in the header of a miniSEED record.

Many digitisers set none of this, and miniSEED cannot tell "no" from "not stated". So a clock counts
as unlocked, or its quality as zero, only beside other records of the station that state better.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Integers
from groundhum.processing.results.findings import Finding

# The activity, I/O and data quality bytes of the fixed header (SEED 2.4, fields 12 to 14), from the
# lowest byte up.
CALIBRATION = 0x01
CLOCK_LOCKED = 0x20 << 8
SATURATION, CLIPPING, TIME_QUESTIONABLE = 0x01 << 16, 0x02 << 16, 0x80 << 16

#: Percent. SEED leaves the scale to the maker, so its lower half is reported and rejects nothing.
POOR_TIMING_QUALITY = 50

#: What is summed over a station's windows. Stores hold the positions.
COUNTS = ("recorded", "calibration", "clipping", "questionable", "locked", "timing_quality")

_LEFT_OUT = "They are left out while analysis.reject_flagged is on."


class HeaderFlags(NamedTuple):
    """`bits` holds the flags above. `timing_quality` is in percent, and 0 where none is stated."""

    bits: int = 0
    timing_quality: int = 0


NO_FLAGS = HeaderFlags()


def worst(flags: Iterable[HeaderFlags]) -> HeaderFlags:
    """Of several records: any one's faults, a lock that all have, and the least quality."""
    distinct = set(flags)
    if len(distinct) < 2:
        return distinct.pop() if distinct else NO_FLAGS
    bits = 0
    for one in distinct:
        bits |= one.bits ^ CLOCK_LOCKED
    return HeaderFlags(bits ^ CLOCK_LOCKED, min(one.timing_quality for one in distinct))


def count_flags(flags: Integers, recorded: Flags) -> Integers:
    """(station, COUNTS) from the stations' flags (window, station, 2) and which have samples."""
    bits, quality = flags[..., 0], flags[..., 1]
    masks = (CALIBRATION, SATURATION | CLIPPING, TIME_QUESTIONABLE, CLOCK_LOCKED)
    columns = [recorded, *((bits & mask) > 0 for mask in masks), quality]
    return np.stack([(column * recorded).sum(axis=0) for column in columns], axis=1)


def flag_findings(station_ids: Sequence[str], counts: Integers | None) -> tuple[Finding, ...]:
    """What the digitisers report. None is `left_out`: flagged windows are, one by one."""
    if counts is None:
        return ()
    return tuple(
        Finding(station, kind, round(percent, 1), "%", f"{station}: {message}")
        for station, row in zip(station_ids, counts.tolist(), strict=True)
        for kind, percent, message in _reports(*row)
    )


def _reports(
    recorded: int, calibration: int, clipping: int, questionable: int, locked: int, quality: int
) -> Iterator[tuple[str, float, str]]:
    def report(kind: str, count: int, what: str, advice: str) -> tuple[str, float, str]:
        message = f"the digitiser reports {what} in {count} of {recorded} windows. {advice}"
        return kind, 100 * count / recorded, message

    if calibration:
        yield report("calibration", calibration, "a calibration signal", _LEFT_OUT)
    if clipping:
        yield report("clipping", clipping, "clipping", f"{_LEFT_OUT} Check its gain.")
    if questionable:
        advice = (
            "While analysis.reject_flagged is on and most stations have good time, only H/V uses "
            "them. Check its GNSS antenna."
        )
        yield report("time_questionable", questionable, "a questionable time", advice)
    if 0 < quality < POOR_TIMING_QUALITY * recorded:
        mean = quality / recorded
        message = f"the digitiser rates its timing at {mean:.0f}%. Check its GNSS antenna."
        yield "timing_quality", mean, message
    # A receiver that sleeps to save power loses its lock for a while, with timing still rated good.
    elif 0 < locked < recorded and (not quality or 2 * locked < recorded):
        advice = "Its time may drift. Check its GNSS antenna."
        yield report("clock_unlocked", recorded - locked, "an unlocked clock", advice)
