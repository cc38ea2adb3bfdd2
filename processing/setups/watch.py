"""Finds from the waves when sensors were carried, and when the layout changed.

The last three minutes of pair coherencies are compared with the ten before them. Sources change
those too, so a change is a move only if the sensors concerned were carried or switched off just
before it, or if no choice of sources explains it (`plane_waves`).
"""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Flags, Floats, Integers, axes
from groundhum.processing.setups.differences import fades_upwards, pair_change, surprise
from groundhum.processing.setups.levels import LONGEST_CARRYING, Track, follow_levels
from groundhum.processing.setups.periods import EVER, MINUTE_NS, Span, Spans, union
from groundhum.processing.setups.plane_waves import coherent_pairs, compare
from groundhum.processing.setups.signature import (
    INTERVAL_NS,
    Coherence,
    Signature,
    pairs_of,
)

#: No crew records for less. Moves that follow each other sooner are one.
SHORTEST_SETUP_NS = 5 * MINUTE_NS

# In intervals: the evidence for a verdict, and the memory that it is compared with.
_EVIDENCE, _MEMORY = 6, 20
# The `pair_change` by which a pair has changed.
# J0 changes by the first when a pair grows by a half, and by the second when it grows by a fifth.
_CHANGED, _CHANGED_IF_CARRIED = 0.1, 0.03
# Moved stations' pairs change this many times as much as they usually do, and as those of the
# stations that stayed.
_OVER_CONTROL = 3.0
# Waves that drift back to what they were within this time show that nothing had moved.
_LONGEST_EXCURSION_NS = 48 * 60 * MINUTE_NS
_DOUBT_NS = 2 * MINUTE_NS


@dataclass(frozen=True, eq=False)
class Move:
    """The layout changed within this span. `cause` is "carried", "gap" or "waves".

    It is "returned" where the waves are again as they were before the move before.
    """

    start_ns: int
    end_ns: int
    stations: tuple[str, ...]
    cause: str
    before: Coherence
    after: Coherence


@dataclass(frozen=True, eq=False)
class Interval:
    """A signature without its loud stations. The flags are `Track`'s for that time.

    `is_raised` is true where most stations are well above their usual level.
    """

    start_ns: int
    coherence: Coherence
    carried: Flags = axes("station")
    absent: Flags = axes("station")
    away: Flags = axes("station")
    is_raised: bool = False


@dataclass(frozen=True, eq=False)
class Watch:
    """All that is known of the data from `first_ns` to `next_ns`. `see` gives the next state.

    moves      in order of time.
    shaken     when half of the sensors or more were being carried.
    unjudged   the last minutes, if they differ but are too few for a verdict.
    doubts     when a move could have passed unseen.
    settled_ns the end of the data in `reference`; `pending` follows it.
    held_ns    data from here on may be of another layout, and wait for the verdict.
    unrest     the median change of the pairs at each of the last intervals.
    """

    first_ns: int = EVER
    next_ns: int = -EVER
    settled_ns: int = -EVER
    held_ns: int = EVER
    moves: tuple[Move, ...] = ()
    shaken: Spans = ()
    unjudged: Spans = ()
    doubts: Spans = ()
    reference: Coherence | None = None
    pending: tuple[Interval, ...] = ()
    track: Track | None = None
    unrest: tuple[float, ...] = ()


def see(watch: Watch, new: Signature, stations: tuple[Station, ...]) -> Watch:
    """After one more interval. `stations` are the positions that were listed for its time."""
    if np.isnan(new.level).all():
        return watch
    known = watch.pending[-1].coherence if watch.pending else watch.reference
    if known and known.station_ids != new.coherence.station_ids:
        watch = _with_stations(watch, new.coherence.station_ids)
    watch = _judge(_admit(watch, new), stations)
    if watch.shaken and watch.shaken[-1][1] >= watch.next_ns:
        return replace(watch, held_ns=min(watch.held_ns, watch.shaken[-1][0]))
    return watch


