"""Follows the crew: watches the buffer's waves in order of time, and notes each edit."""

import contextlib
import math
import time
from collections.abc import Sequence
from dataclasses import replace

from groundhum.config.stations import Setup
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.backfill_end import backfill_end_ns
from groundhum.daemon.live.site_files import Site
from groundhum.daemon.store.manifest import SURVEY_NAME
from groundhum.daemon.store.writer import StoreWriter
from groundhum.daemon.streams.spans import HOUR, MINUTE, Span
from groundhum.processing.results.findings import Finding
from groundhum.processing.setups.edits import Edit, Survey, read_edits
from groundhum.processing.setups.periods import EVER, within
from groundhum.processing.setups.signature import INTERVAL_NS, INTERVAL_S, signature
from groundhum.processing.setups.stretches import listed_at
from groundhum.processing.setups.timeline import Timeline, heeded, timeline
from groundhum.processing.setups.watch import SHORTEST_SETUP_NS, Watch, conclude, see

_INTERVALS_AT_ONCE = 40
_SNAPSHOT_NS = 5 * MINUTE


class Follower:
    """Only the window loop calls it.

    Late data may hide a move, so the watch then goes back to a snapshot from before them. The
    `survey` stays as it was until the watch has caught up.
    """

    def __init__(self, store: StoreWriter, site: Site, buffer: Buffer) -> None:
        self._store = store
        self.survey = store.read_record(SURVEY_NAME, Survey) or _survey_of(store, buffer)
        self._watch, self._next_ns = self.survey.watch, self.survey.watched_ns
        self._snapshots = [(self._next_ns, self._watch)]
        self._stored_ns = store.stored_span() or (EVER, -EVER)
        self._late_ns = EVER
        self._went_back_s = -math.inf
        self._is_quiet = False
        self._is_new = self.survey.watched_ns == -EVER and not store.stored_span()
        self._timeline: tuple[object, Timeline] | None = None
        self.follow(site, buffer)

    def follow(self, site: Site, buffer: Buffer) -> None:
        self._site, self._buffer, edits = site, buffer, self.survey.edits
        if not edits or edits[-1].setups != site.layout.setups:
            time_ns = max(buffer.data_time_ns or -EVER, self.survey.backfill_ns)
            edit = Edit(time_ns, site.layout.setups, self._watch.reference)
            self.survey = replace(self.survey, edits=(*edits, edit))
            self.save()

    def note(self, changes: Sequence[Span], is_quiet: bool | None) -> None:
        """Where samples were added, and, if known, whether the data have stopped."""
        late = (start for start, _ in changes if start < self._next_ns)
        self._late_ns = min([self._late_ns, *late])
        self._is_quiet = self._is_quiet if is_quiet is None else is_quiet

    def has_work(self, closed_ns: int, now_s: float) -> bool:
        return not 0 <= closed_ns - self._next_ns < INTERVAL_NS or self._must_go_back(now_s)

    def step(self, closed_ns: int, now_s: float) -> bool:
        """Watch some of the closed data. True if more are waiting."""
        if not self._site.settings.setups.follow_waves:
            self._next_ns, self._late_ns = closed_ns - closed_ns % INTERVAL_NS, EVER
            self.survey = replace(self.survey, watched_ns=self._next_ns)
            return False
        if self._is_new:
            self._date_first_version()
        self._go_back(closed_ns, now_s)
        spans = self._buffer.spans()
        for _ in range(_INTERVALS_AT_ONCE):
            start_ns = next((max(a, self._next_ns) for a, b in spans if b > self._next_ns), EVER)
            if start_ns + INTERVAL_NS > closed_ns:
                self._next_ns = max(self._next_ns, closed_ns - closed_ns % INTERVAL_NS)
                self._publish(False)
                return False
            self._see(start_ns)
        return True

    @property
    def cleared_ns(self) -> int:
        """Windows that end by then may be analysed. The last seconds of the data always may."""
        held_ns = heeded(self._current_watch(), self._site.settings).held_ns
        return min(held_ns, min(self._next_ns, self.survey.watched_ns) + INTERVAL_NS)

    def timeline(self) -> Timeline:
        site, survey = self._site, self.survey
        inputs = id(site), survey, self._is_quiet
        if self._timeline is None or self._timeline[0] != inputs:
            watch = heeded(self._current_watch(), site.settings)
            # While the shaking lasts, its data are held.
            watch = replace(watch, shaken=within(watch.shaken, [(-EVER, watch.held_ns)]))
            last_ns = max(min(survey.watched_ns + INTERVAL_NS, watch.held_ns), self._stored_ns[1])
            last_ns = min(last_ns, self._buffer.data_time_ns or last_ns)
            listed = replace(read_edits(survey.edits, watch), awaited_ns=self._awaited_ns())
            found = timeline(listed, watch, site.settings, (self._first_ns(), last_ns))
            if site.problem:
                message = f"The last edit is not used: {site.problem}"
                finding = Finding("", "unreadable_edit", 1, "times", message)
                found = replace(found, findings=(finding, *found.findings))
            self._timeline = inputs, found
        return self._timeline[1]

    def save(self) -> None:
        """On a full disk the record stays behind, and the next start watches from there."""
        with contextlib.suppress(OSError):
            self._store.write_record(SURVEY_NAME, self.survey)

    def _date_first_version(self) -> None:
        """A backfill's data were recorded before the file was read, whenever they arrive."""
        self._is_new, site, survey = False, self._site, self.survey
        if site.settings.seedlink.start and site.layout.setups[0].start_ns is None:
            end_ns = backfill_end_ns(site.settings.seedlink, site.layout.stations)
            edit = Edit(end_ns or time.time_ns(), site.layout.setups)
            self.survey = replace(survey, edits=(edit,), backfill_ns=end_ns or -EVER)

    def _awaited_ns(self) -> int | None:
        """The end of a backfill that is under way, if it is long enough for two set-ups."""
        survey, end_ns = self.survey, self.survey.backfill_ns
        is_long = end_ns - self._first_ns() > 2 * SHORTEST_SETUP_NS
        return end_ns if is_long and survey.watched_ns + 2 * INTERVAL_NS < end_ns else None

    def _first_ns(self) -> int:
        """The start of the data. The watch knows it best, unless it began later."""
        buffered_ns = min((start for start, _ in self._buffer.spans()[:1]), default=EVER)
        first_ns = min(self._stored_ns[0], buffered_ns)
        self._stored_ns = first_ns, self._stored_ns[1]
        watched_ns = self.survey.watch.first_ns
        return watched_ns if watched_ns < min(first_ns + _SNAPSHOT_NS, EVER) else first_ns

    def _current_watch(self) -> Watch:
        return conclude(self.survey.watch) if self._is_quiet else self.survey.watch

    def _see(self, start_ns: int) -> None:
        buffer, site = self._buffer, self._site
        new = signature(buffer.stations, site.settings, buffer.window(start_ns, INTERVAL_S))
        self._watch = see(self._watch, new, listed_at(site.layout.setups, start_ns))
        self._next_ns = start_ns + INTERVAL_NS
        is_due = self._next_ns - self._snapshots[-1][0] >= _SNAPSHOT_NS
        if is_due:
            # The last hour's, and before that one for each hour whose samples are kept.
            hours = {at // HOUR: (at, watch) for at, watch in reversed(self._snapshots)}
            kept = [
                s
                for s in self._snapshots
                if s[0] > start_ns - HOUR or hours[s[0] // HOUR][0] == s[0]
            ]
            evicted_ns = buffer.evicted_ns or -EVER
            self._snapshots = [s for s in kept if s[0] >= evicted_ns] + [
                (self._next_ns, self._watch)
            ]
        self._publish(is_due)

    def _publish(self, saving: bool) -> None:
        survey = self.survey
        if self._next_ns > survey.watched_ns or (
            self._next_ns == survey.watched_ns and self._watch is not survey.watch
        ):
            self.survey = replace(survey, watch=self._watch, watched_ns=self._next_ns)
            if saving:
                self.save()

    def _must_go_back(self, now_s: float) -> bool:
        wait_s = self._site.settings.daemon.wait_s
        return self._late_ns < EVER and now_s - self._went_back_s >= wait_s

    def _go_back(self, closed_ns: int, now_s: float) -> None:
        if closed_ns < self._next_ns - HOUR:
            self._take_back_leap(closed_ns)
        if self._must_go_back(now_s):
            earlier = [s for s in self._snapshots if s[0] <= self._late_ns]
            self._snapshots = earlier or self._snapshots[:1]
            self._next_ns, self._watch = self._snapshots[-1]
            self._late_ns, self._went_back_s = EVER, now_s

    def _take_back_leap(self, closed_ns: int) -> None:
        """The whole array's stamps had leapt ahead, and are back."""
        watch, past = self._watch, [(-EVER, closed_ns)]
        self._watch = Watch(
            watch.first_ns if watch.first_ns < closed_ns else EVER,
            moves=tuple(move for move in watch.moves if move.end_ns <= closed_ns),
            shaken=within(watch.shaken, past),
            doubts=within(watch.doubts, past),
        )
        self._next_ns = closed_ns - closed_ns % INTERVAL_NS
        self._snapshots = [(self._next_ns, self._watch)]
        self._stored_ns = self._stored_ns[0], min(self._stored_ns[1], closed_ns)
        edits = tuple(replace(e, time_ns=min(e.time_ns, closed_ns)) for e in self.survey.edits)
        self.survey = Survey(edits, self._watch, self._next_ns)


def _survey_of(store: StoreWriter, buffer: Buffer) -> Survey:
    """For a store without the record, as of release 0.1.0: its set-ups are the first version."""
    if not store.stored_span():
        return Survey()
    spans = sorted(
        (
            (span, setup.plan.stations)
            for setup in store.setups()
            if setup.placed
            for span in setup.spans
        ),
        key=lambda pair: pair[0],
    )
    setups = tuple(
        Setup(None if start == -EVER else start, None if end == EVER else end, stations)
        for (start, end), stations in spans
    )
    return Survey((Edit(buffer.data_time_ns or -EVER, setups),) if setups else ())
