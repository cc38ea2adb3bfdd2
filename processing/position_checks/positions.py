"""Stations that are not where the station file says.

A fit bends toward a misplaced station, so a suspect is judged by a fit that has not seen it. The
caller makes those fits: `find_suspects` says what to leave out, `retrial` reads each new fit, and
`position_findings` gives the verdict.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.dispersion.bands import SIGNIFICANCE, score
from groundhum.processing.dispersion.channels import Channels
from groundhum.processing.dispersion.verticals import Verticals
from groundhum.processing.numerics.arrays import Flags
from groundhum.processing.position_checks.moves import Move, waves_of
from groundhum.processing.position_checks.swaps import find_places
from groundhum.processing.position_checks.wording import move_finding, place_findings
from groundhum.processing.results.findings import Finding, Quality
from groundhum.processing.sensor_checks.stations import check_stations, left_out_by
from groundhum.processing.spectra.cross import Coherency

Findings = tuple[Finding, ...]

#: Each round names one station, or one set of exchanges, and costs a fit of the verticals.
MOST_ROUNDS = 3
# Three stations fit any wave, and one more leaves nothing to check a suspect against.
_FEWEST_STATIONS = 5
_SUSPECTS = 3
_LOOK_ALIKES = ("clock", "polarity", "noisy", "orientation")
# Falls of ln squared misfit: worth a fit without the station, and proof in that fit.
_LEAST_HINT, _LEAST_GAIN = 0.2, 0.5
# A fit leaves a station that it has not seen about twice the squared misfit.
_OUT_OF_SAMPLE = 0.7
# Of the distance to its third neighbour. Uneven ground and close sources mimic smaller moves.
_LEAST_SHIFT = 0.2


@dataclass(frozen=True)
class Trial:
    """A `station` to fit without. `left_out` (station, group) is all that the fit must omit.

    `misfit` is the station's mean ln squared misfit in the fit that had it.
    """

    station: int
    left_out: Flags
    misfit: float


@dataclass(frozen=True)
class Suspects:
    """What one fit of the verticals says about the station file.

    records  the verticals without the groups that are `unfit`, (station, group).
    ranked   the stations, likeliest to be misplaced first.
    proven   a move that needs no further fit, since this one has not seen the station.
    """

    whole: Coherency
    unfit: Flags
    records: Channels
    ranked: list[int]
    proven: Move | None
    trials: list[Trial]


@dataclass(frozen=True)
class Retrial:
    """A move that a fit without the station proves, and the others' mean ln squared misfit."""

    move: Move
    misfit: float


def with_sensor_findings(
    plan: Plan, whole: Coherency, quality: Quality, misplaced: Findings
) -> Findings:
    """`misplaced`, and the faults of the other stations.

    A misplaced station can make itself, or its neighbours, look faulty in other ways.
    """
    faults = check_stations(plan, whole.without(left_out_by(plan, misplaced)), quality)
    named = {finding.station for finding in misplaced}
    return misplaced + tuple(fault for fault in faults if fault.station not in named)


def find_suspects(whole: Coherency, findings: Findings, verticals: Verticals) -> Suspects | None:
    """`verticals` were fitted without what the `findings` leave out. None on too few stations."""
    plan, records = verticals.channels.plan, verticals.channels
    mistaken = _mistaken(whole, findings, verticals)
    names = {plan.station_ids[move.station] for move in mistaken}
    unfit = left_out_by(plan, (f for f in findings if f.station not in names))
    if mistaken:
        records = _records(plan, whole, unfit)
    in_use = _in_use(records)
    if len(in_use) < _FEWEST_STATIONS:
        return None
    waves = waves_of(verticals, records)
    ranked = waves.stations[np.argsort(-waves.misfits)].tolist() if waves else in_use
    proven, trials = next(filter(_is_proven, mistaken), None), []
    if proven is None and waves and len(waves.stations) >= _FEWEST_STATIONS:
        hinted = [m.station for m in map(waves.locate, ranked[:_SUSPECTS]) if _is_hinted(m)]
        misfits = dict(zip(waves.stations.tolist(), waves.misfits.tolist(), strict=True))
        trials = [
            Trial(station, _also(left_out_by(plan, findings), station), misfits[station])
            for station in dict.fromkeys(hinted + waves.isolated())
        ]
    ranked = [*(move.station for move in mistaken), *ranked]
    return Suspects(whole, unfit, records, ranked, proven, trials)


