"""The freshest results, which the daemon's loops write and its readers share."""

import time
from dataclasses import replace

from groundhum.daemon.status import Status
from groundhum.daemon.view import Horizon
from groundhum.processing.estimate import Analysis
from groundhum.processing.results.change import VelocityChange
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Site
from groundhum.processing.velocity_change import change_findings

# An estimate that ends this much before an earlier one did shows that one's time to be wrong.
_TAKEN_BACK_NS = 86_400 * 10**9


class Latest:
    """Each attribute is an immutable record that is replaced whole, so no lock is needed.

    `analysis` is the last full estimate of the hour, whose fits, station checks, f-k and H/V the
    estimates of later windows carry on. `before` tells the age of earlier runs' results.
    """

    def __init__(self, before: Status | None = None) -> None:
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

    def results(self, horizon: Horizon = "hour") -> Results | None:
        results = self._results.get(horizon)
        return results and self.complete(results)

    def complete(self, results: Results) -> Results:
        """With the latest inversion and the finding of velocity change."""
        findings = results.findings + change_findings(self.change)
        return replace(results, site=self.site, findings=findings)

    def freshness(self) -> tuple[int | None, float | None]:
        """How far estimates have reached, and the seconds since they last reached further."""
        if self._fresh_s is None:
            return None, None
        return self._end_ns, time.monotonic() - self._fresh_s
