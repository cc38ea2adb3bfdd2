"""What a viewer has chosen, as kept in the URL, and the deployment's results for it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from groundhum.config.errors import GroundhumError
from groundhum.config.times import parse_time
from groundhum.daemon.status import Status
from groundhum.daemon.view import HORIZONS, Deployment, Horizon
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.results.record import Results


@dataclass(frozen=True)
class Selection:
    """A page takes its default in place of a value that it does not know.

    `fetch` gives the results, where they have been asked for already.
    """

    deployment: Deployment
    query: Mapping[str, str] = field(default_factory=dict)
    fetch: Callable[[], Results | None] | None = None

    def check(self) -> None:
        """Refuse what a page would pass over: a script must not get another period's numbers."""
        if self.query.get("horizon", self.horizon) != self.horizon:
            raise GroundhumError(f"horizon: choose one of {', '.join(HORIZONS)}.")
        if "time" in self.query:
            parse_time(self.query["time"], "time")

    def time_ns(self, name: str = "time") -> int | None:
        try:
            return parse_time(self.query[name], name)
        except (KeyError, GroundhumError):
            return None

    @property
    def horizon(self) -> Horizon:
        wanted = (name for name in HORIZONS if name == self.query.get("horizon"))
        return next(wanted, self.deployment.default_horizon)

    @cached_property
    def results(self) -> Results | None:
        return self.fetch() if self.fetch else self.deployment.results(self.horizon, self.time_ns())

    @cached_property
    def status(self) -> Status | None:
        """None for a time in the past, of which the links' present state says nothing."""
        return self.deployment.status() if self.time_ns() is None else None
