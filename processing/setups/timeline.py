"""The set-ups of a recording: the station file, the waves and the user's word, taken together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from groundhum.config.settings import Settings
from groundhum.config.stations import Setup, Station
from groundhum.config.times import format_time, to_ns
from groundhum.processing.results.findings import Finding
from groundhum.processing.setups.edits import NOTICE_NS, Listed
from groundhum.processing.setups.periods import (
    ALL_TIME,
    EVER,
    MINUTE_NS,
    Span,
    Spans,
    length_ns,
    overlaps,
    union,
    within,
    without,
)
from groundhum.processing.setups.stretches import Stretch, assign, period, stretches
from groundhum.processing.setups.watch import SHORTEST_SETUP_NS, Move, Watch

# While stations are started or stopped one by one, those in place are no set-up of their own.
_STAGGER_NS = 30 * MINUTE_NS
_SAME_TIME_NS = 2 * MINUTE_NS
_DAY_NS = 24 * 60 * MINUTE_NS
_MOST_NAMED = 4
_CAUSES = {
    "carried": "the sensors were carried, and the waves differ since",
    "gap": "the sensors were off, and the waves differ since",
    "returned": "the waves became again what they had been",
    "waves": "the waves changed as no change of their sources explains",
}


@dataclass(frozen=True)
class Placement:
    """Stations, and the times of their data. Unless `placed`, their positions are not known.

    `tag` tells it from another with the same list of stations.
    """

    stations: tuple[Station, ...]
    spans: Spans
    placed: bool = True
    tag: str = ""


@dataclass(frozen=True)
class Timeline:
    """`placements` end with the latest."""

    placements: tuple[Placement, ...]
    findings: tuple[Finding, ...]


def heeded(watch: Watch, settings: Settings) -> Watch:
    """Without what the settings overrule."""
    if not settings.setups.follow_waves:
        return Watch(EVER, watch.next_ns, EVER)
    times = [(to_ns(t) - _SAME_TIME_NS, to_ns(t) + _SAME_TIME_NS) for t in settings.setups.unmoved]
    moves: list[Move] = []
    is_dropped = False
    for move in watch.moves:
        is_return = is_dropped and move.cause == "returned"
        is_dropped = is_return or overlaps(times, move.start_ns - 1, move.end_ns)
        moves += [] if is_dropped else [move]
    return replace(watch, moves=tuple(moves))


def timeline(listed: Listed, watch: Watch, settings: Settings, recorded: Span) -> Timeline:
    """Positions are used only where both the file's dates and the waves allow them.

    `recorded` spans the data so far.
    """
    is_finished = listed.written_ns == EVER
    setups = _without_staggers(listed.setups, recorded, is_finished)
    found = stretches(watch.moves)
    left_out = [*settings.array.exclude_ns, *watch.shaken, *watch.unjudged]
    placed: dict[tuple[Station, ...], Placement] = {}
    is_awaited = listed.awaited_ns is not None and period(setups[0]) == ALL_TIME
    unplaced, findings = [], [_awaited(listed.awaited_ns or 0)] if is_awaited else []
    for setup, own in zip(setups, assign(setups, found, watch, listed.written_ns), strict=True):
        for stretch in found:
            spans = without(within([stretch.span], [period(setup)]), left_out)
            so_far = within(spans, [recorded])
            if not so_far:
                continue
            if own is not None and stretch.layout == own.layout:
                before = placed.get(setup.stations, Placement(setup.stations, ()))
                is_sure = listed.in_doubt_ns is None or setup is not setups[-1]
                is_sure &= not (is_awaited and setup is setups[0])
                placed[setup.stations] = Placement(
                    setup.stations, union(before.spans + spans), is_sure
                )
            elif _is_worth_positions(stretch, found, so_far, recorded, is_finished):
                start_ns = max(stretch.span[0], period(setup)[0])
                unplaced.append(Placement(setup.stations, spans, False, f"-{start_ns // 10**9}"))
                finding = _no_positions(stretch, setup, own, found, so_far, recorded)
                if findings and finding.kind == "moved" and finding.fix == findings[-1].fix:
                    # Both sides of one move lack positions.
                    both = within([(unplaced[-2].spans[0][0], so_far[-1][1])], [recorded])
                    findings[-1] = _no_positions(stretch, setup, own, found, both, recorded)
                else:
                    findings.append(finding)
    if listed.in_doubt_ns is not None:
        findings.append(_in_doubt(listed.in_doubt_ns))
    if recorded[1] > period(setups[-1])[1] + SHORTEST_SETUP_NS and not is_finished:
        findings.append(_ended(period(setups[-1])[1]))
    findings += (
        _carrying(watch, recorded) + _unjudged(watch) + _excused(watch, setups[-1], recorded)
    )
    placements = sorted(
        [*placed.values(), *unplaced], key=lambda p: within(p.spans, [recorded])[-1]
    )
    if not placements:
        nearest = next((s for s in setups if period(s)[1] > recorded[1]), setups[-1])
        placements = [Placement(nearest.stations, without([period(nearest)], left_out))]
    return Timeline(tuple(placements), tuple(findings))


def _without_staggers(setups: Sequence[Setup], recorded: Span, is_finished: bool) -> list[Setup]:
    def length(setup: Setup) -> int:
        return length_ns(
            within([period(setup)], [(recorded[0], recorded[1] if is_finished else EVER)])
        )

    def is_stagger(number: int) -> bool:
        setup = setups[number]
        for step in (-1, 1):
            other = number + step
            while 0 <= other < len(setups) and set(setup.stations) < set(setups[other].stations):
                if length(setup) < min(_STAGGER_NS, length(setups[other])):
                    return True
                other += step
        return False

    return [setup for number, setup in enumerate(setups) if not is_stagger(number)]


def _is_worth_positions(
    stretch: Stretch, found: list[Stretch], so_far: Spans, recorded: Span, is_finished: bool
) -> bool:
    """False for a few minutes between moves, and for an old excursion from a lasting layout."""
    if so_far[-1][1] >= recorded[1] and not is_finished:
        return True
    closing = _closing(stretch, found)
    if closing and closing.cause == "returned" and closing.end_ns < recorded[1] - _DAY_NS:
        return False
    return length_ns(so_far) >= SHORTEST_SETUP_NS


def _closing(stretch: Stretch, found: list[Stretch]) -> Move | None:
    return next((later.move for later in found[found.index(stretch) + 1 :]), None)


def _no_positions(
    stretch: Stretch,
    setup: Setup,
    own: Stretch | None,
    found: list[Stretch],
    so_far: Spans,
    recorded: Span,
) -> Finding:
    start, end = format_time(so_far[0][0]), format_time(so_far[-1][1])
    is_open = so_far[-1][1] >= recorded[1]
    data = f"The data since {start}" if is_open else f"The data from {start} to {end}"
    closing = _closing(stretch, found)
    move = stretch.move if stretch.span[0] >= period(setup)[0] else None
    if move is None and (closing is None or setup.start_ns is not None):
        message = (
            f"{data} give only H/V: the station file has new positions for that time, but the "
            "waves show no move before it. Correct their start, or, to overrule the waves, set:"
        )
        return _finding("unmoved", message, "[setups]\nfollow_waves = false")
    move = move or closing
    assert move is not None
    is_ahead = own is not None and own.span[0] > stretch.span[0]
    if is_ahead and stretch.move is None:
        message = f"{data} are from before the sensors were planted, and are left out."
        return _finding("carried", message)
    remedy = "Give the station file rows with a start and an end for each layout."
    if own is None and setup.start_ns is None:
        remedy += (
            " Its present rows may describe either side: for the earlier give them the end "
            f"{format_time(move.start_ns)}, and for the later the start {format_time(move.end_ns)}."
        )
    message = (
        f"{data} give only H/V until they have positions. {_what_happened(move)} {remedy} "
        "If nothing moved, set:"
    )
    return _finding("moved", message, f'[setups]\nunmoved = ["{format_time(move.end_ns)}"]')


def _what_happened(move: Move) -> str:
    names = move.stations
    who = f" ({', '.join(names)})" if len(names) <= _MOST_NAMED else ""
    return f"At {format_time(move.end_ns)} {_CAUSES[move.cause]}{who}."


def _in_doubt(since_ns: int) -> Finding:
    message = (
        "The station file has new positions, but the waves show no move, so no curve is given. "
        f"They apply from the next move, or, if none comes by {format_time(since_ns + NOTICE_NS)}, "
        "to all the data as a correction. To decide now, give the rows a start: the time of the "
        "move, or, for a correction, a time before the recording."
    )
    return _finding("edited", message)


def _awaited(end_ns: int) -> Finding:
    message = (
        f"No curve is given until the backfill reaches {format_time(end_ns)}: the station file has "
        "no dates, and the sensors may have moved by then. If its positions hold from the first "
        "sample on, give the rows a start before that."
    )
    return _finding("backfill", message)


def _ended(end_ns: int) -> Finding:
    message = (
        f"The station file has no positions after {format_time(end_ns)}. Add rows for that time."
    )
    return _finding("moved", message)


def _carrying(watch: Watch, recorded: Span) -> list[Finding]:
    """Only spells that outlast a knock or a passing lorry, and only for a day."""
    return [
        _finding(
            "carried",
            f"From {format_time(start)} to {format_time(end)} the sensors were carried or "
            "shaken. That time is left out.",
        )
        for start, end in watch.shaken[-_MOST_NAMED:]
        if end - start > _SAME_TIME_NS and end > recorded[1] - _DAY_NS
    ]


def _excused(watch: Watch, latest: Setup, recorded: Span) -> list[Finding]:
    """For a day, or until the station file has new positions."""
    if watch.excused_ns < max(recorded[1] - _DAY_NS, period(latest)[0] + SHORTEST_SETUP_NS):
        return []
    message = (
        f"The waves differ since an interruption before {format_time(watch.excused_ns)}, though no "
        "more than their sources have made them differ here. So the positions stay in use. If the "
        "sensors were moved, give the station file rows that start then."
    )
    return [_finding("interrupted", message)]


def _unjudged(watch: Watch) -> list[Finding]:
    message = (
        "The data from {} on are left out. Their waves differ from those before, and they are too "
        "few to tell whether the sensors moved. To use them, set setups.follow_waves = false."
    )
    spans = [span for span in watch.unjudged if not overlaps(watch.shaken, *span)]
    return [_finding("carried", message.format(format_time(start))) for start, _ in spans]


def _finding(kind: str, message: str, fix: str = "") -> Finding:
    return Finding("", kind, 1, "times", message, fix)
