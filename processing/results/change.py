"""Estimates over time, and what changed between them."""

from dataclasses import dataclass

from groundhum.processing.arrays import Floats, Integers, axes


@dataclass(frozen=True)
class History:
    """One row for each period that was estimated by itself. Rows rise in time and do not overlap.

    A point that was not valid is NaN. `hv` is the median of the stations' curves.
    """

    start_ns: Integers = axes("time", units="ns")
    end_ns: Integers = axes("time", units="ns")
    frequency_hz: Floats = axes("frequency", units="Hz")
    rayleigh_m_s: Floats = axes("time", "frequency", units="m/s")
    love_m_s: Floats = axes("time", "frequency", units="m/s")
    love_fraction: Floats = axes("time", "frequency")
    hv_frequency_hz: Floats = axes("hv_frequency", units="Hz")
    hv: Floats = axes("time", "hv_frequency")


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
