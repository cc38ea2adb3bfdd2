"""Reversed signs and clock offsets, from the phases between near stations.

Near stations are less than a quarter period apart. A reversed sign puts one of them out of step by
π at every frequency, and a clock by a phase that grows with frequency.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats
from groundhum.processing.sensor_checks.clocks import Phases, clock_offsets
from groundhum.processing.sensor_checks.links import Links, singled_out

# The most that `clock_offset_s` corrects. Further off, a station shares nothing with the others.
_LONGEST_OFFSET_S = 2.0
# Mean cosine of a station's phases against its neighbours'.
_IN_STEP = 0.7
_OUT_OF_PHASE = -0.5
# Log likelihood by which a reversed sign must beat every delay.
_SIGN_MARGIN = 12.0


@dataclass(frozen=True)
class Timing:
    """`reversed` is (group, station); `offset_s` (station,) is 0 where there is no fault."""

    reversed: Flags
    offset_s: Floats


def find_timing(plan: Plan, vertical: Links, horizontal: Links) -> Timing:
    """The signs and delays τ that bring each link's phase, less ω (τ_j − τ_i), onto a wave's.

    The horizontals must be aligned, but for a half turn.
    """
    both, count = (vertical, horizontal), len(plan.frequency_hz)
    band = np.concatenate([vertical.frequency, count + horizontal.frequency])
    mean = np.concatenate([np.diagonal(links.block, 0, 1, 2).mean(axis=1) for links in both])
    phases = Phases(
        band,
        np.concatenate([links.i for links in both]),
        np.concatenate([links.j for links in both]),
        2 * np.pi * plan.frequency_hz[band % count],
        np.angle(mean),
        np.concatenate([links.weight for links in both]),
    )
    flipped, rough_s, sure = _unwrap(plan, phases)
    for links, signs in zip(both, flipped, strict=True):
        pairs = links.by_pair(links.weight)
        sure &= ~signs | (singled_out(pairs + pairs.T) > _SIGN_MARGIN)
    left = np.angle(_aligned(plan, phases, flipped, rough_s))
    kept = (
        sure[phases.i]
        & sure[phases.j]
        & _before_wrapping(plan, phases, np.abs(mean) * np.cos(left))
    )
    offset_s = clock_offsets(
        plan, replace(phases, phase=left, weight=phases.weight * kept), rough_s
    )
    # With a delay to help it, a reversed sign can mimic a dispersive wave.
    fit = _by_station(plan, phases, phases.weight * _aligned(plan, phases, flipped, offset_s))
    total = _by_station(plan, phases, phases.weight + 0j)
    in_step = fit.real.sum(axis=2) > _IN_STEP * total.real.sum(axis=2)
    return Timing(flipped & sure & in_step, offset_s)


def _before_wrapping(plan: Plan, phases: Phases, in_phase: Floats) -> Flags:
    """The links below the first frequency at which their pair is clearly out of phase.

    Where most pairs lie along the fronts of one wave, those across them pass for near too long.
    """
    first = np.full((2, len(plan.stations), len(plan.stations)), np.inf)
    pair = phases.band // len(plan.frequency_hz), phases.i, phases.j
    np.minimum.at(first, pair, np.where(in_phase < _OUT_OF_PHASE, phases.omega, np.inf))
    return phases.omega < first[pair]


def _aligned(plan: Plan, phases: Phases, flipped: Flags, offset_s: Floats) -> Complexes:
    group = phases.band // len(plan.frequency_hz)
    reversal = np.pi * (flipped[group, phases.i] ^ flipped[group, phases.j])
    delay = phases.omega * (offset_s[phases.i] - offset_s[phases.j])
    return np.exp(1j * (phases.phase + reversal + delay))


def _by_station(plan: Plan, phases: Phases, values: Complexes) -> Complexes:
    """(group, station, frequency) sums of each station's links, seen from its own end."""
    sums = np.zeros((2 * len(plan.frequency_hz), len(plan.stations)), dtype=np.complex128)
    np.add.at(sums, (phases.band, phases.i), values)
    np.add.at(sums, (phases.band, phases.j), values.conj())
    return sums.reshape(2, -1, len(plan.stations)).mT


@lru_cache(maxsize=2)
def _trial_offsets(plan: Plan) -> tuple[Floats, Complexes]:
    steps = math.ceil(_LONGEST_OFFSET_S * 12 * plan.frequency_hz[-1])
    offsets_s = np.linspace(-_LONGEST_OFFSET_S, _LONGEST_OFFSET_S, 2 * steps + 1)
    return offsets_s, np.exp(2j * np.pi * plan.frequency_hz[:, None] * offsets_s)


def _least_delay(fit: Floats) -> int:
    """Of the trial offsets' peaks that fit about as well as the best, the one nearest to none.

    A station that is near others only in a narrow band is in step again a whole period on.
    """
    around = np.pad(fit, 1)
    peaks = np.flatnonzero(
        (fit >= np.maximum(around[:-2], around[2:])) & (fit > fit.max() - _SIGN_MARGIN)
    )
    return int(peaks[np.abs(peaks - len(fit) // 2).argmin()])


def _unwrap(plan: Plan, phases: Phases) -> tuple[Flags, Floats, Flags]:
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
        if len(suspects) == 0:
            return flipped, offset_s, sure & ~astray
        if 2 * (np.count_nonzero(~untried) + 1) >= stations:
            # No majority is in step, so there is nothing to measure a station against.
            return flipped, offset_s, np.zeros_like(sure)
        trials_s, turns = _trial_offsets(plan)
        fits = (sums[:, suspects] @ turns).real
        either_sign = np.abs(fits).sum(axis=0)
        worst = (either_sign.max(axis=1) - now[:, suspects].sum(axis=0)).argmax()
        station, fit, trial = suspects[worst], fits[:, worst], _least_delay(either_sign[worst])
        untried[station] = False
        offset_s[station] = trials_s[trial]
        flipped[:, station] = fit[:, trial] < -_SIGN_MARGIN / 2
        for group in np.flatnonzero(flipped[:, station]):
            upright = (fit[group] + np.abs(fit[1 - group])).max()
            sure[station] &= either_sign[worst, trial] - upright >= _SIGN_MARGIN
