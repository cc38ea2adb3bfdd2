"""Finds from the waves when sensors were carried, and when the layout changed.

The last three minutes of pair coherencies are compared with the ten before them. Sources change
those too, so `causes` decides whether a change is a move.
"""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Flags, axes
from groundhum.processing.setups.causes import OVER_CONTROL, Change, explain
from groundhum.processing.setups.differences import array_change, pair_change, surprise
from groundhum.processing.setups.huddle import coherent_pairs
from groundhum.processing.setups.levels import LONGEST_CARRYING, Track, follow_levels
from groundhum.processing.setups.periods import EVER, MINUTE_NS, Span, Spans, union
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
# An array that has stood for longer is no set-up of a survey, and has shown what its sources do.
_LONGEST_SETUP_NS = 180 * MINUTE_NS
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
    unrest     the `array_change` at each of the last intervals.
    anchor     the waves at a time since which nothing can have moved.
    swing      the furthest that they have been from an anchor, which only their sources did.
    standing_ns  since when nobody has carried a sensor or changed the `listed` positions.
    excused_ns the last time that only `swing` spoke against a move.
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
    anchor: Coherence | None = None
    swing: float = 0.0
    standing_ns: int = EVER
    excused_ns: int = -EVER
    listed: tuple[Station, ...] = ()


def see(watch: Watch, new: Signature, stations: tuple[Station, ...]) -> Watch:
    """After one more interval. `stations` are the positions that were listed for its time."""
    if np.isnan(new.level).all():
        return watch
    known = watch.pending[-1].coherence if watch.pending else watch.reference
    if known and known.station_ids != new.coherence.station_ids:
        watch = _with_stations(watch, new.coherence.station_ids)
    watch = _admit(watch, new)
    if stations != watch.listed or (watch.track and watch.track.in_hand.any()):
        watch = replace(watch, listed=stations, standing_ns=new.start_ns)
    watch = _judge(watch, stations)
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
    return replace(
        watch, reference=reference, pending=(), track=None, anchor=None, settled_ns=watch.next_ns
    )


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
    onset = _onset(reference, pending, tails)
    carried, absent, away = np.any([(i.carried, i.absent, i.away) for i in pending[onset:]], axis=0)
    heard = reference.present & tails[onset].present
    carried, away = carried & heard, away & heard
    has_stood = watch.next_ns - watch.standing_ns > _LONGEST_SETUP_NS
    swing = watch.swing * has_stood
    change = Change(reference, tails[onset], carried, away, _usual(watch.unrest), swing)
    is_suspect = change.is_suspect()
    held_ns = pending[onset].start_ns - INTERVAL_NS if is_suspect else EVER
    if len(pending) < _EVIDENCE:
        return replace(watch, held_ns=held_ns)
    if np.isfinite(whole := array_change(reference, tails[0])):
        watch = replace(watch, unrest=(*watch.unrest[-_MEMORY:], whole))
    if onset or not is_suspect:
        return replace(_settle(watch), held_ns=held_ns)

    after, span = tails[0], (watch.settled_ns - INTERVAL_NS, pending[0].start_ns + INTERVAL_NS)
    cause = explain(change, stations)
    settled = replace(watch, held_ns=EVER, settled_ns=watch.next_ns, pending=())
    if cause == "waves" and 2 * sum(interval.is_raised for interval in pending) >= len(pending):
        # The body waves of an earthquake's coda are far faster than the usual ones, and pass.
        return _doubt(settled, (span[0], watch.next_ns))
    if cause in ("same", "unknown", "excused"):
        watch = replace(watch, excused_ns=span[1]) if cause == "excused" else watch
        watch = replace(watch, anchor=None) if (carried | away).any() else watch
        return _adapt(watch if cause == "same" else _doubt(watch, span))
    moved = carried | absent | (cause == "waves")
    names = tuple(name for name, flag in zip(after.station_ids, moved, strict=True) if flag)
    moves = _with_move(watch.moves, Move(*span, names, cause, reference, after))
    return replace(
        settled, moves=moves, reference=after, anchor=None, unrest=watch.unrest[:-_EVIDENCE]
    )


def _onset(reference: Coherence, pending: tuple[Interval, ...], tails: list[Coherence]) -> int:
    """Where sensors came back from being carried or off; else where the change is likeliest."""
    for number, interval in enumerate(pending):
        touched = interval.carried | interval.away
        if touched.any() and (touched & interval.coherence.present & reference.present).any():
            return number
    onset = int(np.argmax([surprise(reference, tail) for tail in tails]))
    # Intervals without a pair say nothing, so the onset is the first that has one.
    while onset < len(pending) - 1 and not pending[onset].coherence.samples.any():
        onset += 1
    return onset


def _adapt(watch: Watch) -> Watch:
    """After new sources, the older half of the evidence weighs as much as all that came before.

    The newer half stays pending, since a move may have followed them.
    """
    assert watch.reference is not None
    half = len(watch.pending) // 2
    new = reduce(add, (interval.coherence for interval in watch.pending[:half]))
    has, had = (each.samples.sum(axis=1) for each in (new, watch.reference))
    kept = np.where(has > 0, np.minimum(has / np.maximum(had, 1), 1), 1)
    end_ns = watch.pending[half - 1].start_ns + INTERVAL_NS
    return replace(
        watch,
        reference=watch.reference.weighted(kept) + new,
        pending=watch.pending[half:],
        settled_ns=end_ns,
        held_ns=end_ns,
    )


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
    return bool(telling.any() and np.median(left[telling] / made[telling]) < 1 / OVER_CONTROL**2)


def _usual(unrest: tuple[float, ...]) -> float:
    """The latest values may hold a move."""
    earlier = unrest[: 1 - _EVIDENCE] or unrest[:1]
    return float(np.median(earlier)) if earlier else np.nan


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
    if end_ns % (_MEMORY * INTERVAL_NS) == 0:
        anchor = watch.anchor or reference
        swing = float(np.fmax(watch.swing, array_change(anchor, reference)))
        watch = replace(watch, anchor=anchor, swing=swing)
    return replace(watch, reference=reference, pending=watch.pending[1:], settled_ns=end_ns)


def _doubt(watch: Watch, span: Span) -> Watch:
    rounded = span[0] - span[0] % _DOUBT_NS, span[1] - span[1] % -_DOUBT_NS
    return replace(watch, doubts=watch.doubts[:-1] + union([*watch.doubts[-1:], rounded]))
