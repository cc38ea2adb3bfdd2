"""How the sensors' north lies in the station file's grid.

Sensors set by compass, a local grid or swapped columns turn or mirror all the horizontal motion
against the directions in which the waves cross the stations. No comparison of stations shows that,
and it passes Love waves off as Rayleigh waves. The verticals do not depend on it, so they come
first. The motion that keeps step with them is radial, which gives the angle roughly. The angle at
which Rayleigh and Love waves best explain the horizontals then gives it closely.
"""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.dispersion.bands import FEWEST_BANDS, SIGNIFICANCE, score, spread_out
from groundhum.processing.dispersion.branches import DIRECTIONS, Motion, directions
from groundhum.processing.dispersion.channels import Channels
from groundhum.processing.dispersion.points import Point
from groundhum.processing.dispersion.polarisation import beams
from groundhum.processing.dispersion.scan import misfit_floor
from groundhum.processing.numerics.arrays import Complexes, Floats, Integers
from groundhum.processing.sensor_checks.frames import alignments

_MOST_BANDS = 16
# A quarter turn only exchanges the two waves, so these offsets hold every case.
_STEP_DEG = 15
_OFFSETS_DEG = np.arange(-45.0, 46, _STEP_DEG)
# Love's wavenumber over Rayleigh's, away from the resonance.
_LOVE_RANGE = (0.6, 2.2)
# A turn this small moves under 0.5% of one wave's power into the other.
_HARMLESS_DEG = 4.0


@dataclass(frozen=True)
class Bearing:
    """The sensors' north is `turn_deg` clockwise of the grid's. If `mirrored`, their east is
    anticlockwise of their north."""

    turn_deg: float = 0.0
    mirrored: bool = False

    @property
    def matrix(self) -> Floats | None:
        """From the sensors' north and east to the grid's; None where they are the same."""
        return None if self == ALIGNED else _matrices(np.array(self.turn_deg), self.mirrored)


ALIGNED = Bearing()


@dataclass(frozen=True)
class _Trial:
    """The best turn of one hand. `radial` and `cost` are (band,), there."""

    turn_deg: float
    std_deg: float
    radial: Floats
    cost: Floats


def find_bearing(horizontals: Channels, clear: dict[int, Point], known: Complexes) -> Bearing:
    """`clear` are the verticals' points with a plain wave, of any mode, by frequency number.
    `known` is what those waves give the horizontals."""
    # Three stations fit waves from any direction, and so any turn, and one more is no check of it.
    present = horizontals.measured.sum(axis=1) >= MIN_ARRAY_STATIONS + 2
    if Limits.of(horizontals.plan.geometry).is_line:  # It cannot tell its two sides apart.
        return ALIGNED
    vertical = {f: point for f, point in clear.items() if present[f]}
    if len(vertical) < FEWEST_BANDS:
        return ALIGNED
    rows = spread_out(list(vertical), _MOST_BANDS)
    wavenumber = np.array([vertical[f].wave.wavenumber for f in rows])
    plain, mirror = np.array([_in_step(horizontals, f, vertical[f]) for f in rows]).T

    def trial(in_step: Complexes, mirrored: bool) -> _Trial:
        return _best_turn(horizontals, rows, wavenumber, known, in_step, mirrored)

    best = trial(plain, False)
    lead = _radial(mirror, _rough_deg(mirror))
    if score(lead) > SIGNIFICANCE and score(lead - best.radial) > -SIGNIFICANCE:
        other = trial(mirror, True)
        scores = score(best.cost - other.cost), score(other.radial - best.radial)
        if sum(scores) > SIGNIFICANCE * math.sqrt(2):
            return Bearing(float(round(other.turn_deg)), mirrored=True)
    # The turn fades in with the evidence, so that the curves do not jump from hour to hour.
    proven = best.turn_deg**2 - (2 * best.std_deg) ** 2 - _HARMLESS_DEG**2
    return Bearing(float(round(math.copysign(math.sqrt(max(proven, 0)), best.turn_deg))))