def retrial(suspects: Suspects, trial: Trial, refitted: Verticals) -> Retrial | None:
    """None where the verticals, `refitted` without the station, prove no move."""
    others = waves_of(refitted, suspects.records)
    if others is None or not _is_proven(move := others.locate(trial.station)):
        return None
    # Few stations may lose their way without it, and then any place beats the listed one.
    if move.moved.mean() >= trial.misfit + _OUT_OF_SAMPLE:
        return None
    return Retrial(move, float(others.misfits.mean()))


def position_findings(suspects: Suspects, retrials: Iterable[Retrial | None]) -> Findings:
    """Exchanged rows, or else the one move that leaves the other stations the best fit."""
    plan, records = suspects.records.plan, suspects.records
    best = min(filter(None, retrials), key=lambda case: case.misfit, default=None)
    move = best.move if best else suspects.proven
    if places := find_places(records, suspects.ranked):
        # Exchanges can also ease the misfit of one station that has some other fault.
        rivals = {*places.astray, *([move.station] if move else ())}
        fewer = (_records(plan, suspects.whole, _also(suspects.unfit, rival)) for rival in rivals)
        if all(map(places.beats, fewer)):
            return place_findings(plan, places.order, len(_in_use(records)))
    return (move_finding(plan, move, like_a_clock=not _beats_a_clock(move)),) if move else ()


def _mistaken(whole: Coherency, findings: Findings, verticals: Verticals) -> list[Move]:
    """Stations whose wrong place has passed for another fault."""
    plan = verticals.channels.plan
    others = left_out_by(plan, (f for f in findings if f.kind not in _LOOK_ALIKES))
    unfit = np.flatnonzero((left_out_by(plan, findings) & ~others)[:, 0]).tolist()
    waves = waves_of(verticals, _records(plan, whole, others)) if unfit else None
    moves = map(waves.locate, unfit) if waves else ()
    return [move for move in moves if _explains(move) and _beats_a_clock(move)]


def _records(plan: Plan, whole: Coherency, left_out: Flags) -> Channels:
    return Channels(plan, whole.without(left_out), [], False)


def _in_use(records: Channels) -> list[int]:
    return np.flatnonzero(records.measured.any(axis=0)).tolist()


def _also(left_out: Flags, station: int) -> Flags:
    return left_out | (np.arange(len(left_out)) == station)[:, None]


def _is_hinted(move: Move) -> bool:
    is_far = abs(move.shift_m) > _LEAST_SHIFT / 4 * move.spacing_m
    return is_far and (move.listed - move.moved).mean() > _LEAST_HINT


def _explains(move: Move) -> bool:
    """A station that shares little with any other would otherwise fit best far away."""
    return (move.deaf - move.moved).mean() > _LEAST_GAIN


def _is_proven(move: Move) -> bool:
    """At the array's edge, the others' plane waves miss curved fronts as a small move would. Such
    a move must also make up for all that a fit loses on a station that it has not seen."""
    gain = move.listed - move.moved
    is_far = abs(move.shift_m) > _LEAST_SHIFT * move.spacing_m
    least = _LEAST_GAIN if abs(move.shift_m) > move.sag_m else _OUT_OF_SAMPLE + _LEAST_GAIN
    return is_far and _explains(move) and gain.mean() > least and score(gain) > SIGNIFICANCE


def _beats_a_clock(move: Move) -> bool:
    gain = move.delayed - move.moved
    return gain.mean() > _LEAST_HINT and score(gain) > SIGNIFICANCE
