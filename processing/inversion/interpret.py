"""The ground behind the measurements of one or several set-ups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundhum.config.sections.inversion import InversionSettings
from groundhum.processing.array.limits import Limits
from groundhum.processing.dispersion.pair_fit import Measurement
from groundhum.processing.dispersion.templates import Templates
from groundhum.processing.inversion.basins import Sketch
from groundhum.processing.inversion.coherency_misfit import BAND_STEP, CoherencyMisfit
from groundhum.processing.inversion.ensemble import Problem, explore, sample
from groundhum.processing.inversion.prior import padded, unpadded
from groundhum.processing.inversion.sparse_setups import joined, to_join
from groundhum.processing.results.curves import Ground

# Enough to tell odds of 10 to 1, and steps for each chain to leave its start behind.
_MEMBERS, _STEPS = 20, 60
_KEPT_BASINS, _DRAFTS = 4, 2
# Models to try where no Love wave rules out the grounds that number the Rayleigh modes otherwise.
_LONGER = 24_000
# Bands within half an octave, about three, share most of their departure from any layered model.
_SOFTENING = 3.0
# A guess rests on waves with this share of their channels' power, known this well in ln k.
_STRONG, _KNOWN = 0.2, 0.2
_FEWEST_WAVES = 3
#: Layers over the half-space.
LAYER_COUNTS = range(1, 9)


def interpret(
    measurements: Sequence[Measurement], settings: InversionSettings, previous: Ground | None = None
) -> Ground | None:
    """A small ensemble, enough to name the modes. None where hardly any wave was measured."""
    if to_join(measurements):
        # Each ground weighs the set-ups' directions better, and so gives a better ground.
        for _ in range(1 if previous else _DRAFTS):
            previous = _ground(joined(measurements, previous), settings, previous, True)
    return _ground(joined(measurements, previous), settings, previous, False)


def _ground(
    measurements: Sequence[Measurement],
    settings: InversionSettings,
    previous: Ground | None,
    is_draft: bool,
) -> Ground | None:
    problem = coherency_problem(measurements)
    if problem is None:
        return None
    known = unpadded(previous.basins) if previous else ()
    has_horizontals = any(any(each.templates[1]) for each in measurements)
    if has_horizontals:
        # Two waves that agree on a ground are unlikely to share its error.
        problem = replace(problem, softening=problem.softening / 2)
    found = explore(
        problem, LAYER_COUNTS, settings.seed, known, _LONGER * (not has_horizontals), is_draft
    )
    members = sample(found, _MEMBERS, _STEPS, 1, settings.seed).points
    heaviest = np.argsort(-found.weights)[:_KEPT_BASINS]
    return Ground(members, padded([found.basins[n].point for n in heaviest]), found.strain)


def coherency_problem(measurements: Sequence[Measurement]) -> Problem | None:
    tables = [
        table
        for each in measurements
        for group in each.templates
        for table in _thinned(group, each.limits)
    ]
    if not tables or len((sketch := _sketch(measurements)).wavelength_m) < _FEWEST_WAVES:
        return None
    prior = sketch.prior(max(each.limits.aperture_m for each in measurements))
    return Problem(prior, CoherencyMisfit(tables), sketch, _SOFTENING)


def _thinned(tables: Sequence[Templates | None], limits: Limits) -> list[Templates]:
    """The first of each step in frequency with a wave that the array resolves."""
    steps: dict[int, Templates] = {}
    for table in filter(None, tables):
        if limits.repeating_m < 2 * np.pi / table.shifted[:, 1].max() < limits.longest_m:
            steps.setdefault(int(np.log(table.frequency_hz) // BAND_STEP), table)
    return list(steps.values())


def _sketch(measurements: Sequence[Measurement]) -> Sketch:
    lengths, speeds = [], []
    for each in measurements:
        waves = each.wavefield.waves
        assert waves is not None
        wavelength_m = waves.velocity_m_s / each.frequency_hz[:, None, None]
        fitted = np.array([[table is not None for table in group] for group in each.templates])
        good = (waves.share > _STRONG) & (waves.std_m_s < _KNOWN * waves.velocity_m_s)
        good &= fitted.T[:, [0, 1, 1], None] & (wavelength_m < each.limits.longest_m)
        lengths.append(wavelength_m[good])
        speeds.append(waves.velocity_m_s[good])
    return Sketch(np.concatenate(lengths).astype(float), np.concatenate(speeds).astype(float))
