"""Reversed signs and clock offsets, from the phases between near stations.

Over a fraction of a wavelength the phase across the array is a plane, whose slope is the mean
wavenumber of whatever waves there are. A reversed sign adds π at one station; a clock adds a delay
there that is the same at every frequency and on every component.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundhum.processing.arrays import Complexes, Flags, Floats, Integers
from groundhum.processing.checks.links import Links
from groundhum.processing.plan import Plan

#: The most that `clock_offset_s` corrects. Further off, a station shares nothing with the others.
LONGEST_OFFSET_S = 2.0
# Mean cosine of a station's phases against its neighbours'.
_IN_STEP = 0.7
# Log likelihood by which a reversed sign must beat every delay.
_SIGN_MARGIN = 12.0
_SIGNIFICANCE = 5.0
# A delay that turns the phase by less is within what sensors and the ground under them do.
_LEAST_PHASE_RAD = math.radians(6)
_STEADY = 0.25


@dataclass(frozen=True)
class Timing:
    """`reversed` is (group, station); `offset_s` (station,) is 0 where there is no fault."""

    reversed: Flags
    offset_s: Floats


@dataclass(frozen=True)
class _Phases:
    """The links of both groups. `band` is group * frequencies + frequency."""

    band: Integers
    i: Integers
    j: Integers
    omega: Floats
    phase: Floats
    weight: Floats


def find_timing(plan: Plan, vertical: Links, horizontal: Links) -> Timing:
    """The horizontals must be aligned, but for a half turn."""
    both, count = (vertical, horizontal), len(plan.frequency_hz)
    band = np.concatenate([vertical.frequency, count + horizontal.frequency])
    phases = _Phases(
        band,
        np.concatenate([links.i for links in both]),
        np.concatenate([links.j for links in both]),
        2 * np.pi * plan.frequency_hz[band % count],
        np.concatenate([np.angle(np.trace(links.block, axis1=1, axis2=2)) for links in both]),
        np.concatenate([links.weight for links in both]),
    )
    flipped, rough_s, sure = _unwrap(plan, phases)
    delay = phases.omega * (rough_s[phases.i] - rough_s[phases.j])
    unwrapped = np.angle(_aligned(plan, phases, flipped, rough_s)) - delay
    weight = phases.weight * (sure[phases.i] & sure[phases.j])
    return Timing(
        flipped & sure, _offsets(plan, *_normal_equations(plan, phases, unwrapped, weight))
    )


def _aligned(plan: Plan, phases: _Phases, flipped: Flags, offset_s: Floats) -> Complexes:
    group = phases.band // len(plan.frequency_hz)
    reversal = np.pi * (flipped[group, phases.i] ^ flipped[group, phases.j])
    delay = phases.omega * (offset_s[phases.i] - offset_s[phases.j])
    return np.exp(1j * (phases.phase + reversal + delay))


def _by_station(plan: Plan, phases: _Phases, values: Complexes) -> Complexes:
    """(group, station, frequency) sums of each station's links, seen from its own end."""
    sums = np.zeros((2 * len(plan.frequency_hz), len(plan.stations)), dtype=np.complex128)
    np.add.at(sums, (phases.band, phases.i), values)
    np.add.at(sums, (phases.band, phases.j), values.conj())
    return sums.reshape(2, -1, len(plan.stations)).mT


@lru_cache(maxsize=2)
def _trial_offsets(plan: Plan) -> tuple[Floats, Complexes]:
    steps = math.ceil(LONGEST_OFFSET_S * 12 * plan.frequency_hz[-1])
    offsets_s = np.linspace(-LONGEST_OFFSET_S, LONGEST_OFFSET_S, 2 * steps + 1)
    return offsets_s, np.exp(2j * np.pi * plan.frequency_hz[:, None] * offsets_s)


def _unwrap(plan: Plan, phases: _Phases) -> tuple[Flags, Floats, Flags]:
    """Signs and rough delays that bring the stations into step, worst first, and which then are."""
    stations = len(plan.stations)
    flipped, offset_s = np.zeros((2, stations), dtype=np.bool_), np.zeros(stations)
    total = _by_station(plan, phases, phases.weight + 0j).real.sum(axis=2)
    sure = np.ones(stations, dtype=np.bool_)
    untried = sure.copy()
    while True:
        sums = _by_station(plan, phases, phases.weight * _aligned(plan, phases, flipped, offset_s))
        now = sums.real.sum(axis=2)
        astray = (now < _IN_STEP * total - _SIGN_MARGIN).any(axis=0)
        suspects = np.flatnonzero(astray & untried)
        if len(suspects) == 0 or 2 * (np.count_nonzero(~untried) + 1) >= stations:
            return flipped, offset_s, sure & ~astray
        trials_s, turns = _trial_offsets(plan)
        fits = (sums[:, suspects] @ turns).real
        either_sign = np.abs(fits).sum(axis=0)
        worst = (either_sign.max(axis=1) - now[:, suspects].sum(axis=0)).argmax()
        station, fit, trial = suspects[worst], fits[:, worst], either_sign[worst].argmax()
        untried[station] = False
        offset_s[station] = trials_s[trial]
        flipped[:, station] = fit[:, trial] < -_SIGN_MARGIN / 2
        for group in np.flatnonzero(flipped[:, station]):
            upright = (fit[group] + np.abs(fit[1 - group])).max()
            sure[station] &= either_sign[worst, trial] - upright >= _SIGN_MARGIN


