"""Whether the coherencies have changed, and whether a move is the cause.

A sensor moves only while it is carried or off. So the less was seen of that, the more the waves
have to prove.
"""

from dataclasses import dataclass

import numpy as np

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Flags, axes
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.setups.differences import array_change, pair_change, turn
from groundhum.processing.setups.plane_waves import compare, fits, rules_out_doubling
from groundhum.processing.setups.shifts import CHECKED_STATIONS
from groundhum.processing.setups.signature import Coherence

#: Moved stations' pairs change this many times as much as they usually do, and as those of the
#: stations that stayed.
OVER_CONTROL = 3.0

# The `pair_change` by which a pair has changed.
# J0 changes by the first when a pair grows by a half, and by the second when it grows by a fifth.
_CHANGED, _CHANGED_IF_TOUCHED = 0.1, 0.03


@dataclass(frozen=True, eq=False)
class Change:
    """The waves of two times, and what befell the stations between them.

    away    off for long enough to have been moved. Like `carried`, only of those heard in both.
    usual   the `array_change` that this site's sources make within minutes; NaN until known.
    swing   the most that they are known to make at all; zero while a crew may be about.
    """

    before: Coherence
    after: Coherence
    carried: Flags = axes("station")
    away: Flags = axes("station")
    usual: float = np.nan
    swing: float = 0.0

    @cached_property
    def size(self) -> float:
        return array_change(self.before, self.after)

    def limit(self, least: float) -> float:
        return float(np.fmax(least, OVER_CONTROL * self.usual))

    @cached_property
    def in_use(self) -> int:
        return int(np.sum(self.before.present & self.after.present))

    def is_suspect(self) -> bool:
        """Whether it needs a verdict. Until the usual change is known, only carrying counts."""
        is_known = bool(np.isfinite(self.usual))
        touched = self.carried | (self.away & is_known)
        if not touched.any():
            return is_known and self.size > self.limit(_CHANGED)
        if 2 * touched.sum() >= self.in_use or self.in_use < CHECKED_STATIONS:
            return self.size > (self.usual if is_known else _CHANGED_IF_TOUCHED)
        return self.size > self.limit(_CHANGED) or self.stand_out(touched)

    def stand_out(self, suspects: Flags) -> bool:
        """Whether one of them has turned its pairs far more than the other stations have."""
        pairs = self.before.pairs
        control = turn(self.before, self.after, np.asarray(~suspects[pairs].any(axis=1)))
        limit = max(self.limit(_CHANGED), OVER_CONTROL * control)
        own = ((pairs == station).any(axis=1) for station in np.flatnonzero(suspects))
        return any(turn(self.before, self.after, its) > limit for its in own)


def explain(change: Change, stations: tuple[Station, ...]) -> str:
    """A `Move.cause`; or "same", "unknown", or "excused" if it can only be a small move, and the
    sources have done as much."""
    carried, away, in_use = change.carried, change.away, change.in_use
    touched = int(np.sum(carried | away))
    is_spread, is_checked = 2 * carried.sum() > in_use, in_use >= CHECKED_STATIONS
    is_beyond_sources = change.size > OVER_CONTROL * change.swing
    if not is_spread and is_beyond_sources and change.stand_out(carried):
        return "carried"
    # One station alone is as likely a clock or a fault, and the position checks tell which.
    if _is_one_station(change) and touched <= is_checked:
        return "unknown"
    verdict = compare(change.before, change.after, stations, 2 * touched >= in_use)
    if verdict == "unlike" and is_checked:
        shapes = {fits(each, stations) for each in (change.before, change.after)}
        verdict = "other" if shapes == {True, False} else verdict
    # An array that was turned as a whole keeps its wavenumbers.
    is_turned = change.size > change.limit(_CHANGED)
    if is_spread and is_beyond_sources and (verdict != "same" or is_turned):
        return "carried"
    if verdict == "other":
        return "carried" if carried.any() else "gap" if away.any() else "waves"
    # Few sensors cannot tell a move from new sources, unless the sources never do as much.
    if 2 * touched >= in_use:
        is_changed = change.size > change.limit(_CHANGED_IF_TOUCHED)
        is_moved = verdict == "unlike" or (verdict == "unknown" and is_changed)
    elif touched and not is_checked:
        is_moved = verdict == "unlike" or change.stand_out(away)
    else:
        is_moved = False
    if is_moved:
        if not is_beyond_sources and rules_out_doubling(change.before, change.after, stations):
            return "excused"
        return "gap" if away.any() else "carried"
    return "same" if verdict == "same" else "unknown"


def _is_one_station(change: Change) -> bool:
    """Whether only one has most of its pairs changed."""
    pairs, each = change.before.pairs, pair_change(change.before, change.after)
    differing, compared = (
        np.bincount(pairs[which].ravel(), minlength=len(change.away))
        for which in (each > change.limit(_CHANGED), np.isfinite(each))
    )
    return bool(np.sum(2 * differing > compared) == 1)
