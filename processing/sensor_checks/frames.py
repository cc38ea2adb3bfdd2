"""How each sensor's horizontal axes lie against the rest of the array's.

Rayleigh and Love waves both move the ground to and fro along a horizontal line. The 2 x 2
coherency of two aligned sensors is therefore symmetric, wherever the waves come from and however
the clocks run. Turning one sensor by θ moves the share sin θ of its trace into the antisymmetric
part; flipping one channel changes the sign of its determinant.
"""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Complexes, Flags, Floats
from groundhum.processing.sensor_checks.links import Links, singled_out

#: Careful installation, and scattering in the ground, leave sensors up to about 8° apart.
LEAST_TURN_DEG = 11.0
_SIGNIFICANCE = 4.0
# 1 for motion in every direction alike, 0 for motion along one line, which has no handedness.
_LEAST_HANDEDNESS = 0.05
# However many frequencies a pair has, it fixes an angle no better than this.
_PAIR_FLOOR_RAD = math.radians(1.5)
_KNOWN_RAD = math.radians(15)
# The angle that the array subtends from one aperture away.
_MOST_TREND_DEG = 55.0
_LEAST_SCATTER_DEG = 0.7
# In −2 ln likelihood.
_OUTLIER_COST, _TERM_COST = 8.0, 3.0


@dataclass(frozen=True)
class Frames:
    """By station. Reversing east where `mirrored`, then allowing for `turn_deg`, aligns a sensor.

    That leaves a half turn open. `limit_deg` is the least turn that would be a fault.
    Unless `handed`, the motion is so nearly along one line that a mirror image looks like a turn.
    """

    mirrored: Flags
    turn_deg: Floats
    limit_deg: Floats
    handed: bool

    @property
    def matrices(self) -> Floats:
        """(station, 2, 2): from recorded to aligned north and east."""
        return alignments(self.turn_deg, self.mirrored)


def alignments(turn_deg: Floats, mirrored: Flags) -> Floats:
    """(..., 2, 2): reverse east where `mirrored`, then allow for the turn."""
    return rotations(np.radians(turn_deg)) @ _mirrors(mirrored)


