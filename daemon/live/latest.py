"""The freshest results, which the daemon's loops write and its readers share."""

import threading
import time
from dataclasses import replace

from groundhum.daemon.status import Status
from groundhum.daemon.view import Horizon
from groundhum.processing.estimate import Analysis
from groundhum.processing.results.change import VelocityChange
from groundhum.processing.results.curves import Ground
from groundhum.processing.results.findings import Finding
from groundhum.processing.results.record import Results
from groundhum.processing.results.site import Site
from groundhum.processing.setups.planned import PlannedSetup
from groundhum.processing.survey import Analysed, ground_of, site_results
from groundhum.processing.velocity_change import change_findings

# An estimate that ends this much before an earlier one did shows that one's time to be wrong.
_TAKEN_BACK_NS = 86_400 * 10**9


class Latest:
    """Each attribute is an immutable record that is replaced whole, so readers need no lock.

    `analysis` is the last full estimate of the hour, whose fits, station checks, f-k and H/V the
    estimates of later windows carry on. `before` tells the age of earlier runs' results.
    What is shown is the latest `setup`'s. Readers get it together with the `earlier` set-ups, and
    nothing while those are None. `ground` names the modes of every estimate.
    """

    def __init__(self, setup: PlannedSetup, before: Status | None = None) -> None:
        self.setup = setup
        self.earlier: tuple[Analysed, ...] | None = ()
        self.findings: tuple[Finding, ...] = ()
        self.analysis: Analysis | None = None
        self.ground: Ground | None = None
        self.site: Site | None = None
        self.change: VelocityChange | None = None
        self.revision = 0
        self.renewals = self.inversions = 0
        self._own: dict[Horizon, Analysis] = {}
        self._whole: dict[Horizon, Results] = {}
        self._joining = threading.Lock()
        self._end_ns = 0
        self._fresh_s: float | None = None
        # Old data stay old when a restart analyses them again.
        if before and before.results_end_ns and before.results_age_s is not None:
            self._end_ns = before.results_end_ns
            self._fresh_s = time.monotonic() - before.results_age_s

    def show(self, analysis: Analysis, horizon: Horizon = "hour") -> None:
        end_ns = analysis.results.end_ns
        if horizon == "hour" and not 0 <= self._end_ns - end_ns < _TAKEN_BACK_NS:
            self._end_ns, self._fresh_s = end_ns, time.monotonic()
        self._own[horizon], self.ground = analysis, self.ground or analysis.ground
        self._join(horizon)

    def show_earlier(self, earlier: tuple[Analysed, ...]) -> None:
        self.earlier, self.ground = earlier, self.ground or ground_of(earlier)
        for horizon in {"hour", *self._own.copy()}:
            self._join(horizon)

    def show_ground(self, ground: Ground) -> None:
        self.ground = ground
        self.renewals += 1

    def show_site(self, site: Site) -> None:
        self.site = site
        self.inversions += 1
        self.revision += 1

    def show_change(self, change: VelocityChange | None) -> None:
        self.change = change
        self.revision += 1

    def own(self) -> Analysis | None:
        """The hour of the latest set-up alone."""
        return self._own.get("hour")

    def analysed(self, own: Analysis | None) -> list[Analysed]:
        """Every set-up, with `own` for the latest. Empty until the earlier ones are there."""
        earlier = self.earlier
        return [] if earlier is None else [*earlier, *([(self.setup, own)] if own else [])]

    def results(self, horizon: Horizon = "hour") -> Results | None:
        """With the latest inversion and the finding of velocity change."""
        results = self._whole.get(horizon)
        return results and self._completed(results)

    def results_with(self, own: Analysis | None) -> Results | None:
        """As `results` would be if `own` were shown."""
        analysed = self.analysed(own)
        return self._completed(site_results(analysed, self.findings)) if analysed else None

    def successor(self, setup: PlannedSetup, is_alike: bool) -> "Latest":
        """For other set-ups. Where only their times differ, the results stand until renewed."""
        new = Latest(setup)
        new._end_ns, new._fresh_s, new.revision = self._end_ns, self._fresh_s, self.revision + 1
        if is_alike:
            new.earlier, new.ground, new.change = self.earlier, self.ground, self.change
            new._own, new._whole = dict(self._own), dict(self._whole)
        return new

    def _join(self, horizon: Horizon) -> None:
        # Two loops may do this at once, and the one with the older parts must not finish last.
        with self._joining:
            if analysed := self.analysed(self._own.get(horizon)):
                self._whole[horizon] = site_results(analysed, self.findings)
            self.revision += 1

    def _completed(self, results: Results) -> Results:
        findings = results.findings + change_findings(self.change)
        return replace(results, site=self.site, findings=findings)

    def freshness(self) -> tuple[int | None, float | None]:
        """How far estimates have reached, and the seconds since they last reached further."""
        if self._fresh_s is None:
            return None, None
        return self._end_ns, time.monotonic() - self._fresh_s
