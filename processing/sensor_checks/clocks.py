"""Clock offsets: delays of single stations that no wave explains.

Over a fraction of a wavelength the phase across the array is a plane, whose slope is the mean
wavenumber of whatever waves there are, bent a little if their source is close. Both follow the
dispersion. A clock adds a delay that is the same at every frequency and on every component.

The unknowns are the stations' offsets, then the curvature of the fronts on each group.
"""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.numerics.arrays import Floats, Integers

_SIGNIFICANCE = 5.0
# A generous standard deviation for the phase that waves put across the longest link of a band.
_SLOPE_RAD = 3.0
# A delay that turns the phase by less is within what sensors and the ground under them do.
_LEAST_PHASE_RAD = math.radians(6)
# The share by which a clock's delay may seem to differ between components or bands.
_STEADY = 0.25
_LEAST_INFORMATION = 1e-3


@dataclass(frozen=True)
class Phases:
    """The links of both groups. `band` is group * frequencies + frequency."""

    band: Integers
    i: Integers
    j: Integers
    omega: Floats
    phase: Floats
    weight: Floats


def clock_offsets(plan: Plan, phases: Phases, rough_s: Floats) -> Floats:
    """(station,) the largest set of offsets, chosen one by one, that stand out from what remains.

    `rough_s` are delays that have been taken out of the phases to unwrap them.
    """
    stations = len(plan.stations)
    matrices, pulls = _normal_equations(plan, phases, rough_s)
    matrix, pull = matrices.sum(axis=0), pulls.sum(axis=0)
    linked = np.flatnonzero(np.diagonal(matrix)[:stations] > _LEAST_INFORMATION)
    # The curvatures are always fitted, with a source one aperture away as one standard deviation.
    chosen = [stations, stations + 1]
    matrix[chosen, chosen] += 1
    offset_s = np.zeros(stations)
    score = _scores(matrix, pull, chosen)
    # A plane takes three stations, and as many must remain to check it as are set aside.
    for _ in range((len(linked) - 3) // 2):
        if score.max() < _SIGNIFICANCE:
            break
        chosen.append(int(score.argmax()))
        score = _scores(matrix, pull, chosen)
        scatter = math.sqrt(np.mean(score[np.setdiff1d(linked, chosen)] ** 2))
        limit = _SIGNIFICANCE * max(scatter, 1)
        if all(_stands_out(matrix, pull, chosen, station, limit) for station in chosen[2:]):
            fitted = np.zeros(len(pull))
            fitted[chosen] = np.linalg.solve(matrix[np.ix_(chosen, chosen)], pull[chosen])
            clocks = [s for s in chosen[2:] if _is_clock(plan, matrices, pulls, fitted, s)]
            # Where most of them are not clocks, it is the wavefield that fits badly.
            if 2 * len(clocks) >= len(chosen[2:]):
                offset_s = np.zeros(stations)
                offset_s[clocks] = fitted[clocks]
    return offset_s


def _normal_equations(plan: Plan, phases: Phases, rough_s: Floats) -> tuple[Floats, Floats]:
    """Of each band, (band, unknown, unknown) and (band, unknown), with its plane eliminated."""
    stations, bands = len(plan.stations), 2 * len(plan.frequency_hz)
    omega = 2 * np.pi * np.tile(plan.frequency_hz, 2)[:, None]
    weight, every = phases.weight, np.arange(stations)
    matrix = np.zeros((bands, stations, stations))
    matrix[phases.band, phases.i, phases.j] = matrix[phases.band, phases.j, phases.i] = -weight
    matrix[:, every, every] = -matrix.sum(axis=2)
    pull = np.zeros((bands, stations))
    np.add.at(pull, (phases.band, phases.i), -weight * phases.phase)
    np.add.at(pull, (phases.band, phases.j), weight * phases.phase)

    plane = plan.geometry.centred_m / plan.geometry.aperture_m
    tilt = matrix @ plane
    longest = np.full(bands, 1e-2)
    np.maximum.at(longest, phases.band, np.hypot(*(plane[phases.i] - plane[phases.j]).T))
    inverse = np.linalg.inv(plane.T @ tilt + np.eye(2) * (longest[:, None, None] / _SLOPE_RAD) ** 2)
    slope = np.einsum("bxy,by->bx", inverse, pull @ plane)
    matrix -= tilt @ inverse @ tilt.mT
    pull += omega * (matrix @ rough_s) - np.einsum("bsx,bx->bs", tilt, slope)

    # A source at distance D adds the phase k x² / 2D at a distance x across the rays.
    across = (slope[:, ::-1] * (1, -1)) @ plane.T
    bend = across**2 / (2 * np.linalg.norm(slope, axis=1, keepdims=True) + 1e-9)
    if stations >= MIN_ARRAY_STATIONS and Limits.of(plan.geometry).is_line:
        # A line sees no slope from the side, where fronts bend most across it. Its k is taken from
        # its longest links, which span a quarter wavelength.
        bend = np.pi / 2 * omega / (omega[:, 0] * longest).max() * np.sum(plane**2, axis=1) / 2
    bends = bend[:, None] * np.repeat(np.eye(2), bands // 2, axis=0)[..., None]
    mixed = bends @ matrix
    omegas = omega[..., None]
    matrices = np.block(
        [[omegas**2 * matrix, omegas * mixed.mT], [omegas * mixed, mixed @ bends.mT]]
    )
    return matrices, np.hstack([omega * pull, np.einsum("bgs,bs->bg", bends, pull)])


def _scores(matrix: Floats, pull: Floats, chosen: list[int]) -> Floats:
    """Each unknown in standard deviations, once the chosen ones are fitted."""
    share = np.linalg.solve(matrix[np.ix_(chosen, chosen)], matrix[chosen])
    information = np.diagonal(matrix) - np.sum(share * matrix[chosen], axis=0)
    free = information > _LEAST_INFORMATION + 1e-9 * np.diagonal(matrix)
    return np.abs(pull - pull[chosen] @ share) / np.sqrt(np.where(free, information, np.inf))


def _stands_out(
    matrix: Floats, pull: Floats, chosen: list[int], station: int, limit: float
) -> bool:
    """It is significant, and no other station would explain the phases as well."""
    score = _scores(matrix, pull, [other for other in chosen if other != station])
    rival = np.delete(score, station).max()
    return bool(score[station] > limit and score[station] ** 2 - rival**2 > (limit / 2) ** 2)


def _is_clock(plan: Plan, matrices: Floats, pulls: Floats, fitted: Floats, station: int) -> bool:
    """The delay matters, and is the same on both groups and at low and high frequencies."""
    information = matrices[:, station, station].reshape(2, -1)
    excess = (pulls[:, station] - matrices[:, station] @ fitted).reshape(2, -1)
    share = np.cumsum(information.sum(axis=0)) / information.sum()
    size_s = abs(fitted[station])
    if 2 * np.pi * plan.frequency_hz[(share >= 0.5).argmax()] * size_s < _LEAST_PHASE_RAD:
        return False
    low = share < 0.25
    for part in (np.s_[0], np.s_[1], np.s_[:, low], np.s_[:, ~low]):
        known = max(information[part].sum(), 1e-9)
        if abs(excess[part].sum()) / known > _STEADY * size_s + 2 / math.sqrt(known):
            return False
    return True
