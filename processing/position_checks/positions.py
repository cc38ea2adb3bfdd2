"""Fits the verticals, and again without any station that is not where the station file says."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.dispersion.channels import Channels
from groundhum.processing.dispersion.consensus import SIGNIFICANCE, score
from groundhum.processing.dispersion.verticals import Verticals
from groundhum.processing.numerics.arrays import Flags
from groundhum.processing.position_checks.moves import Move, Waves, waves_of
from groundhum.processing.position_checks.swaps import find_places
from groundhum.processing.position_checks.wording import move_finding, place_findings
from groundhum.processing.results.findings import Finding, Quality
from groundhum.processing.sensor_checks.stations import check_stations, left_out_by
from groundhum.processing.spectra.cross import Coherency

Findings = tuple[Finding, ...]

# Three stations fit any wave, and one more leaves nothing to check a suspect against.
_FEWEST_STATIONS = 5
_MOST_ROUNDS = 3
_SUSPECTS = 3
_LOOK_ALIKES = ("clock", "polarity", "noisy", "orientation")
# Falls of ln squared misfit: worth a fit without the station, and proof in that fit.
_LEAST_HINT, _LEAST_GAIN = 0.2, 0.5
# A fit leaves a station that it has not seen about twice the squared misfit.
_OUT_OF_SAMPLE = 0.7
# Of the distance to its third neighbour. Uneven ground and close sources mimic smaller moves.
_LEAST_SHIFT = 0.2


def check_array(
    plan: Plan, whole: Coherency, quality: Quality, fit: Callable[[Flags], Verticals]
) -> tuple[Findings, Verticals]:
    """The stations' findings, and the verticals as `fit` gives them without those left out."""
    misplaced: Findings = ()
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        # A misplaced station can make itself, or its neighbours, look faulty in other ways.
        faults = check_stations(plan, whole.without(left_out_by(plan, misplaced)), quality)
        named = {finding.station for finding in misplaced}
        findings = misplaced + tuple(f for f in faults if f.station not in named)
        verticals = fit(left_out_by(plan, findings))
        if not rounds_left or not (found := _Round(plan, whole, fit, findings).search(verticals)):
            break
        misplaced += found
    return findings, verticals


@dataclass(frozen=True)
class _Round:
    plan: Plan
    whole: Coherency
    fit: Callable[[Flags], Verticals]
    findings: Findings

    def search(self, verticals: Verticals) -> Findings:
        plan, records = self.plan, verticals.channels
        mistaken = self._mistaken(verticals)
        names = {plan.station_ids[move.station] for move in mistaken}
        unfit = left_out_by(plan, (f for f in self.findings if f.station not in names))
        if mistaken:
            records = self._records(unfit)
        in_use = np.flatnonzero(records.measured.any(axis=0)).tolist()
        if len(in_use) < _FEWEST_STATIONS:
            return ()
        waves = waves_of(verticals, records)
        ranked = waves.stations[np.argsort(-waves.misfits)].tolist() if waves else in_use
        move = next(filter(_is_proven, mistaken), None)
        if move is None and waves and len(waves.stations) >= _FEWEST_STATIONS:
            move = self._move(waves, records, ranked[:_SUSPECTS])
        if places := find_places(records, [*(move.station for move in mistaken), *ranked]):
            # Exchanges can also ease the misfit of one station that has some other fault.
            rivals = {*places.astray, *([move.station] if move else ())}
            if all(places.beats(self._records(unfit, rival)) for rival in rivals):
                return place_findings(plan, places.order, len(in_use))
        return (move_finding(plan, move, like_a_clock=not _beats_a_clock(move)),) if move else ()

    def _mistaken(self, verticals: Verticals) -> list[Move]:
        """Stations whose wrong place has passed for another fault."""
        plan = self.plan
        others = left_out_by(plan, (f for f in self.findings if f.kind not in _LOOK_ALIKES))
        unfit = np.flatnonzero((left_out_by(plan, self.findings) & ~others)[:, 0]).tolist()
        waves = waves_of(verticals, self._records(others)) if unfit else None
        moves = map(waves.locate, unfit) if waves else ()
        return [move for move in moves if _explains(move) and _beats_a_clock(move)]

    def _records(self, left_out: Flags, *also: int) -> Channels:
        left_out = left_out | np.isin(np.arange(len(left_out)), also)[:, None]
        return Channels(self.plan, self.whole.without(left_out), [], False, {})

    def _move(self, waves: Waves, records: Channels, worst: list[int]) -> Move | None:
        """A fit bends toward a misplaced station, so each suspect is judged by a fit without it."""
        hinted = [move.station for move in map(waves.locate, worst) if _is_hinted(move)]
        proven, before = [], dict(zip(waves.stations.tolist(), waves.misfits, strict=True))
        for station in dict.fromkeys(hinted + waves.isolated()):
            out = left_out_by(self.plan, self.findings)
            out[station] = True
            others = waves_of(self.fit(out), records)
            if others is None or not _is_proven(move := others.locate(station)):
                continue
            # Few stations may lose their way without it, and then any place beats the listed one.
            if move.moved.mean() < before[station] + _OUT_OF_SAMPLE:
                proven.append((others.misfits.mean(), move))
        return min(proven, key=lambda case: case[0])[1] if proven else None


def _is_hinted(move: Move) -> bool:
    is_far = abs(move.shift_m) > _LEAST_SHIFT / 4 * move.spacing_m
    return is_far and (move.listed - move.moved).mean() > _LEAST_HINT


def _explains(move: Move) -> bool:
    """A station that shares little with any other would otherwise fit best far away."""
    return (move.deaf - move.moved).mean() > _LEAST_GAIN


def _is_proven(move: Move) -> bool:
    gain = move.listed - move.moved
    is_far = abs(move.shift_m) > _LEAST_SHIFT * move.spacing_m
    return is_far and _explains(move) and gain.mean() > _LEAST_GAIN and score(gain) > SIGNIFICANCE


def _beats_a_clock(move: Move) -> bool:
    gain = move.delayed - move.moved
    return gain.mean() > _LEAST_HINT and score(gain) > SIGNIFICANCE
