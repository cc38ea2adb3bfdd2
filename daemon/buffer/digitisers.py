"""What each channel's digitiser last said of itself, and what it has ever said.

A missing lock or timing quality means something only from a digitiser that has stated one before.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from groundhum.daemon.streams.runs import Run
from groundhum.processing.spectra import header_flags as flag


@dataclass
class Report:
    """The flags of a channel's newest record, which ends at `end_ns`."""

    end_ns: int = 0
    bits: int = 0
    timing_quality: int | None = None
    locked_ns: int | None = None

    def hear(self, run: Run) -> None:
        end_ns, (bits, quality) = run.end_ns, run.flags
        if bits & flag.CLOCK_LOCKED:
            self.locked_ns = max(self.locked_ns or 0, end_ns)
        if end_ns >= self.end_ns:
            self.end_ns, self.bits = end_ns, bits
            if quality or self.timing_quality is not None:
                self.timing_quality = quality


@dataclass(frozen=True)
class ClockState:
    """The worst of a station's channels. None stands for what its digitiser has never stated.

    `timing_quality` is in percent. `unlocked_s` is the data time since the last locked record.
    """

    timing_quality: int | None
    unlocked_s: float | None
    questionable: bool
    calibrating: bool
    clipping: bool


def clock_state(reports: Sequence[Report]) -> ClockState:
    unlocked_s = [(r.end_ns - r.locked_ns) / 1e9 for r in reports if r.locked_ns is not None]
    return ClockState(
        min((r.timing_quality for r in reports if r.timing_quality is not None), default=None),
        max(unlocked_s, default=None),
        any(r.bits & flag.TIME_QUESTIONABLE for r in reports),
        any(r.bits & flag.CALIBRATION for r in reports),
        any(r.bits & (flag.CLIPPING | flag.SATURATION) for r in reports),
    )