def rotations(angle_rad: Floats) -> Floats:
    """(..., 2, 2): from the axes of a sensor turned clockwise by the angle to north and east."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([np.stack([cos, -sin], axis=-1), np.stack([sin, cos], axis=-1)], axis=-2)


def find_frames(links: Links, positions_m: Floats) -> Frames:
    """Each sensor's hand and turn against the others', from the horizontals' `links`.

    For a pair's coherency C, tan θ = (C_ne − C_en) / (C_nn + C_ee). The stations' turns are those
    that agree best with all pairs' θ. `positions_m` is (station, 2), east and north.
    """
    mirrored, handedness = _mirrored(links)
    doubled = _doubled_angles(links.turned(_mirrors(mirrored)))
    turn_deg, limit_deg = np.zeros(links.stations), np.full(links.stations, np.inf)
    # A wide array may fall into clusters with no near pair between them. Each checks itself.
    rest = np.arange(links.stations)
    while len(rest) >= 3 and doubled[np.ix_(rest, rest)].any():
        turn, std = _turns(doubled[np.ix_(rest, rest)])
        known = std < _KNOWN_RAD
        if not known.any():
            break
        cluster, rest = rest[known], rest[~known]
        if len(cluster) >= 3:
            apart = _half_turns(turn[known] - turn[known, None])
            angles_deg = np.degrees(apart[np.abs(apart).sum(axis=1).argmin()])
            turn_deg[cluster], scatter_deg = _against_array(angles_deg, positions_m[cluster])
            # These standard deviations are of phases, and overstate those of angles.
            chance_deg = _SIGNIFICANCE * np.degrees(std[known]) / 1.5
            limit_deg[cluster] = np.maximum(chance_deg, max(LEAST_TURN_DEG, 3 * scatter_deg))
    return Frames(mirrored, turn_deg, limit_deg, handedness > 2 * _LEAST_HANDEDNESS)


def _against_array(angles_deg: Floats, positions_m: Floats) -> tuple[Floats, float]:
    """Each angle less the array's, and their scatter.

    A source close by turns the motion steadily across the array. That is no fault.
    """
    level = np.ones((len(angles_deg), 1))
    cost, residuals, scatter = _detrend(angles_deg, level)
    if len(angles_deg) >= 4:
        sloping = _detrend(angles_deg, np.column_stack([level, positions_m]))
        if sloping[0] < cost and LEAST_TURN_DEG < np.ptp(angles_deg - sloping[1]) < _MOST_TREND_DEG:
            return sloping[1:]
    return residuals, scatter


def _detrend(angles_deg: Floats, trend: Floats) -> tuple[float, Floats, float]:
    """Fit the columns of `trend` to all but some outliers, as few as explain the angles well.

    Returns the cost of that explanation (−2 ln likelihood), the residuals and their scatter.
    """
    count, terms = trend.shape
    kept = np.ones(count, dtype=np.bool_)
    fits = []
    # More stations must remain to check the trend than are set aside.
    for outliers in range((count - terms - 1) // 2 + 1):
        hat = trend @ np.linalg.pinv(trend[kept])
        residuals = angles_deg - hat @ angles_deg[kept]
        variance = np.sum(residuals[kept] ** 2) / (kept.sum() - terms) + _LEAST_SCATTER_DEG**2
        cost = (count - 1) * math.log(variance) + _OUTLIER_COST * outliers + _TERM_COST * terms
        fits.append((cost, residuals, math.sqrt(variance)))
        freedom = np.maximum(1 - np.diagonal(hat[kept]), 1e-6)
        worst = (residuals[kept] ** 2 / freedom).argmax()
        if abs(residuals[kept][worst]) / freedom[worst] < LEAST_TURN_DEG / 2:
            break
        kept[np.flatnonzero(kept)[worst]] = False
    return min(fits, key=lambda fit: fit[0])


def _mirrors(mirrored: Flags) -> Floats:
    return np.where(mirrored[..., None, None], np.diag([1.0, -1.0]), np.eye(2))


def _half_turns(angle_rad: Floats) -> Floats:
    return (angle_rad + np.pi / 2) % np.pi - np.pi / 2


def _mirrored(links: Links) -> tuple[Flags, float]:
    """The stations of the other hand than the rest, and how handed the motion is."""
    nn, ne, en, ee = links.block.reshape(-1, 4).T
    power = np.sum(np.abs(links.block) ** 2, axis=(1, 2))
    handedness = 2 * (nn * ee.conj() - ne * en.conj()).real / power
    total = links.by_pair(links.weight)
    weight = 1 / (1 / np.maximum(total, 1e-9) + _PAIR_FLOOR_RAD**2)
    agreement = weight * links.by_pair(links.weight * handedness) / np.maximum(total, 1e-9)
    agreement, weight = agreement + agreement.T, weight + weight.T
    # The nearer the motion is to a line, the less its handedness scatters.
    mean = float(np.abs(agreement).sum() / weight.sum())
    usual = mean + _LEAST_HANDEDNESS
    own = weight.sum(axis=1)
    limit = np.maximum(
        max(usual / 3, _LEAST_HANDEDNESS) * own, _SIGNIFICANCE * np.sqrt(usual * own)
    )
    sign = np.ones(links.stations)
    for _ in range((links.stations - 1) // 2):
        support = sign * (agreement @ sign)
        if not (support < -limit).any():
            break
        sign[np.where(support < -limit, support, 0).argmin()] *= -1
    certain = (sign * (agreement @ sign) > limit) & (singled_out(weight) > _SIGNIFICANCE**2)
    return (sign < 0) & certain, mean


def _doubled_angles(links: Links) -> Complexes:
    """(station, station): twice the angle between two sensors as phase, 1 / variance as size."""
    nn, ne, en, ee = links.block.reshape(-1, 4).T
    trace, skew = nn + ee, ne - en
    power = 2 * np.sum(np.abs(links.block) ** 2, axis=(1, 2))
    weight = links.weight / power
    cosine = links.by_pair(weight * (np.abs(trace) ** 2 - np.abs(skew) ** 2))
    doubled = cosine + 2j * links.by_pair(weight * (skew * trace.conj()).real)
    doubled /= 1 + np.abs(doubled) * _PAIR_FLOOR_RAD**2
    return doubled + doubled.conj().T


def _turns(doubled: Complexes) -> tuple[Floats, Floats]:
    """Each station's angle, up to a common one and to half turns, and its standard deviation."""
    information = np.abs(doubled)
    degree = information.sum(axis=1) + 1e-9
    # Against the best-linked station, so that a cluster with no link to it stays unknown.
    laplacian = np.diag(degree) - information
    anchor = degree.argmax()
    laplacian[anchor, anchor] *= 2
    std = np.sqrt(np.diagonal(np.linalg.inv(laplacian)))
    # The leading eigenvector holds the angles that best agree with all pairs at once.
    scale = (std < _KNOWN_RAD) / np.sqrt(degree)
    return np.angle(np.linalg.eigh(doubled * np.outer(scale, scale))[1][:, -1]) / 2, std
