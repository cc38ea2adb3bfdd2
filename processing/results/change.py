"""Estimates over time, and what changed between them."""

from dataclasses import dataclass
from typing import Protocol

from groundhum.processing.numerics.arrays import Floats, Integers, axes
from groundhum.processing.results.curves import Curve


class CurveHistory(Protocol):
    """Estimates from periods that rise in time and do not overlap, as (time, frequency)."""

    @property
    def start_ns(self) -> Integers: ...

    @property
    def end_ns(self) -> Integers: ...

    @property
    def rayleigh(self) -> Curve: ...

    @property
    def love(self) -> Curve: ...

    @property
    def love_fraction(self) -> Curve: ...


@dataclass(frozen=True)
class ChangeSeries:
    """Relative change of phase velocity in each step (−0.01 is 1% slower), NaN where unknown."""

    value: Floats = axes("step")
    std: Floats = axes("step")


@dataclass(frozen=True)
class VelocityChange:
    """Phase velocities against a reference period, in equal steps of time.

    A step counts as changed where `both` is beyond ±`threshold`. `since_ns` is the start of the
    lasting change that holds now, if any. `latest` is the mean of the last few steps of `both`.
    """

    time_ns: Integers = axes("step", units="ns")
    rayleigh: ChangeSeries = axes()
    love: ChangeSeries = axes()
    both: ChangeSeries = axes()
    threshold: Floats = axes("step")
    reference_start_ns: int = axes(units="ns")
    reference_end_ns: int = axes(units="ns")
    latest: float = axes()
    latest_std: float = axes()
    since_ns: int | None = axes(units="ns")


@dataclass(frozen=True)
class DailyCycle:
    """The band-averaged Love fraction by UTC hour. `std` is the scatter between `days`."""

    mean: Floats = axes("hour")
    std: Floats = axes("hour")
    days: Integers = axes("hour")
