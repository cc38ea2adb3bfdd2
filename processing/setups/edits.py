"""What the versions of a station file mean together.

Rows with dates say what they mean. New positions without a date may be a correction, may describe
a move that the waves have shown, or may announce one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from groundhum.config.stations import Setup
from groundhum.processing.setups.periods import EVER, MINUTE_NS
from groundhum.processing.setups.plane_waves import better_fit
from groundhum.processing.setups.shifts import CHECKED_STATIONS, displaced, shifted
from groundhum.processing.setups.signature import Coherence
from groundhum.processing.setups.stretches import assign, period, stretches
from groundhum.processing.setups.watch import Watch

#: New positions that no move follows in this time are a correction.
NOTICE_NS = 60 * MINUTE_NS
# A move that comes later, but within this time, leaves it open again which they were.
_LATE_NOTICE_NS = 24 * NOTICE_NS


@dataclass(frozen=True, eq=False)
class Edit:
    """The station file as it was read when the data had reached `time_ns`, and the waves then."""

    time_ns: int
    setups: tuple[Setup, ...]
    coherence: Coherence | None = None


@dataclass(frozen=True, eq=False)
class Survey:
    """All that the set-ups follow from. The waves have been watched up to `watched_ns`.

    The data up to `backfill_ns` are known to have been recorded before the daemon started.
    """

    edits: tuple[Edit, ...] = ()
    watch: Watch = field(default_factory=Watch)
    watched_ns: int = -EVER
    backfill_ns: int = -EVER


@dataclass(frozen=True)
class Listed:
    """Set-ups in order of time. The positions of the last are `in_doubt` since that time."""

    setups: tuple[Setup, ...]
    in_doubt_ns: int | None = None
    #: The data time of the first version. `EVER` stands for a finished recording.
    written_ns: int = EVER
    #: Data up to this time are yet to come, and may show that the first set-up is a later layout.
    awaited_ns: int | None = None


def read_edits(edits: Sequence[Edit], watch: Watch) -> Listed:
    """The set-ups of the last version, and those of earlier ones for the times that it omits."""
    listed = Listed(edits[0].setups)
    for edit, following in zip(edits[1:], [*edits[2:], None], strict=False):
        until_ns = following.time_ns if following else EVER
        listed = _apply(listed.setups, edit, until_ns, watch)
    return replace(listed, written_ns=edits[0].time_ns)


def _apply(known: tuple[Setup, ...], edit: Edit, until_ns: int, watch: Watch) -> Listed:
    new = edit.setups[0]
    if new.start_ns is not None:
        # What the file no longer lists still holds for the time before what it does list.
        earlier = [s for s in known if period(s)[0] < new.start_ns]
        if (
            earlier
            and earlier[-1].stations == new.stations
            and period(earlier[-1])[1] > new.start_ns
        ):
            earlier.pop()
        return _from(earlier, new.start_ns, edit)
    if new.end_ns is not None:
        earlier = [s for s in known if period(s)[0] < new.end_ns]
        alike = [n for n, s in enumerate(earlier) if not shifted(s.stations, new.stations)]
        return _correct(earlier[: alike[-1] + 1] if alike else earlier, edit)

    old, found = known[-1], stretches(watch.moves)
    now = next(s for s in found if edit.time_ns < s.span[1] or s is found[-1])
    far = shifted(old.stations, new.stations)
    owner = assign(known, found[: found.index(now) + 1], watch, -EVER)[-1]
    if now.move and (owner is None or owner.layout != now.layout):
        unlisted = set(now.move.stations) - displaced(old.stations, new.stations)
        if far or 2 * len(unlisted) < len(now.move.stations):
            return _from(known, now.move.end_ns, edit)
    if not far or edit.time_ns <= watch.first_ns:
        return _correct(known, edit)

    fitting = edit.coherence and better_fit(edit.coherence, old.stations, new.stations)
    if fitting == new.stations:
        return _correct(known, edit)
    is_ahead = fitting == old.stations
    move = next((m for m in watch.moves if edit.time_ns < m.start_ns < until_ns), None)
    if move is None and now.span[1] < until_ns:
        move = found[found.index(now) + 1].move
    if move and (is_ahead or move.start_ns < edit.time_ns + NOTICE_NS):
        return _from(known, move.end_ns, edit)
    if is_ahead:
        return Listed(known)
    if len(far) == 1 and len(new.stations) >= CHECKED_STATIONS:
        return _correct(known, edit)
    is_recent = min(watch.settled_ns, until_ns) < edit.time_ns + NOTICE_NS
    if is_recent or (move and move.start_ns < edit.time_ns + _LATE_NOTICE_NS):
        return Listed(known, edit.time_ns)
    return _correct(known, edit)


def _correct(known: Sequence[Setup], edit: Edit) -> Listed:
    """The edit's first set-up takes the place of the last that is known."""
    if len(known) < 2:
        return Listed(edit.setups)
    return _from(known[:-1], period(known[-1])[0], edit)


def _from(known: Sequence[Setup], start_ns: int, edit: Edit) -> Listed:
    earlier = [
        replace(s, end_ns=min(period(s)[1], start_ns)) for s in known if period(s)[0] < start_ns
    ]
    return Listed((*earlier, replace(edit.setups[0], start_ns=start_ns), *edit.setups[1:]))