def conclude(watch: Watch) -> Watch:
    """Where the data stop: what is still held is too short for a verdict, and is left out."""
    if watch.held_ns == EVER:
        return watch
    unjudged = union([*watch.unjudged, (watch.held_ns, watch.next_ns + INTERVAL_NS)])
    pending = tuple(interval for interval in watch.pending if interval.start_ns < watch.held_ns)
    return replace(watch, held_ns=EVER, pending=pending, unjudged=unjudged)


def _with_stations(watch: Watch, ids: tuple[str, ...]) -> Watch:
    """Keeps the memory of the pairs that remain."""
    calm = [i.coherence for i in watch.pending if i.start_ns < watch.held_ns]
    old = reduce(add, filter(None, [watch.reference, *calm]))
    rows = {(old.station_ids[i], old.station_ids[j]): row for row, (i, j) in enumerate(old.pairs)}
    taken = [rows.get((ids[i], ids[j]), -1) for i, j in pairs_of(len(ids))]
    blank = ((0, 1), (0, 0))
    reference = Coherence(ids, np.pad(old.sums, blank)[taken], np.pad(old.samples, blank)[taken])
    return replace(watch, reference=reference, pending=(), track=None, settled_ns=watch.next_ns)


def _admit(watch: Watch, new: Signature) -> Watch:
    skipped = (new.start_ns - watch.next_ns) // INTERVAL_NS if watch.track else 0
    track, levels = follow_levels(watch.track, new, skipped)
    end_ns, here = new.start_ns + INTERVAL_NS, np.isfinite(new.level)
    loud, calmed = levels.loud, levels.calmed
    first_ns, shaken = min(watch.first_ns, new.start_ns), watch.shaken
    if 2 * loud.sum() >= here.sum():
        shaken = union([*shaken, (new.start_ns, end_ns)])
    reference, pending = watch.reference, watch.pending
    # Where a recording starts loud, what passed for the usual level was the carrying.
    if new.start_ns - first_ns <= LONGEST_CARRYING * INTERVAL_NS and calmed.any():
        reference = reference and reference.without(calmed)
        pending = tuple(replace(old, coherence=old.coherence.without(calmed)) for old in pending)
        if 2 * calmed.sum() >= here.sum():
            shaken = union([*shaken, (first_ns, new.start_ns)])
    interval = Interval(
        new.start_ns,
        new.coherence.without(loud),
        track.lately_carried,
        track.lately_absent,
        track.lately_away,
        bool(2 * levels.raised.sum() > here.sum()),
    )
    return replace(
        watch,
        first_ns=first_ns,
        next_ns=end_ns,
        shaken=shaken,
        reference=reference,
        pending=(*pending, interval),
        track=track,
    )


