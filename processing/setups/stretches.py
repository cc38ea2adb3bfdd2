"""Which stretch between two moves each list of positions belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass

from groundhum.config.stations import Setup, Station
from groundhum.processing.setups.huddle import coherent_pairs, is_huddle
from groundhum.processing.setups.periods import (
    EVER,
    MINUTE_NS,
    Span,
    length_ns,
    overlaps,
    within,
    without,
)
from groundhum.processing.setups.plane_waves import fits
from groundhum.processing.setups.shifts import is_plain_move, shifted
from groundhum.processing.setups.signature import Coherence
from groundhum.processing.setups.watch import SHORTEST_SETUP_NS, Move, Watch

# The times in a field book are good to about this.
_BOOK_ERROR_NS = 15 * MINUTE_NS
# A crew takes no longer to plant the next sensor.
_NEXT_SENSOR_NS = 30 * MINUTE_NS


@dataclass(frozen=True)
class Stretch:
    """A time in which the waves show no move. It follows `move`, unless it is the first.

    Stretches in which the sensors stood alike share their `layout`.
    """

    layout: int
    span: Span
    move: Move | None
    coherence: Coherence | None


def period(setup: Setup) -> Span:
    return (
        -EVER if setup.start_ns is None else setup.start_ns,
        EVER if setup.end_ns is None else setup.end_ns,
    )


def listed_at(setups: Sequence[Setup], time_ns: int) -> tuple[Station, ...]:
    """The stations of the last set-up that has begun, or of the first."""
    return next((s for s in reversed(setups) if period(s)[0] <= time_ns), setups[0]).stations


def stretches(moves: Sequence[Move]) -> list[Stretch]:
    found: list[Stretch] = []
    for opening, closing in zip([None, *moves], [*moves, None], strict=True):
        span = opening.end_ns if opening else -EVER, closing.start_ns if closing else EVER
        coherence = closing.before if closing else opening.after if opening else None
        layout = found[-2].layout if opening and opening.cause == "returned" else len(found)
        found.append(Stretch(layout, span, opening, coherence))
    return found


def assign(
    listed: Sequence[Setup], found: Sequence[Stretch], watch: Watch, written_ns: int
) -> list[Stretch | None]:
    """For each listed set-up, the stretch in which its positions hold, or None.

    A list without dates describes the first layout if it was `written_ns` before the first move.
    One that was written later may describe any. `EVER` stands for a finished recording.
    """
    chosen: list[Stretch | None] = []
    for number, setup in enumerate(listed):
        candidates = [s for s in found if overlaps([s.span], *period(setup))]
        to_move: frozenset[str] = frozenset()
        if number:
            before, taken = listed[number - 1], chosen[-1]
            to_move = shifted(before.stations, setup.stations)
            if taken in candidates and _is_unmoved(before, setup, watch):
                candidates.remove(taken)
        chosen.append(_choose(setup, candidates, to_move, watch, written_ns))
    return chosen


def _is_unmoved(before: Setup, setup: Setup, watch: Watch) -> bool:
    """Whether the waves would have shown this change of positions, had it happened on time."""
    end_ns, start_ns = period(before)[1], period(setup)[0]
    # The carrying that leads to a move that was seen hides no other.
    seen = [(m.start_ns - _BOOK_ERROR_NS, m.end_ns + SHORTEST_SETUP_NS) for m in watch.moves]
    doubts = without(
        within(watch.doubts, [(end_ns - _BOOK_ERROR_NS, start_ns + _BOOK_ERROR_NS)]), seen
    )
    return watch.first_ns < end_ns and is_plain_move(before.stations, setup.stations) and not doubts


def _choose(
    setup: Setup, candidates: list[Stretch], to_move: frozenset[str], watch: Watch, written_ns: int
) -> Stretch | None:
    is_finished = written_ns == EVER
    if len(candidates) > 1:
        candidates = [s for s in candidates if _is_substantial(s, setup, watch, is_finished)]
    if len(candidates) > 1:
        deployed = [s for s in candidates if not _is_before_deployment(s, setup, candidates)]
        if deployed and deployed[0] is not candidates[0]:
            to_move = frozenset(station.id for station in setup.stations)
        candidates = deployed or candidates
    if not candidates:
        return None
    first, *later = candidates
    # Sensors go out one by one, and each only once.
    to_move -= set(first.move.stations) if first.move else to_move
    while later and later[0].move and to_move >= set(later[0].move.stations):
        to_move -= set(later[0].move.stations)
        first, *later = later
    if len(to_move) > 1 and not later and not is_finished:
        return first if watch.settled_ns > first.span[0] + _NEXT_SENSOR_NS else None
    end_ns = period(setup)[1] + _BOOK_ERROR_NS
    later = [s for s in later if s.layout != first.layout and s.span[1] <= end_ns]
    if not later or setup.start_ns is not None or written_ns <= first.span[1]:
        return first
    verdicts = {s: s.coherence and fits(s.coherence, setup.stations) for s in (first, *later)}
    possible = [stretch for stretch, verdict in verdicts.items() if verdict is not False]
    is_clear = len({stretch.layout for stretch in possible}) == 1 and verdicts[possible[0]]
    return possible[0] if is_clear else None


def _is_substantial(stretch: Stretch, setup: Setup, watch: Watch, is_finished: bool) -> bool:
    """False for a few minutes, and for the end of a stretch that lies mostly before the period."""
    if stretch.span[1] == EVER and not is_finished:
        return True
    recorded = within([stretch.span], [(watch.first_ns, watch.next_ns)])
    inside_ns = length_ns(within(recorded, [period(setup)]))
    earlier_ns = length_ns(within(recorded, [(-EVER, period(setup)[0])]))
    is_brief = inside_ns < SHORTEST_SETUP_NS and (is_finished or stretch.move is not None)
    return not is_brief and inside_ns > earlier_ns


def _is_before_deployment(stretch: Stretch, setup: Setup, candidates: list[Stretch]) -> bool:
    """Whether the sensors lay together, or shared no wave until they were planted."""
    if stretch.coherence is None:
        return False
    is_first = stretch is candidates[0]
    return is_huddle(stretch.coherence, setup.stations) or (
        is_first and not coherent_pairs(stretch.coherence).any()
    )
