"""Which f-k picks can be trusted with nobody looking."""

import math
from dataclasses import replace

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import array_limits
from groundhum.processing.fk.grid import search_limits
from groundhum.processing.fk.picks import Picks
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.curves import Curve, Dispersion, Reason

_LEAST_WINDOWS = 5
# A pick agrees with the pair fit within this, plus that fit's standard deviation up to a limit.
_AGREEMENT, _MOST_GUIDE_STD = 0.08, 0.03
# The least wavenumber, over k_min. Unresolved waves merge into one peak that is too fast; where
# the pair fit agrees, that has not happened. Sharp methods need the vertical to be sharp.
_LEAST_K_CONFIRMED = 0.35
_LEAST_K_SHARP = 0.6
_LEAST_K = 1.0
_SHARP_METHODS = ("capon", "music2", "rtbf")
# A fundamental mode is not much faster than it was at any lower frequency.
_MOST_RISE = 1.12
# d ln c / d ln f between neighbours of one curve, and the scatter allowed on top.
_STEEPEST_FALL = -1.5
_SCATTER = 0.05
# Picks that nothing confirms must form a curve over this ratio of frequencies.
_LEAST_RUN = 1.2
# What the pair fit says about the wavefield holds for f-k too.
_SHARED_REASONS = (
    Reason.ALIASED,
    Reason.LOW_ENERGY,
    Reason.MACHINE_TONE,
    Reason.HIGHER_MODE,
    Reason.METHODS_DISAGREE,
)


def judge(plan: Plan, picks: Picks, dispersion: Dispersion) -> Integers:
    """(frequency,) `Reason`s. A pick is valid if the pair fit confirms it, or, where that fit has
    no answer, if it lies on a curve that starts well within the array's limits."""
    velocity = picks.velocity_m_s
    k = 2 * math.pi * plan.frequency_hz / velocity
    k_min, k_alias, k_search = _live_limits(plan, picks.live)
    guides = _guides(picks.component, dispersion)
    known = np.array([np.where(guide.valid, guide.value, np.nan) for guide in guides])
    slowest, fastest = np.fmin.reduce(known), np.fmax.reduce(known)
    stds = np.array([guide.std for guide in guides]) / known
    slack = 1 + _AGREEMENT + np.fmin(np.fmax.reduce(stds), _MOST_GUIDE_STD)
    confirmed = (velocity * slack >= slowest) & (velocity <= fastest * slack)
    refuted = np.isfinite(known).all(axis=0) & ~confirmed
    sharp = picks.method in _SHARP_METHODS and picks.component != "transverse"
    least_k = _LEAST_K_SHARP if sharp else _LEAST_K
    shared = np.zeros(len(k), dtype=np.int64)
    for guide in guides:
        shared = np.where(np.isin(guide.reason, _SHARED_REASONS), guide.reason, shared)

    tests: list[tuple[Flags, Reason | Integers]] = [
        (search_limits(plan) == 0, Reason.ALIASED),
        (picks.windows == 0, Reason.NO_DATA),
        (picks.windows < _LEAST_WINDOWS, Reason.TOO_FEW_WINDOWS),
        (
            np.isnan(k) & (picks.significant | np.isfinite(picks.semblance)),
            Reason.BEYOND_RESOLUTION,
        ),
        (~picks.significant, Reason.LOW_COHERENCE),
        (
            k < np.where(confirmed | refuted, _LEAST_K_CONFIRMED, least_k) * k_min,
            Reason.BEYOND_RESOLUTION,
        ),
        (k > k_search, Reason.ALIASED),
        (refuted, Reason.METHODS_DISAGREE),
        (~confirmed & (shared > 0), shared),
        (~picks.precise | (~confirmed & ~picks.alone), Reason.UNCERTAIN),
    ]
    reason = np.full(len(k), Reason.VALID, dtype=np.int8)
    for failed, why in reversed(tests):
        reason = np.where(failed, why, reason).astype(np.int8)
    _follow(plan.frequency_hz, velocity, confirmed, known.max(axis=0), k_alias, reason)
    return reason


