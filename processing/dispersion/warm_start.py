"""A point brought up to date from its last full fit, when a few windows have come or gone.

One step of scoring then does for the many of a full fit, with its search for further branches.
Where anything suggests that the data are no longer much the same, there is no warm start.
"""

import math
from dataclasses import dataclass, replace

from groundhum.processing.dispersion.branches import UNANCHORED, Branch, Guess
from groundhum.processing.dispersion.local_fit import Fit
from groundhum.processing.dispersion.points import Point, Resampled, point_of
from groundhum.processing.dispersion.scan import LOG_STEP
from groundhum.processing.dispersion.scoring import Observation, Step

# As ratios: of the independent samples, and of the squared misfit.
_MOST_GROWTH, _MOST_WORSENING = 1.25, 1.25
# In ln wavenumber. Within this the fit is linear.
_LONGEST_MOVE = 0.03


@dataclass(frozen=True)
class Start:
    """What a full fit at one frequency leaves to later ones: itself, without its matrices."""

    positions: bytes
    snapshots: float
    guess: Guess
    branches: tuple[Branch, ...]
    loading: float
    noise: float
    variance: float

    @classmethod
    def of(cls, point: Point, guess: Guess) -> "Start":
        fit, observed = point.fit, point.fit.observed
        solution = fit.branches, observed.loading, fit.step.noise, fit.step.variance
        return cls(observed.positions_m.tobytes(), observed.snapshots, guess, *solution)

    def update(
        self,
        observed: Observation,
        resampled: Resampled,
        guess: Guess,
        anchor: tuple[float, float] = UNANCHORED,
    ) -> Point | None:
        """None where it takes a full fit. `anchor` is the verticals' word on the Rayleigh wave."""
        earlier = next((b.anchor for b in self.branches if b.anchor != UNANCHORED), UNANCHORED)
        if (
            observed.positions_m.tobytes() != self.positions
            or abs(math.log(observed.snapshots / self.snapshots)) > math.log(_MOST_GROWTH)
            or abs(math.log(guess.wavenumber / self.guess.wavenumber)) > 2.5 * LOG_STEP
            or (anchor == UNANCHORED) != (earlier == UNANCHORED)
            or abs(anchor[0] - earlier[0]) > _LONGEST_MOVE
        ):
            return None
        branches = tuple(
            branch if branch.anchor == UNANCHORED else replace(branch, anchor=anchor)
            for branch in self.branches
        )
        step = Step(replace(observed, loading=self.loading), branches, self.noise, self.variance)
        point = point_of(Fit(step.advance(), step), resampled)
        is_near = abs(step.x[point.waves.index(point.wave)]) < _LONGEST_MOVE
        return point if is_near and step.variance < _MOST_WORSENING * self.variance else None


#: By frequency number, and whether it is of the horizontals.
Starts = dict[tuple[int, bool], Start]
