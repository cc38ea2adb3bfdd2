"""Velocity and direction from the histograms of single windows' peaks."""

import math
from typing import NamedTuple

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import array_limits
from groundhum.processing.fk.grid import search_limits
from groundhum.processing.fk.picks import Picks
from groundhum.processing.fk.sums import BACKAZIMUTH_DEG, SERIES, FkSums, velocity_axis
from groundhum.processing.numerics.arrays import Flags, Floats
from groundhum.processing.results.fk import Histograms

# A mode reaches as far as interfering waves move a peak: a share of its width or its wavenumber.
_MODE_SHARE_OF_K_MIN = 0.4
_MODE_SHARE_OF_K = 0.15
# With three or four stations one peak fills the search, and a mode so wide would prove nothing.
_MODE_SHARE_OF_SEARCH = 0.15
# In nats: noise gives such a mode less than once in a thousand.
_LEAST_SURPRISE = 7.0
_DIRECTION_SMOOTHING_DEG = 7.5
_DEVIATIONS = np.geomspace(1e-3, 100, 100)


class _Modes(NamedTuple):
    """(frequency,) each. Without picks the first three are NaN."""

    median: Floats
    centre: Floats
    deviation: Floats
    share: Floats
    chance: Floats


def window_picks(plan: Plan, sums: FkSums, series: int, live: Flags) -> Picks:
    """One of `SERIES`. The velocity is the median of the histogram's main mode."""
    method, component = SERIES[series]
    counts = sums.velocity[series]
    picks = counts.sum(axis=1, dtype=np.float64)
    nodes, omega = velocity_axis(plan), 2 * math.pi * plan.frequency_hz
    width = _MODE_SHARE_OF_K_MIN * array_limits(plan.geometry).k_min / omega
    modes = _main_modes(nodes, counts, width, search_limits(plan) / omega)
    median, centre, deviation, share, chance = modes
    # The last node stands for everything faster, down to zero slowness.
    moving = centre < nodes[-2]

    velocity = np.where(moving, centre, np.nan)
    return Picks(
        method,
        component,
        velocity,
        np.where(moving, deviation, np.nan),
        np.where(moving, _main_direction(sums.backazimuth[series]), np.nan),
        sums.semblance[series] / np.where(picks > 0, picks, np.nan),
        live,
        picks,
        significant=picks * _surprise(share, chance) > _LEAST_SURPRISE,
        histograms=Histograms(
            counts,
            sums.backazimuth[series],
            np.rint(picks).astype(np.int64),
            np.where(median < nodes[-2], median, np.nan),
        ),
    )


def _main_modes(nodes: Floats, counts: Floats, width: Floats, limit: Floats) -> _Modes:
    """At each frequency, the range of slowness that holds most picks beyond those of noise.

    Noise spreads its picks evenly over the searched disc, whose radius in s/m is `limit`.
    """
    half_step = math.sqrt(nodes[1] / nodes[0])
    edges = 1 / np.append(nodes / half_step, nodes[-1] * half_step)[::-1]
    below = np.cumsum(np.pad(counts[:, ::-1], ((0, 0), (1, 0))), axis=1, dtype=np.float64)
    total = below[:, -1:].copy()
    empty = total == 0
    below /= np.where(empty, 1, total)
    width, limit = width[:, None], np.where(empty, 1, limit[:, None])

    def span(slowness: Floats) -> tuple[Floats, Floats]:
        widest = np.minimum(width, _MODE_SHARE_OF_SEARCH * limit)
        reach = np.maximum(widest, _MODE_SHARE_OF_K * slowness)
        return slowness - reach, slowness + reach

    def share_below(slowness: Floats) -> Floats:
        return _at(below, np.interp(slowness, edges, np.arange(len(edges))))

    def held(low: Floats, high: Floats) -> Floats:
        return share_below(high) - share_below(low)

    def by_chance(low: Floats, high: Floats) -> Floats:
        return (np.minimum(high, limit) ** 2 - np.clip(low, 0, limit) ** 2) / limit**2

    def reaching(share: Floats | float) -> Floats:
        return np.interp(_place(below, share), np.arange(len(edges)), edges)

    trials = span(1 / nodes)
    surplus = np.where(counts > 0, held(*trials) - by_chance(*trials), -np.inf)
    centre = 1 / nodes[surplus.argmax(axis=1, keepdims=True)]
    for _ in range(3):
        low, high = span(centre)
        centre = reaching(share_below(low) + held(low, high) / 2)
    bounds = span(centre)
    share = held(*bounds)
    offsets = _DEVIATIONS / centre
    within = held(1 / (1 / centre + offsets), 1 / np.maximum(1 / centre - offsets, 1e-9))
    values = 1 / reaching(0.5), 1 / centre, _at(offsets, _place(within, 0.5))
    columns = [np.where(empty, np.nan, value) for value in values]
    return _Modes(*np.hstack([*columns, share, np.where(empty, 1, by_chance(*bounds))]).T)


def _at(rows: Floats, place: Floats) -> Floats:
    """Each row, interpolated at its own fractional indices."""
    before = np.minimum(place.astype(np.int64), rows.shape[1] - 2)
    low, high = (np.take_along_axis(rows, index, axis=1) for index in (before, before + 1))
    return low + (place - before) * (high - low)


def _place(rows: Floats, level: Floats | float) -> Floats:
    """(row, 1): the fractional index at which each rising row leaves `level` behind."""
    before = np.clip((rows <= level).sum(axis=1, keepdims=True) - 1, 0, rows.shape[1] - 2)
    low, high = (np.take_along_axis(rows, index, axis=1) for index in (before, before + 1))
    part = np.where(high > low, (level - low) / np.where(high > low, high - low, 1), level >= high)
    return before + np.clip(part, 0, 1)


def _surprise(share: Floats, chance: Floats) -> Floats:
    """Chernoff's exponent for one pick: n picks exceed `share` by chance under exp(−n · this)."""
    chance = np.clip(chance, 1e-6, 1 - 1e-6)
    share = np.clip(share, chance, 1 - 1e-9)
    return share * np.log(share / chance) + (1 - share) * np.log((1 - share) / (1 - chance))


def _main_direction(counts: Floats) -> Floats:
    """(frequency,): the mean back-azimuth of the picks around the commonest one."""
    apart = (BACKAZIMUTH_DEG[:, None] - BACKAZIMUTH_DEG + 180) % 360 - 180
    commonest = (counts @ np.exp(-0.5 * (apart / _DIRECTION_SMOOTHING_DEG) ** 2)).argmax(axis=1)
    offsets = apart.T[commonest]
    near = counts * (np.abs(offsets) <= 2 * _DIRECTION_SMOOTHING_DEG)
    weight = np.where(near.any(axis=1), near.sum(axis=1), np.nan)
    return (BACKAZIMUTH_DEG[commonest] + (near * offsets).sum(axis=1) / weight) % 360