def _normal_equations(
    plan: Plan, phases: _Phases, phase: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """Of the stations' clock offsets in each band, with that band's plane eliminated."""
    stations, bands = len(plan.stations), 2 * len(plan.frequency_hz)
    matrix = np.zeros((bands, stations, stations))
    matrix[phases.band, phases.i, phases.j] = matrix[phases.band, phases.j, phases.i] = -weight
    every = np.arange(stations)
    matrix[:, every, every] = -matrix.sum(axis=2)
    pull = np.zeros((bands, stations))
    np.add.at(pull, (phases.band, phases.i), -weight * phase)
    np.add.at(pull, (phases.band, phases.j), weight * phase)

    plane = plan.geometry.centred_m / plan.geometry.aperture_m
    tilt = matrix @ plane
    absorbed = tilt @ np.linalg.inv(plane.T @ tilt + 1e-6 * np.eye(2))
    matrix -= absorbed @ tilt.mT
    pull -= (absorbed @ (pull @ plane)[..., None])[..., 0]
    omega = 2 * np.pi * np.tile(plan.frequency_hz, 2)
    return matrix * omega[:, None, None] ** 2, pull * omega[:, None]


def _offsets(plan: Plan, matrices: Floats, pulls: Floats) -> Floats:
    """The largest set of offsets, chosen one by one, that all stand out from what remains."""
    matrix, pull = matrices.sum(axis=0), pulls.sum(axis=0)
    linked = np.diagonal(matrix) > 1e-3
    offset_s = np.zeros(len(pull))
    chosen: list[int] = []
    score = _scores(matrix, pull, chosen)
    # A plane takes three stations, and as many must remain to check it as are set aside.
    while len(chosen) < (linked.sum() - 3) // 2 and score.max() > _SIGNIFICANCE:
        chosen.append(int(score.argmax()))
        score = _scores(matrix, pull, chosen)
        rest = np.delete(score, chosen)[np.delete(linked, chosen)]
        limit = _SIGNIFICANCE * max(math.sqrt(np.mean(rest**2)), 1)
        trial_s = np.zeros(len(pull))
        trial_s[chosen] = np.linalg.solve(matrix[np.ix_(chosen, chosen)], pull[chosen])
        if all(_stands_out(matrix, pull, chosen, station, limit) for station in chosen):
            steady = [s for s in chosen if _is_clock(plan, matrices, pulls, trial_s, s)]
            offset_s = np.where(np.isin(np.arange(len(pull)), steady), trial_s, 0)
    return offset_s


def _scores(matrix: Floats, pull: Floats, chosen: list[int]) -> Floats:
    """Each station's offset in standard deviations, once those of the chosen are fitted."""
    share = np.linalg.solve(matrix[np.ix_(chosen, chosen)], matrix[chosen])
    information = np.diagonal(matrix) - np.sum(share * matrix[chosen], axis=0)
    free = information > 1e-3 + 1e-6 * np.diagonal(matrix)
    return free * np.abs(pull - pull[chosen] @ share) / np.sqrt(np.maximum(information, 1e-3))


def _stands_out(
    matrix: Floats, pull: Floats, chosen: list[int], station: int, limit: float
) -> bool:
    """It is significant, and no other station would explain the phases as well."""
    score = _scores(matrix, pull, [other for other in chosen if other != station])
    rival = np.delete(score, station).max()
    return bool(score[station] > limit and score[station] ** 2 - rival**2 > (limit / 2) ** 2)


def _is_clock(plan: Plan, matrices: Floats, pulls: Floats, offset_s: Floats, station: int) -> bool:
    """The delay matters, and is the same on both groups and at low and high frequencies."""
    information = matrices[:, station, station].reshape(2, -1)
    excess = (pulls[:, station] - matrices[:, station] @ offset_s).reshape(2, -1)
    by_frequency = information.sum(axis=0)
    share = np.cumsum(by_frequency) / by_frequency.sum()
    size_s = abs(offset_s[station])
    if 2 * np.pi * plan.frequency_hz[np.searchsorted(share, 0.5)] * size_s < _LEAST_PHASE_RAD:
        return False
    low = share < 0.25
    for part in (np.s_[0], np.s_[1], np.s_[:, low], np.s_[:, ~low]):
        known = max(information[part].sum(), 1e-9)
        if abs(excess[part].sum()) / known > _STEADY * size_s + 2 / math.sqrt(known):
            return False
    return True
