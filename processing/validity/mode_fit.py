"""One mode's wavenumber at one frequency, measured with the other modes allowed for.

Each model of the ensemble says where its modes lie and how strong they should be. One of them is
set free, in wavenumber and power, and slides to the nearest least of χ². Its value is then the
data's: the model has only named it, and taken out the pull of the modes that it blends with.
"""

import math

import numpy as np

from groundhum.processing.dispersion.templates import COORDINATES
from groundhum.processing.forward.roots import WAVENUMBER
from groundhum.processing.inversion.mode_powers import (
    MEAN,
    MODES,
    NEARNESS,
    POWER,
    SLOTS,
    STRAYS,
    VARIANCE,
    K,
    Tables,
    expected_shares,
    expected_waves,
    fit_powers,
    scratch,
)
from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.numerics.jit import kernel

#: What `measure_mode` gives for each model: ln k and its standard deviation, the rise of χ²
#: without the wave, how far ln k has been corrected for blends and near sources, and the mode's
#: share of the power of its motion and of its blend.
LOG_K, STD, GAIN, CORRECTION, SHARE, OF_BLEND = range(6)

# In ln k: the first step, which doubles, and how far the mode may slide.
_FIRST_STEP, _REACH = 0.01, 0.35
# The variance of a power that is free: as large as all the power there is.
_FREE = 1.0
# Modes within half a cycle across the array are one wave to it. They slide together, with their
# shares held to the model's.
_RESOLVED_PHASE = math.pi
# Leaking waves are among them where they should hold more than stray body waves do.
_NOTABLE = 0.03


@kernel
def _misfit(
    tables: Tables,
    expected: Floats,
    moving: Flags,
    shift: float,
    waves: Floats,
    work: tuple[Floats, Floats, Integers],
    left: Floats,
) -> float:
    """Of all tables, with the `moving` slots shifted in ln k, or left out if `shift` is NaN."""
    total, factor = 0.0, math.exp(shift)
    for t in range(len(waves)):
        for slot in range(2 * SLOTS):
            for row in (K, MEAN, VARIANCE):
                waves[t, row, slot] = expected[t, row, slot]
            if moving[slot]:
                waves[t, K, slot] *= factor
                waves[t, VARIANCE, slot] *= not math.isnan(shift)
        total += fit_powers(tables, t, waves[t], work, left)[0]
    return total


@kernel
def _mean_rise(below: float, above: float) -> float:
    """That which gives the mean of the two sides' standard deviations."""
    return 4 / (max(below, 1e-4) ** -0.5 + max(above, 1e-4) ** -0.5) ** 2


@kernel
def measure_mode(
    tables: Tables,
    modes: Floats,
    sources: Floats,
    wave: int,
    number: int,
    aperture_m: float,
) -> Floats:
    """(model, 6), NaN for a model without that mode. All `tables` are of one frequency.

    `modes` is (model, wave, mode, property) there.
    """
    found = np.full((len(modes), 6), np.nan)
    shares, moving = np.empty((3, SLOTS)), np.zeros(2 * SLOTS, np.bool_)
    expected = np.zeros((len(tables.rows), 4, 2 * SLOTS))
    waves, work, left = expected.copy(), scratch(), np.zeros(COORDINATES + STRAYS, np.float32)
    first = wave * SLOTS
    for m in range(len(modes)):
        start = modes[m, wave, number, WAVENUMBER]
        nearness = sources[m, NEARNESS] ** 2
        if start <= 0:
            continue
        leaking = expected_shares(modes[m], sources[m], shares)
        for other in range(MODES):
            apart = abs(modes[m, wave, other, WAVENUMBER] - start)
            moving[first + other] = apart < min(_RESOLVED_PHASE / aperture_m, start)
        is_near = abs(leaking - start) < min(_RESOLVED_PHASE / aperture_m, start)
        moving[first + MODES] = is_near and shares[2 * wave, MODES] > _NOTABLE
        for t in range(len(waves)):
            expected_waves(modes[m], shares, leaking, tables, t, expected[t], sources[m])
            if wave < tables.sizes[t, 0]:
                expected[t, K, first + number] = math.sqrt(start**2 + nearness)
                if moving.sum() == 1 or expected[t, VARIANCE, first + number] == 0:
                    expected[t, MEAN, first + number] = 0.0
                    expected[t, VARIANCE, first + number] = _FREE if moving.sum() == 1 else 0.0

        a, b, c = -_FIRST_STEP, 0.0, _FIRST_STEP
        at_a = _misfit(tables, expected, moving, a, waves, work, left)
        at_b = _misfit(tables, expected, moving, b, waves, work, left)
        at_c = _misfit(tables, expected, moving, c, waves, work, left)
        if at_a < at_c:
            a, at_a, c, at_c = c, at_c, a, at_a
        while at_c < at_b and abs(c) < _REACH:
            a, at_a, b, at_b = b, at_b, c, at_c
            c = b + math.copysign(min(1.5 * abs(b - a), 4 * _FIRST_STEP), b - a)
            at_c = _misfit(tables, expected, moving, c, waves, work, left)
        best = b
        if at_c > at_b:
            slope = (at_b - at_a) / (b - a)
            best = (a + b) / 2 - slope * (c - a) / (2 * ((at_c - at_b) / (c - b) - slope))
        least = _misfit(tables, expected, moving, best, waves, work, left)
        own, whole, blend, squares = 0.0, 1e-9, 1e-9, 1e-9 * start**2
        for t in range(len(waves)):
            own += waves[t, POWER, first + number]
            for slot in range(first, first + SLOTS):
                whole += waves[t, POWER, slot]
                blend += moving[slot] * waves[t, POWER, slot]
                squares += moving[slot] * waves[t, POWER, slot] * waves[t, K, slot] ** 2
        # Where χ² has risen by about 4, to either side.
        reach = std = 2 * _FIRST_STEP
        for _ in range(2):
            below = _misfit(tables, expected, moving, best - reach, waves, work, left)
            above = _misfit(tables, expected, moving, best + reach, waves, work, left)
            std = reach / math.sqrt(max(_mean_rise(below - least, above - least), 1e-2))
            reach = min(max(2 * std, _FIRST_STEP / 2), _REACH / 2)
        found[m, GAIN] = _misfit(tables, expected, moving, np.nan, waves, work, left) - least
        measured = (start**2 + nearness) * math.exp(2 * best)
        true = max(measured - nearness, measured / 4)
        found[m, LOG_K], found[m, STD] = math.log(true) / 2, std * measured / true
        found[m, SHARE] = own / whole
        found[m, OF_BLEND] = own / blend
        found[m, CORRECTION] = math.log(true * blend / squares) / 2
    return found
