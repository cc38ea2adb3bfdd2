"""What a method has picked at each frequency, and which of its picks are valid.

f-k cannot tell by itself which mode a peak belongs to, or whether it is an alias. The main fit can,
so a pick is valid where it lies within the method's own limits and agrees with that fit.
"""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import array_limits
from groundhum.processing.fk.grid import search_limits
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.curves import Dispersion, Reason
from groundhum.processing.results.fk import Histograms, Region, SlownessMap

# Fewer have no median deviation, and average no matrix.
_FEWEST_WINDOWS = 5
# Of k_min, the peak's full width. Nearer to the origin than this, a lone wave's beam has over 70%
# of its power at zero slowness too.
_LEAST_WAVENUMBER = 0.35
# A pick, good to 2%, agrees with the main fit within four standard deviations of their difference,
# up to about the 10% from which a velocity counts as wrong.
_PICK_STD, _AGREEMENT, _MOST_APART = 0.02, 4.0, 0.11


@dataclass(frozen=True)
class Picks:
    """The fields of `FkCurve`, and the evidence for each pick. Arrays are (frequency,).

    live         (frequency, station): the stations behind the pick.
    windows      how many windows, not overlapping, it rests on.
    significant  incoherent noise would not give it.
    """

    method: str
    component: str
    velocity_m_s: Floats
    velocity_mad_m_s: Floats
    backazimuth_deg: Floats
    semblance: Floats
    live: Flags
    windows: Floats
    significant: Flags
    histograms: Histograms | None = None
    region: Region | None = None
    slowness_map: SlownessMap | None = None
    ellipticity: Floats | None = None


def reasons(plan: Plan, picks: Picks, dispersion: Dispersion) -> Integers:
    """(frequency,) `Reason`s: the first of the method's limits that a pick is outside, or else what
    the main fit, `dispersion`, says of it."""
    k = 2 * math.pi * plan.frequency_hz / picks.velocity_m_s
    k_min, k_search = _live_limits(plan, picks.live)
    too_fast = np.isnan(k) & (picks.significant | np.isfinite(picks.semblance))
    outside = [
        (search_limits(plan) == 0, Reason.ALIASED),
        (picks.windows == 0, Reason.NO_DATA),
        (picks.windows < _FEWEST_WINDOWS, Reason.TOO_FEW_WINDOWS),
        (too_fast, Reason.BEYOND_RESOLUTION),
        (~picks.significant, Reason.LOW_COHERENCE),
        (k < _LEAST_WAVENUMBER * k_min, Reason.BEYOND_RESOLUTION),
        (k > k_search, Reason.ALIASED),
    ]
    failed, why = zip(*outside, strict=True)
    return np.select(failed, why, _against(picks, dispersion)).astype(np.int8)


def _against(picks: Picks, dispersion: Dispersion) -> Integers:
    """North and east mix both waves, so they may lie anywhere between the two."""
    curves = [dispersion.love if picks.component == "transverse" else dispersion.rayleigh]
    if picks.component in ("north", "east"):
        curves.append(dispersion.love)
    known = np.array([np.where(curve.valid, curve.value, np.nan) for curve in curves])
    std = np.hypot(_PICK_STD, [curve.std for curve in curves] / known)
    slack = 1 + np.minimum(_AGREEMENT * std, _MOST_APART)
    slowest, fastest = np.fmin.reduce(known / slack), np.fmax.reduce(known * slack)
    agrees = (slowest <= picks.velocity_m_s) & (picks.velocity_m_s <= fastest)
    return np.select(
        [agrees, *(~curve.valid for curve in curves)],
        [Reason.VALID, *(curve.reason for curve in curves)],
        Reason.METHODS_DISAGREE,
    )


def _live_limits(plan: Plan, live: Flags) -> Floats:
    """k_min and k_search, each (frequency,), of the stations that are left. A line has none."""
    sets, which = np.unique(live, axis=0, return_inverse=True)
    limits = np.tile([math.inf, 0.0], (len(sets), 1))
    for row, stations in zip(limits, sets, strict=True):
        positions = plan.geometry.positions_m[stations]
        if len(positions) and np.ptp(positions, axis=0).any():
            own = array_limits(Geometry(positions))
            if not own.collinear:
                row[:] = own.k_min, plan.settings.fk.max_wavenumber_rad_m or own.k_search
    return limits[which].T