def _matrices(turn_deg: Floats, mirrored: bool) -> Floats:
    return alignments(turn_deg, np.array(mirrored)).astype(np.float32)


def _in_step(horizontals: Channels, f: int, point: Point) -> tuple[complex, complex]:
    """The horizontal motion that keeps step with the Rayleigh waves on the verticals.

    The phase is twice the angle from its axis to theirs, as it is and mirrored. The size is 1 for
    motion along one line.
    """
    toward = directions(DIRECTIONS)[0]
    north, east = beams(horizontals.plan.geometry, horizontals.whole.matrix[f], point)
    axis = np.abs(north) ** 2 - np.abs(east) ** 2 + 2j * (north * east.conj()).real
    power = point.power(Motion.VERTICAL)
    weights = power * (toward[1] + 1j * toward[0]) ** 2
    total = (np.abs(north) ** 2 + np.abs(east) ** 2) @ power + 1e-30
    return axis.conj() @ weights / total, axis @ weights / total


def _radial(in_step: Complexes, turn_deg: float) -> Floats:
    """(band,): 1 where that motion is radial at this turn, −1 where it is transverse."""
    return (in_step * np.exp(-2j * math.radians(turn_deg))).real


def _rough_deg(in_step: Complexes) -> float:
    return math.degrees(np.angle(in_step.sum())) / 2


def _best_turn(
    horizontals: Channels,
    rows: Integers,
    wavenumber: Floats,
    known: Complexes,
    in_step: Complexes,
    mirrored: bool,
) -> _Trial:
    rough_deg = _rough_deg(in_step)
    if score(_radial(in_step, rough_deg)) < SIGNIFICANCE:
        rough_deg = 0
    turns_deg = _STEP_DEG * round(rough_deg / _STEP_DEG) + _OFFSETS_DEG
    cost = _costs(horizontals, rows, wavenumber, known, _matrices(turns_deg, mirrored))
    # The two ends differ only in which wave is which, and that the rough angle has decided.
    at = 1 + int(cost[:, 1:-1].mean(axis=0).argmin())
    # The squared misfit, not its logarithm, is a parabola in the angle.
    near = cost[:, at - 1 : at + 2]
    before, here, after = np.exp(near.mean(axis=0))
    curvature = before - 2 * here + after
    shift = float(np.clip((before - after) / 2 / curvature, -1, 1)) if curvature > 0 else 0.0
    slopes, bends = (near[:, 2] - near[:, 0]) / 2, near @ (1, -2, 1)
    std = slopes.std(ddof=1) / math.sqrt(len(rows)) / max(bends.mean(), 1e-9)
    turn_deg = (turns_deg[at] + _STEP_DEG * shift + 90) % 180 - 90
    return _Trial(turn_deg, _STEP_DEG * std, _radial(in_step, turn_deg), cost[:, at])


def _costs(
    horizontals: Channels, rows: Integers, wavenumber: Floats, known: Complexes, frames: Floats
) -> Floats:
    """(band, frame): ln of the squared misfit that the Love wave which fits best leaves."""
    search, each = horizontals.scanner, np.repeat(rows, len(frames))
    values = search.pair_values(horizontals.matrix[rows])[:, None]
    values = np.einsum("tab,ftpbc,tdc->ftpad", frames, values, frames, optimize=True)
    present, snapshots = horizontals.pairs.present[each], horizontals.pairs.snapshots[each]
    ratio = search.wavenumbers / np.repeat(wavenumber, len(frames))[:, None]
    searched = (ratio > _LOVE_RANGE[0]) & (ratio < _LOVE_RANGE[1])
    scan = search.scan(
        values.reshape(len(each), -1, 2, 2), present, snapshots, True, known[each], searched
    )
    misfit = scan.misfit[np.arange(len(each)), np.nan_to_num(scan.evidence, nan=-1).argmax(axis=1)]
    return np.log(np.nan_to_num(misfit) ** 2 + misfit_floor(snapshots)).reshape(len(rows), -1)
