"""The freshest results, which the daemon's loops write and its readers share."""

import copy
import time
from dataclasses import replace

from groundhum.daemon.status import Status
from groundhum.daemon.view import Horizon
from groundhum.processing.estimate import Analysis
from groundhum.processing.results.change import VelocityChange
from groundhum.processing.results.findings import Finding
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Site
from groundhum.processing.survey import site_results
from groundhum.processing.velocity_change import change_findings

# An estimate that ends this much before an earlier one did shows that one's time to be wrong.
_TAKEN_BACK_NS = 86_400 * 10**9


class Latest:
    """Each attribute is an immutable record that is replaced whole, so no lock is needed.

    `analysis` is the last full estimate of the hour, whose fits, station checks, f-k and H/V the
    estimates of later windows carry on. `before` tells the age of earlier runs' results.
    What is shown is the latest set-up's. Readers get it together with the `earlier` set-ups,
    and nothing while those are None.
    """

    def __init__(self, before: Status | None = None) -> None:
        self.earlier: tuple[Results, ...] | None = ()
        self.findings: tuple[Finding, ...] = ()
        self.placed = True
        self._completed: dict[Horizon, tuple[int, Results | None]] = {}
        self.analysis: Analysis | None = None
        self.site: Site | None = None
        self.change: VelocityChange | None = None
        self.revision = 0
        self.inversions = 0
        self._results: dict[Horizon, Results] = {}
        self._end_ns = 0
        self._fresh_s: float | None = None
        # Old data stay old when a restart analyses them again.
        if before and before.results_end_ns and before.results_age_s is not None:
            self._end_ns = before.results_end_ns
            self._fresh_s = time.monotonic() - before.results_age_s

    def show(self, results: Results, horizon: Horizon = "hour") -> None:
        if horizon == "hour" and not 0 <= self._end_ns - results.end_ns < _TAKEN_BACK_NS:
            self._end_ns, self._fresh_s = results.end_ns, time.monotonic()
        self._results[horizon] = results
        self.revision += 1

    def show_site(self, site: Site) -> None:
        self.site = site
        self.inversions += 1
        self.revision += 1

    def show_change(self, change: VelocityChange | None) -> None:
        self.change = change
        self.revision += 1

    def show_earlier(self, earlier: tuple[Results, ...]) -> None:
        self.earlier = earlier
        self.revision += 1

    def own(self, horizon: Horizon = "hour") -> Results | None:
        """Of the latest set-up alone."""
        return self._results.get(horizon)

    def results(self, horizon: Horizon = "hour") -> Results | None:
        revision, known = self.revision, self._completed.get(horizon)
        if known is None or known[0] != revision:
            own = self.own(horizon)
            has_any = self.earlier is not None and (own or (self.earlier and not self._results))
            known = self._completed[horizon] = revision, self.complete(own) if has_any else None
        return known[1]

    def complete(self, own: Results | None) -> Results:
        """With the earlier set-ups, the latest inversion and the finding of velocity change."""
        last = [replace(own, placed=self.placed, site=None)] if own else []
        results = site_results([*(self.earlier or ()), *last], self.findings)
        findings = results.findings + change_findings(self.change)
        return replace(results, site=self.site, findings=findings)

    def successor(self, is_alike: bool) -> "Latest":
        """For other set-ups. Where only their times differ, the results stand until renewed."""
        new = copy.copy(self) if is_alike else Latest()
        new._end_ns, new._fresh_s, new.revision = self._end_ns, self._fresh_s, self.revision + 1
        new.analysis, new._results, new._completed = None, dict(new._results), {}
        return new

    def freshness(self) -> tuple[int | None, float | None]:
        """How far estimates have reached, and the seconds since they last reached further."""
        if self._fresh_s is None:
            return None, None
        return self._end_ns, time.monotonic() - self._fresh_s