def uses_radial(picks: Picks) -> bool:
    return picks.component == "radial" or (picks.method, picks.component) == ("rtbf", "vertical")


def beside_vertical(picks: Picks, vertical: Picks) -> Picks:
    """A higher mode often rules radial motion alone, over a whole band and without a jump."""
    agrees = np.abs(picks.velocity_m_s / vertical.velocity_m_s - 1) < _AGREEMENT
    return replace(picks, alone=picks.alone & agrees)


def _guides(component: str, dispersion: Dispersion) -> tuple[Curve, ...]:
    """North and east mix both waves, so their velocity lies between the two."""
    if component in ("north", "east"):
        return dispersion.rayleigh, dispersion.love
    return (dispersion.love if component == "transverse" else dispersion.rayleigh,)


def _live_limits(plan: Plan, live: Flags) -> Floats:
    """k_min, k_alias and k_search, each (frequency,), of the stations that are left."""
    limits = np.tile([[math.inf], [0.0], [0.0]], len(live))
    for f, stations in enumerate(live):
        if f and stations.tobytes() == live[f - 1].tobytes():
            limits[:, f] = limits[:, f - 1]
            continue
        positions = plan.geometry.positions_m[stations]
        if len(positions) and np.ptp(positions, axis=0).any():
            own = array_limits(Geometry(positions))
            if not own.collinear:
                searched = plan.settings.fk.max_wavenumber_rad_m or own.k_search
                limits[:, f] = own.k_min, own.k_alias, searched
    return limits


def _follow(
    frequency_hz: Floats,
    velocity: Floats,
    confirmed: Flags,
    known: Floats,
    k_alias: Floats,
    reason: Integers,
) -> None:
    """Going up in frequency, give a reason to unconfirmed picks that no fundamental mode joins."""
    # Even rough picks show that the waves have become too short, and that what follows is an alias.
    rough = np.isin(reason, (Reason.VALID, Reason.UNCERTAIN))
    rough &= 2 * math.pi * frequency_hz / velocity <= k_alias
    seen = np.full(len(velocity), math.inf)
    for run in _runs(frequency_hz, velocity, rough):
        seen[run[1:]] = velocity[run[1:]]

    ceiling = math.inf
    for run in _runs(frequency_hz, velocity, reason == Reason.VALID):
        start, omega = run[0], 2 * math.pi * frequency_hz[run[0]]
        ceiling = float(np.fmin.reduce(known[:start], initial=ceiling))
        verdict = Reason.VALID
        if not confirmed[run].any():
            if omega / min(velocity[start], ceiling, seen[: start + 1].min()) > k_alias[start]:
                verdict = Reason.ALIASED
            elif frequency_hz[run[-1]] < _LEAST_RUN * frequency_hz[start]:
                verdict = Reason.UNCERTAIN
        for f in run:
            if not confirmed[f]:
                too_fast = verdict == Reason.VALID and velocity[f] > _MOST_RISE * ceiling
                reason[f] = Reason.HIGHER_MODE if too_fast else verdict
            if reason[f] == Reason.VALID:
                ceiling = min(ceiling, float(np.fmax(velocity[f], known[f])))


def _runs(frequency_hz: Floats, velocity: Floats, sound: Flags) -> list[list[int]]:
    """Sound picks, cut where they jump or where more than one in a row is missing."""
    runs: list[list[int]] = []
    for f in np.flatnonzero(sound).tolist():
        last = runs[-1][-1] if runs else -3
        if f - last <= 2:
            change = math.log(velocity[f] / velocity[last])
            fall = _STEEPEST_FALL * math.log(frequency_hz[f] / frequency_hz[last])
            if fall - _SCATTER <= change <= _SCATTER:
                runs[-1].append(f)
                continue
        runs.append([f])
    return runs