def _judge(watch: Watch, stations: tuple[Station, ...]) -> Watch:
    pending, reference = watch.pending, watch.reference
    if reference is None:
        return _settle(watch)
    tails = [pending[-1].coherence]
    for interval in pending[-2::-1]:
        tails.insert(0, tails[0] + interval.coherence)
    onset = int(np.argmax([surprise(reference, tail) for tail in tails]))
    # Intervals without a pair say nothing, so the onset is the first that has one.
    while onset < len(pending) - 1 and not pending[onset].coherence.samples.any():
        onset += 1
    change = pair_change(reference, tails[onset])
    carried = np.any([interval.carried for interval in pending[onset:]], axis=0)
    absent = np.any([interval.absent for interval in pending[onset:]], axis=0)
    changed = _changed_stations(reference.pairs, change, watch.unrest, carried, absent)
    held_ns = pending[onset].start_ns - INTERVAL_NS if changed.any() else EVER
    if len(pending) < _EVIDENCE:
        return replace(watch, held_ns=held_ns)
    whole = pair_change(reference, tails[0]) if onset else change
    if np.isfinite(whole).any():
        watch = replace(watch, unrest=(*watch.unrest[-_MEMORY:], float(np.nanmedian(whole))))
    if onset or not changed.any():
        return replace(_settle(watch), held_ns=held_ns)

    after, span = tails[0], (watch.settled_ns - INTERVAL_NS, pending[0].start_ns + INTERVAL_NS)
    away = np.any([interval.away for interval in pending], axis=0)
    cause = _explain(reference, after, changed, carried, away, watch.unrest, stations)
    watch = replace(watch, held_ns=EVER, settled_ns=watch.next_ns, pending=())
    if cause == "waves" and 2 * sum(interval.is_raised for interval in pending) >= len(pending):
        # The body waves of an earthquake's coda are far faster than the usual ones, and pass.
        return _doubt(watch, (span[0], watch.next_ns))
    if cause in ("same", "unknown"):
        watch = replace(watch, reference=reference.weighted(~after.samples.any(axis=1)) + after)
        return _doubt(watch, span) if cause == "unknown" else watch
    moved = carried | absent | (cause == "waves")
    names = tuple(name for name, flag in zip(after.station_ids, moved, strict=True) if flag)
    moves = _with_move(watch.moves, Move(*span, names, cause, reference, after))
    return replace(watch, moves=moves, reference=after, unrest=watch.unrest[:-_EVIDENCE])


def _with_move(moves: tuple[Move, ...], move: Move) -> tuple[Move, ...]:
    if not moves:
        return (move,)
    last, move = moves[-1], replace(move, start_ns=max(move.start_ns, moves[-1].end_ns))
    if _is_undone(last, move.after):
        return (*moves, replace(move, cause="returned"))
    if move.start_ns - last.end_ns >= SHORTEST_SETUP_NS or last.cause == "returned":
        return (*moves, move)
    names = tuple(sorted({*move.stations, *last.stations}))
    return (*moves[:-1], replace(last, end_ns=move.end_ns, stations=names, after=move.after))


def _is_undone(move: Move, now: Coherence) -> bool:
    """Whether the pairs that it changed most are as they were before it."""
    if (
        move.cause == "returned"
        or not move.before.station_ids == move.after.station_ids == now.station_ids
    ):
        return False
    made, left = pair_change(move.before, move.after), pair_change(move.before, now)
    telling = (made > np.nanmax(made, initial=0) / 2) & np.isfinite(left)
    return bool(telling.any() and np.median(left[telling] / made[telling]) < 1 / _OVER_CONTROL**2)


def _explain(
    before: Coherence,
    after: Coherence,
    changed: Flags,
    carried: Flags,
    away: Flags,
    unrest: tuple[float, ...],
    stations: tuple[Station, ...],
) -> str:
    """A `Move.cause`; or "same" or "unknown"."""
    # A sensor that settles, fails or is mended changes |ρ| alone. The sensor checks see to it.
    pairs, turned = before.pairs, pair_change(before, after, in_phase_only=True)
    compared = np.isfinite(turned)
    in_use = len(np.unique(pairs[compared]))

    def stand_out(suspects: Flags, least: float) -> int:
        control = turned[compared & ~suspects[pairs].any(axis=1)]
        limit = max(
            least, _usual(unrest), _OVER_CONTROL * np.median(control) if len(control) else 0
        )
        own = ((pairs == station).any(axis=1) for station in np.flatnonzero(changed & suspects))
        return sum(np.median(turned[compared & its]) > limit for its in own)

    # An array that has grown much can lose its coherency without a turn of phase.
    overall = float(np.nanmedian(pair_change(before, after)))
    is_spread = 2 * carried.sum() > in_use and overall > max(_CHANGED, _usual(unrest) / 2)
    if is_spread or stand_out(carried, _CHANGED_IF_CARRIED):
        return "carried"
    # One station among four or more is as likely a clock, and the position checks tell which.
    if changed.sum() == 1 and in_use > 3:
        return "unknown"
    verdict = compare(before, after, stations)
    # Three stations or fewer have no other check, so there the safe reading takes less.
    least, fewest = (_CHANGED, 2) if in_use > 3 else (_CHANGED_IF_CARRIED, 1)
    is_lost = overall > max(2 * _CHANGED, _usual(unrest))
    is_lost = is_lost and (fades_upwards(before, after) or fades_upwards(after, before))
    is_gap = stand_out(away, least) >= fewest or (is_lost and 2 * away.sum() > in_use)
    if verdict != "same" and is_gap:
        return "gap"
    if verdict != "other":
        return verdict
    if 2 * (carried | away).sum() > in_use:
        return "carried" if carried.any() else "gap"
    # Sensors do not move unless they are touched, so without that the evidence must be plain.
    # Body waves change their wavenumber with their sources, but hardly turn the phases.
    is_plain = overall > max(2 * _CHANGED, 2 * _usual(unrest))
    return "waves" if is_plain and np.nanmedian(turned) > _CHANGED_IF_CARRIED else "unknown"


