"""Tells from each station's level of motion when it was carried, and when it was off."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats, Integers, axes
from groundhum.processing.setups.differences import shares_waves
from groundhum.processing.setups.signature import Signature

#: In intervals. A level that lasts this long is the new normal, as after a change of gain.
LONGEST_CARRYING = 60

# A sensor in the hand feels some 0.1 g, thousands of times the ambient motion. Traffic and wind
# seldom raise every band twentyfold.
_LOUD, _RAISED = np.log(20.0), np.log(3.0)
# The usual level follows the last ten minutes.
_MEMORY = 20
# An interruption counts for this many intervals after it, since an onset is known to about one.
_LINGERS = 3
# In intervals, since it may fall on the edge between two.
_LONGEST_KNOCK = 2
# In intervals. Nobody switches a sensor off, plants it elsewhere and starts it again any faster.
_SHORTEST_MOVE = 4


@dataclass(frozen=True, eq=False)
class Track:
    """Each station's usual level, and for how many intervals it has been loud, calm and present.

    `away` is the length of its last absence.
    """

    level: Floats = axes("station")
    loud: Integers = axes("station")
    calm: Integers = axes("station")
    present: Integers = axes("station")
    away: Integers = axes("station")

    @property
    def lately_carried(self) -> Flags:
        return self.calm < _LINGERS

    @property
    def in_hand(self) -> Flags:
        """Carried for longer than any knock lasts."""
        return (self.calm == 0) & (self.loud > _LONGEST_KNOCK)

    @property
    def lately_absent(self) -> Flags:
        return self.present < _LINGERS

    @property
    def lately_away(self) -> Flags:
        """Absent for long enough to have been moved."""
        return self.lately_absent & (self.away >= _SHORTEST_MOVE)


@dataclass(frozen=True)
class Levels:
    """The stations that are far above, somewhat above and far below their usual level."""

    loud: Flags
    raised: Flags
    calmed: Flags


def follow_levels(track: Track | None, new: Signature, skipped: int) -> tuple[Track, Levels]:
    """`skipped` counts the intervals without any data since the last."""
    long_ago = np.full(len(new.level), _LINGERS)
    track = track or Track(new.level, 0 * long_ago, long_ago, long_ago, 0 * long_ago)
    here = np.isfinite(new.level)
    usual = np.where(np.isnan(track.level), new.level, track.level)
    excess = new.level - usual
    loud = (excess > _LOUD) & (track.loud < LONGEST_CARRYING)
    # An earthquake or a hammer is loud too, but its waves reach the neighbours.
    in_hand = loud.copy()
    if loud.any():
        in_hand[new.coherence.pairs[shares_waves(new.coherence)]] = False
    level = np.where(here & ~loud, usual + excess / _MEMORY, usual)
    missed = skipped + ~here
    track = Track(
        np.where(~loud & (np.abs(excess) > _LOUD), new.level, level),
        np.where(here, (track.loud + 1) * loud, track.loud),
        np.where(in_hand, 0, track.calm + (here & ~loud)),
        (track.present * (skipped == 0) + 1) * here,
        np.where(missed > 0, track.away * (track.present == 0) + missed, track.away),
    )
    return track, Levels(loud, excess > _RAISED, excess < -_LOUD)
