"""An archive, its set-ups, and the blocks that they need."""

import hashlib
from collections.abc import Callable, Sequence

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.daemon.batch.blocks import Task
from groundhum.daemon.files.archive import Archive
from groundhum.daemon.files.catalogue import window_for_records
from groundhum.processing.array.plan import check_corrections
from groundhum.processing.results.findings import Finding
from groundhum.processing.setups.edits import Listed, Survey
from groundhum.processing.setups.periods import EVER, MINUTE_NS, Spans
from groundhum.processing.setups.planned import PlannedSetup, plan_of, plan_setups
from groundhum.processing.setups.signature import Signature
from groundhum.processing.setups.stretches import listed_at
from groundhum.processing.setups.timeline import heeded, timeline
from groundhum.processing.setups.watch import Watch, conclude, see

_SLACK_NS = 60 * MINUTE_NS


class Recording:
    """An archive, and its set-ups as far as they are known."""

    def __init__(self, archive: Archive, settings: Settings) -> None:
        """Refuses a recording that is too small to analyse."""
        check_corrections(settings, archive.stations)
        self.archive = archive
        self.settings = settings = _fitted_to_records(settings, archive)
        self.damaged: set[str] = set()
        self.survey = Survey(watched_ns=-EVER if settings.setups.follow_waves else EVER)
        self.setups, self.findings = self._plan(Watch())
        if not any(map(self.blocks, self.setups)):
            where = "" if archive.setups[0].covers(-EVER, EVER) else " within a set-up"
            raise GroundhumError(
                f"The recording holds no whole window of {self.setups[-1].plan.window_s:g} s"
                f"{where}. Give more data, or set a shorter analysis.window_s."
            )
        described = self.layout, settings.setups.follow_waves
        #: Equal for two runs whose stored work serves both.
        self.source = hashlib.sha256(repr((archive.fingerprint, described)).encode()).hexdigest()

    @property
    def layout(self) -> list[tuple[str, Spans]]:
        """Equal where the set-ups have the same blocks."""
        return [(setup.key, setup.spans) for setup in self.setups]

    def blocks(self, setup: PlannedSetup) -> list[int]:
        return [index for index in self.archive.blocks(setup.plan) if setup.has_block(index)]

    def tasks(self, missing: Callable[[int, list[int]], list[int]]) -> list[Task]:
        """In order of time. `missing` picks from a set-up's blocks those that have no sums."""
        tasks = []
        for number, setup in enumerate(self.setups):
            blocks = self.blocks(setup)
            lacking = set(missing(number, blocks))
            for index in blocks:
                is_unwatched = (index + 1) * setup.plan.block_ns > self.survey.watched_ns
                if is_unwatched or index in lacking:
                    task = Task(number, index, index in lacking, is_unwatched)
                    tasks.append((index * setup.plan.block_ns, task))
        return [task for _, task in sorted(tasks, key=lambda pair: pair[0])]

    def see(self, signatures: Sequence[Signature]) -> None:
        for each in signatures:
            if each.start_ns >= self.survey.watched_ns:
                listed = listed_at(self.archive.setups, each.start_ns)
                self.survey = Survey((), see(self.survey.watch, each, listed), each.start_ns + 1)

    @property
    def unsettled_ns(self) -> int:
        """From here on, blocks may have to be computed again."""
        watch = self.survey.watch
        marks = [*(move.start_ns for move in watch.moves), *(start for start, _ in watch.shaken)]
        return (
            EVER if self.survey.watched_ns == EVER else min([watch.settled_ns, *marks]) - _SLACK_NS
        )

    def settle(self) -> None:
        """After the last signature: take the set-ups that the waves leave."""
        self.survey = Survey((), conclude(self.survey.watch), EVER)
        self.setups, self.findings = self._plan(self.survey.watch)

    def _plan(self, watch: Watch) -> tuple[tuple[PlannedSetup, ...], tuple[Finding, ...]]:
        archive, settings = self.archive, self.settings
        recorded = archive.start_ns, archive.end_ns
        found = timeline(Listed(archive.setups), heeded(watch, settings), settings, recorded)
        return plan_setups(settings, found.placements), found.findings


def _fitted_to_records(settings: Settings, archive: Archive) -> Settings:
    """With windows that fit short records, unless the settings give their length."""
    analysis, setups = settings.analysis, archive.setups
    usual_s = max(plan_of(settings, setup.stations, len(setups) > 1).window_s for setup in setups)
    window_s = window_for_records(archive.index, usual_s)
    if window_s == usual_s or analysis.window_s or analysis.min_frequency_hz:
        return settings
    analysis = analysis.model_copy(update={"window_s": window_s})
    return settings.model_copy(update={"analysis": analysis})
