"""A point brought up to date from its last full fit, when a few windows have come or gone.

One step of scoring then does for the many of a full fit, with its search for further branches.
Where anything suggests that the data are no longer much the same, there is no warm start.
"""

import math
from dataclasses import dataclass, replace

from groundhum.processing.dispersion.branches import UNANCHORED, Branch, Guess
from groundhum.processing.dispersion.local_fit import Fit
from groundhum.processing.dispersion.modes import Mode
from groundhum.processing.dispersion.points import Point, Resampled, WavePoint, point_of
from groundhum.processing.dispersion.scan import LOG_STEP
from groundhum.processing.dispersion.scoring import Observation, Step

# As ratios: of the independent samples, and of the squared misfit.
_MOST_GROWTH, _MOST_WORSENING = 1.25, 1.25
# In ln wavenumber. Within this the fit is linear.
_LONGEST_MOVE = 0.03


@dataclass(frozen=True)
class _Solution:
    """A fit without its matrices."""

    branches: tuple[Branch, ...]
    loading: float
    noise: float
    variance: float

    @classmethod
    def of(cls, fit: Fit) -> "_Solution":
        return cls(fit.branches, fit.observed.loading, fit.step.noise, fit.step.variance)

    def stepped(self, observed: Observation, anchor: tuple[float, float]) -> Fit:
        branches = tuple(
            branch if branch.anchor == UNANCHORED else replace(branch, anchor=anchor)
            for branch in self.branches
        )
        step = Step(replace(observed, loading=self.loading), branches, self.noise, self.variance)
        return Fit(step.advance(), step)


@dataclass(frozen=True)
class _Reading:
    """A `Mode` of solution number `fit`."""

    fit: int
    number: int
    higher: int | None
    pull: float


@dataclass(frozen=True)
class Start:
    """What a full fit at one frequency leaves to later ones."""

    positions: bytes
    snapshots: float
    guess: Guess
    wave: WavePoint
    solutions: tuple[_Solution, ...]
    readings: tuple[_Reading, ...]

    @classmethod
    def of(cls, point: Point, guess: Guess) -> "Start":
        modes = [mode for mode in (point.mode, point.radial) if mode is not None]
        fits = {id(mode.fit): mode.fit for mode in modes}
        return cls(
            point.fit.observed.positions_m.tobytes(),
            point.fit.observed.snapshots,
            guess,
            point.wave,
            tuple(map(_Solution.of, fits.values())),
            tuple(_Reading(list(fits).index(id(m.fit)), m.number, m.higher, m.pull) for m in modes),
        )

    def update(
        self,
        observed: Observation,
        resampled: Resampled,
        guess: Guess,
        anchor: tuple[float, float] = UNANCHORED,
    ) -> Point | None:
        """None where it takes a full fit. `anchor` is the verticals' word on the Rayleigh wave."""
        anchors = (branch.anchor for branch in self.solutions[0].branches)
        earlier = next((each for each in anchors if each != UNANCHORED), UNANCHORED)
        if (
            observed.positions_m.tobytes() != self.positions
            or abs(math.log(observed.snapshots / self.snapshots)) > math.log(_MOST_GROWTH)
            or abs(math.log(guess.wavenumber / self.guess.wavenumber)) > 2.5 * LOG_STEP
            or (anchor == UNANCHORED) != (earlier == UNANCHORED)
            or abs(anchor[0] - earlier[0]) > _LONGEST_MOVE
        ):
            return None
        fits = [solution.stepped(observed, anchor) for solution in self.solutions]
        modes = [Mode(fits[r.fit], r.number, r.higher, r.pull) for r in self.readings]
        for mode, reading in zip(modes, self.readings, strict=True):
            step, before = mode.fit.step, self.solutions[reading.fit]
            if not (
                step.variance < _MOST_WORSENING * before.variance
                and abs(step.x[mode.number]) < _LONGEST_MOVE
            ):
                return None
        return point_of(modes[0], modes[1] if len(modes) > 1 else None, resampled, self.wave)


#: By frequency number, and whether it is of the horizontals.
Starts = dict[tuple[int, bool], Start]
