"""How each sensor's horizontal axes lie against the rest of the array's.

Rayleigh and Love waves both move the ground to and fro along a horizontal line. The 2 x 2
coherency of two aligned sensors is therefore symmetric, wherever the waves come from and however
the clocks run. Turning one sensor by θ moves the share sin θ of its trace into the antisymmetric
part; flipping one channel changes the sign of its determinant.
"""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.arrays import Flags, Floats
from groundhum.processing.checks.links import Links

#: Careful installation, and scattering in the ground, leave sensors up to about 8° apart.
LEAST_TURN_DEG = 11.0
_SIGNIFICANCE = 4.0
# 1 for motion in every direction alike, 0 for motion along one line, which has no handedness.
_LEAST_HANDEDNESS = 0.1
# However many frequencies a pair has, it fixes an angle no better than this.
_PAIR_FLOOR_RAD = math.radians(1.5)


@dataclass(frozen=True)
class Frames:
    """By station. Reversing east where `mirrored`, then allowing for `turn_deg`, aligns a sensor.

    That leaves a half turn open. `limit_deg` is the least turn that would be a fault.
    """

    mirrored: Flags
    turn_deg: Floats
    limit_deg: Floats

    @property
    def matrices(self) -> Floats:
        """(station, 2, 2): from recorded to aligned north and east."""
        return rotations(np.radians(self.turn_deg)) @ _mirrors(self.mirrored)


def rotations(angle_rad: Floats) -> Floats:
    """(..., 2, 2): from the axes of a sensor turned clockwise by the angle to north and east."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack([np.stack([cos, -sin], axis=-1), np.stack([sin, cos], axis=-1)], axis=-2)


def find_frames(links: Links) -> Frames:
    mirrored = _mirrored(links)
    turn, std = _turns(links.turned(_mirrors(mirrored)))
    known = std < math.radians(15)
    if known.sum() < 3:
        return Frames(mirrored, np.zeros(links.stations), np.full(links.stations, np.inf))
    apart = _half_turns(turn[known] - turn[known, None])
    centre = np.abs(apart).sum(axis=1).argmin()
    turn = _half_turns(turn - turn[known][centre] - np.median(apart[centre]))
    # A source close by turns the motion smoothly across the array: a fault stands out from that.
    scatter = 1.4826 * np.median(np.abs(turn[known]))
    limit_deg = np.degrees(np.maximum(_SIGNIFICANCE * std, 3 * scatter))
    limit_deg = np.where(known, np.maximum(limit_deg, LEAST_TURN_DEG), np.inf)
    return Frames(mirrored, np.degrees(turn) * known, limit_deg)


def _mirrors(mirrored: Flags) -> Floats:
    return np.where(mirrored[:, None, None], np.diag([1.0, -1.0]), np.eye(2))


def _half_turns(angle_rad: Floats) -> Floats:
    return (angle_rad + np.pi / 2) % np.pi - np.pi / 2


def _mirrored(links: Links) -> Flags:
    nn, ne, en, ee = links.block.reshape(-1, 4).T
    power = np.sum(np.abs(links.block) ** 2, axis=(1, 2))
    handedness = 2 * (nn * ee.conj() - ne * en.conj()).real / power
    total = links.by_pair(links.weight)
    weight = 1 / (1 / np.maximum(total, 1e-9) + _PAIR_FLOOR_RAD**2)
    agreement = weight * links.by_pair(links.weight * handedness) / np.maximum(total, 1e-9)
    agreement, weight = agreement + agreement.T, (weight + weight.T).sum(axis=1)
    limit = np.maximum(_LEAST_HANDEDNESS * weight, _SIGNIFICANCE * np.sqrt(weight))
    sign = np.ones(links.stations)
    for _ in range((links.stations - 1) // 2):
        support = sign * (agreement @ sign)
        if not (support < -limit).any():
            break
        sign[np.where(support < -limit, support, 0).argmin()] *= -1
    return (sign < 0) & (sign * (agreement @ sign) > limit)


def _turns(links: Links) -> tuple[Floats, Floats]:
    """Each station's angle, up to a common one and to half turns, and its standard deviation."""
    nn, ne, en, ee = links.block.reshape(-1, 4).T
    trace, skew = nn + ee, ne - en
    power = 2 * np.sum(np.abs(links.block) ** 2, axis=(1, 2))
    weight = links.weight / power
    doubled = links.by_pair(weight * (np.abs(trace) ** 2 - np.abs(skew) ** 2))
    doubled = doubled + 2j * links.by_pair(weight * (skew * trace.conj()).real)
    doubled /= 1 + np.abs(doubled) * _PAIR_FLOOR_RAD**2
    doubled += doubled.conj().T
    information = np.abs(doubled)
    degree = information.sum(axis=1) + 1e-9
    # The leading eigenvector holds the angles that best agree with all pairs at once.
    turn = np.angle(np.linalg.eigh(doubled / np.sqrt(np.outer(degree, degree)))[1][:, -1]) / 2
    # Against the best-linked station, so that a cluster with no link to it stays unknown.
    laplacian = np.diag(degree) - information
    anchor = degree.argmax()
    laplacian[anchor, anchor] *= 2
    return turn, np.sqrt(np.diagonal(np.linalg.inv(laplacian)))
