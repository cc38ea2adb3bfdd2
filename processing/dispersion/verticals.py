"""The pair fit's first half: Rayleigh waves on the verticals, where no Love wave disturbs them."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.dispersion import bands
from groundhum.processing.dispersion.branches import Guess
from groundhum.processing.dispersion.channels import Channels, Evidence
from groundhum.processing.dispersion.points import Point
from groundhum.processing.numerics.arrays import Flags, Integers
from groundhum.processing.results.findings import Quality
from groundhum.processing.spectra.cross import Coherency, CrossSums

# A band 40 dB below one within 20% of its frequency holds what the taper leaks from there.
_LEAKAGE, _LEAKAGE_REACH = 1e-4, 1.2


@dataclass(frozen=True)
class Verticals:
    """`tones` and `weak` are (frequency, group): machines' bands, and those of mere leakage."""

    channels: Channels
    horizontals: Channels
    limits: Limits
    tones: Flags
    weak: Flags
    evidence: Evidence
    guesses: list[Guess]
    points: list[Point | None]


def fit_verticals(
    plan: Plan,
    whole: Coherency,
    parts: list[CrossSums],
    quality: Quality,
    tones: Flags,
) -> Verticals:
    """`whole` is the coherency of all `parts`."""
    channels, horizontals = (Channels(plan, whole, parts, h) for h in (False, True))
    measured = channels.measured | horizontals.measured
    limits = _limits(plan, measured)
    weak = _leaked(quality, measured.sum(axis=0) > 0)
    evidence = channels.search(tones[:, 0], weak[:, 0], None)
    guesses = bands.guesses(plan, evidence.tracked)
    wanted = channels.worth_fitting(evidence, limits)
    points = [channels.measure(f, guess) if wanted[f] else None for f, guess in enumerate(guesses)]
    return Verticals(channels, horizontals, limits, tones, weak, evidence, guesses, points)


def _limits(plan: Plan, measured: Flags) -> Limits:
    """Of the stations that have data in most bands that have any."""
    counts: Integers = measured.sum(axis=0)
    working = counts > counts.max() / 2
    if working.sum() < MIN_ARRAY_STATIONS:
        return Limits.of(plan.geometry)
    return Limits.of(Geometry(plan.geometry.positions_m[working]))


def _leaked(quality: Quality, used: Flags) -> Flags:
    """(frequency, group)."""
    log_power = np.log(quality.power_density[used])
    counted = np.isfinite(log_power)
    mean = np.where(counted, log_power, 0).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    power = np.where(counted.any(axis=0), np.exp(mean), 0)
    log_step = np.log(quality.frequency_hz[1] / quality.frequency_hz[0])
    reach = max(round(np.log(_LEAKAGE_REACH) / log_step), 1)
    groups = power[0], (power[1] + power[2]) / 2
    return np.column_stack([p < _LEAKAGE * bands.around(p, reach, 0).max(axis=1) for p in groups])