def _usual(unrest: tuple[float, ...]) -> float:
    """The most that this site's sources change a pair. The latest values may hold a move."""
    earlier = unrest[: 1 - _EVIDENCE] or unrest[:1]
    return _OVER_CONTROL * float(np.median(earlier)) if earlier else 0.0


def _settle(watch: Watch) -> Watch:
    """Take the oldest pending interval into the reference."""
    oldest, reference = watch.pending[0], watch.reference
    end_ns = oldest.start_ns + INTERVAL_NS
    if reference is None:
        reference = oldest.coherence
    else:
        present = oldest.coherence.samples.any(axis=1)
        reference = reference.weighted(1 - present / _MEMORY) + oldest.coherence
    is_blind = end_ns - watch.first_ns > SHORTEST_SETUP_NS and not coherent_pairs(reference).any()
    if is_blind or oldest.carried.any() or 2 * oldest.absent.sum() >= len(oldest.absent):
        watch = _doubt(watch, (watch.settled_ns, end_ns))
    if (
        watch.moves
        and end_ns - watch.moves[-1].end_ns < _LONGEST_EXCURSION_NS
        and _is_undone(watch.moves[-1], reference)
    ):
        back = replace(
            watch.moves[-1],
            start_ns=end_ns,
            end_ns=end_ns,
            before=watch.moves[-1].after,
            after=reference,
        )
        watch = replace(watch, moves=_with_move(watch.moves, back))
    return replace(watch, reference=reference, pending=watch.pending[1:], settled_ns=end_ns)


def _doubt(watch: Watch, span: Span) -> Watch:
    rounded = span[0] - span[0] % _DOUBT_NS, span[1] - span[1] % -_DOUBT_NS
    return replace(watch, doubts=watch.doubts[:-1] + union([*watch.doubts[-1:], rounded]))


def _changed_stations(
    pairs: Integers, change: Floats, unrest: tuple[float, ...], carried: Flags, absent: Flags
) -> Flags:
    """Those with over half of their pairs changed by more than this site's sources change them.

    None, unless that is most of the array or one of them was interrupted. Until the usual change is
    known, only carrying counts.
    """
    usual = _usual(unrest)
    limits = max(_CHANGED_IF_CARRIED, usual / 2), max(_CHANGED, usual)
    differs, compared = change > np.where(carried[pairs].any(axis=1), *limits), np.isfinite(change)
    counts = (
        np.bincount(pairs[which].ravel(), minlength=len(carried)) for which in (differs, compared)
    )
    changed = 2 * next(counts) > next(counts)
    is_widespread = bool(unrest) and 2 * differs.sum() > compared.sum()
    absent = absent & bool(unrest)
    return np.asarray(changed & (is_widespread or (changed & (carried | absent)).any()))
