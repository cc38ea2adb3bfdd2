"""The read side of a deployment: all that the dashboard, the API, metrics and exports may ask."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol

from groundhum.processing.numerics.arrays import Floats, Integers, axes
from groundhum.processing.results.curves import Curve
from groundhum.processing.results.findings import with_all_states

if TYPE_CHECKING:
    from groundhum.config.settings import Settings
    from groundhum.daemon.status import Status
    from groundhum.processing.array.plan import Plan
    from groundhum.processing.results.record import Results

Horizon = Literal["10min", "hour", "day", "all"]
HORIZONS: tuple[Horizon, ...] = ("10min", "hour", "day", "all")

#: The length of record behind each estimate of a history.
Step = Literal["10min", "hour"]
STEPS: tuple[Step, ...] = ("10min", "hour")


@dataclass(frozen=True)
class History:
    """Estimates from stretches of record that do not overlap, oldest first; there may be none.

    A stretch with no block has no row. The curves' arrays are (time, frequency). `hv` is the
    array's mean curve. `vs30_m_s` is that of the profile current at the time, which rests on a
    longer record: unlike the rest, its rows are not independent. NaN stands for no value.
    """

    start_ns: Integers = axes("time")
    end_ns: Integers = axes("time")
    windows: Integers = axes("time")
    frequency_hz: Floats = axes("frequency", units="Hz")
    rayleigh: Curve = axes("time", units="m/s")
    love: Curve = axes("time", units="m/s")
    love_fraction: Curve = axes("time")
    hv_frequency_hz: Floats = axes("hv_frequency", units="Hz")
    hv: Floats = axes("time", "hv_frequency")
    f0_hz: Floats = axes("time", units="Hz")
    vs30_m_s: Floats = axes("time", units="m/s")


@dataclass(frozen=True)
class Availability:
    """Each station's windows in each stored block, counted by `findings.WINDOW_STATES`.

    Blocks last `Plan.block_ns`. One that was never stored has no row.
    """

    start_ns: Integers = axes("time")
    windows: Integers = axes("time", "station", "window_state")

    def __post_init__(self) -> None:
        object.__setattr__(self, "windows", with_all_states(self.windows))


@dataclass(frozen=True)
class Trace:
    """Recent samples of one channel in counts, NaN in gaps. `component` is Z, N or E."""

    station: str
    component: str
    start_ns: int
    rate_hz: float
    samples: Floats = axes("sample")


@dataclass(frozen=True)
class Truth:
    """What a simulated deployment should find."""

    frequency_hz: Floats = axes("frequency", units="Hz")
    rayleigh_m_s: Floats = axes("frequency", units="m/s")
    love_m_s: Floats = axes("frequency", units="m/s")
    love_fraction: Floats = axes("frequency")
    vs30_m_s: float = axes(units="m/s")


class Deployment(Protocol):
    """A running daemon, a stopped one or the output of `process`. Any thread may call it."""

    @property
    def name(self) -> str:
        """The user's own text: escape it."""

    @property
    def settings(self) -> Settings: ...

    @property
    def plan(self) -> Plan:
        """Its `stations`, `geometry` and frequencies are those of the current results."""

    @property
    def default_horizon(self) -> Horizon:
        """What the result files hold: "hour" for a daemon, "all" for the output of `process`."""

    def revision(self) -> str:
        """A cheap token that changes whenever results, history or availability may have."""

    def span_ns(self) -> tuple[int, int] | None:
        """The start and end of the analysed record; None before the first block."""

    def results(self, horizon: Horizon, at_ns: int | None = None) -> Results | None:
        """The estimate from the `horizon` that ends at `at_ns`, or now; None without data.

        Old sums are kept more coarsely, so see `start_ns` and `end_ns` for what it covers.
        """

    def history(
        self, step: Step = "hour", start_ns: int | None = None, end_ns: int | None = None
    ) -> History:
        """The estimates that start in this range. Those of 10 minutes reach back two days."""

    def earlier_history(self) -> tuple[History, ...]:
        """Hourly estimates under earlier settings or stations, each with its own frequencies."""

    def availability(self, start_ns: int | None = None, end_ns: int | None = None) -> Availability:
        """The blocks that start in this range."""

    def status(self) -> Status | None:
        """Links, stations and stages; None where no daemon runs."""

    def waveforms(self, length_s: float) -> tuple[Trace, ...]:
        """The last `length_s` of every channel that has any; empty where no daemon runs."""

    def truth(self) -> Truth | None:
        """None unless the data is simulated."""
