"""The power of each mode: what the ground and the sources lead one to expect, and what fits.

Point forces spread evenly from a distance r₀ to `_FARTHEST` r₀ give a mode with wavenumber k,
attenuation α and compliance residue R a power in proportion to k R² ∫ exp(−2αr) dr. Real sources
are neither even nor alike, so that is only the mean of a prior, and the powers are fitted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groundhum.processing.dispersion.templates import COORDINATES, Templates
from groundhum.processing.forward.roots import ATTENUATION, RADIAL_RESIDUE, RESIDUE, WAVENUMBER
from groundhum.processing.forward.waves import LEAKS, waves_of_each
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.jit import kernel, span

#: Modes of each wave that are modelled. A last slot holds body waves and leaking modes.
MODES = 6
SLOTS = MODES + 1
#: Room for the residuals of the powers' prior, in whole vectors.
STRAYS = 16
#: What is unknown of the sources:
#:   DISTANCE   r₀ in m
#:   LATERAL    the power of their horizontal force over that of the vertical
#:   OVERTONES  a factor on every higher mode, as of sources at depth
#:   SCATTER    a mode's share s strays from the model's by this times √s
#:   NEARNESS   κ in rad/m. The field of near sources varies in strength across the array, so that
#:              k is measured as √(k² + κ²).
DISTANCE, LATERAL, OVERTONES, SCATTER, NEARNESS = range(5)
#: Rows of a set of waves, (row, 2 SLOTS): radial or vertical slots first, then transverse ones.
#: A wave is absent where its prior has no variance. POWER is the result.
K, MEAN, VARIANCE, POWER = range(4)

_FARTHEST = 8.0
# A formula this rough never gives the shares better than this.
_LEAST_SCATTER = 0.1
# A mode with less of its wave's power than this is left out.
_FAINT = 0.005
# Body waves from other sources hold a few percent of the power. Their apparent velocity lies
# between the half-space's Vs and Vp, at this multiple of the former.
_BODY_SHARE, _BODY = 0.03, 1.4


class Tables(NamedTuple):
    """`Templates` packed for kernels. `rows` is (table, row, COORDINATES): d, then each motion's φ.

    `sizes` (table, 3) counts motions, nodes and coordinates; `grids` (table, 4) holds the knee, the
    step and the two motions' shares.
    """

    rows: Floats
    sizes: Integers
    grids: Floats


def pack(tables: Sequence[Templates]) -> Tables:
    longest = max((table.waves[..., 0].size for table in tables), default=0)
    rows = np.zeros((len(tables), 1 + longest, COORDINATES), dtype=np.float32)
    sizes, grids = np.zeros((len(tables), 3), dtype=np.int64), np.zeros((len(tables), 4))
    for n, table in enumerate(tables):
        motions, nodes, size = table.waves.shape
        rows[n, 0, :size] = table.data
        rows[n, 1 : 1 + motions * nodes, :size] = table.waves.reshape(-1, size)
        # Whole vectors, since a loop's remainder would cost more than the rest of it.
        sizes[n] = motions, nodes, -(-size // 16) * 16
        grids[n, : 2 + motions] = table.knee, table.step, *table.shares
    return Tables(rows, sizes, grids)


@kernel
def expected_shares(modes: Floats, sources: Floats, shares: Floats) -> float:
    """Fill `shares`, (vertical, radial and transverse; SLOTS), each row summing to 1 or all zero.

    `modes` is one frequency of `waves_of_each`. Returns the RMS wavenumber of the leaking waves.
    """
    least_psv = least_sh = np.inf
    for m in range(MODES):
        least_psv = min(least_psv, modes[LEAKS, m, ATTENUATION])
        if modes[0, m, WAVENUMBER] > 0:
            least_psv = min(least_psv, modes[0, m, ATTENUATION])
        if modes[1, m, WAVENUMBER] > 0:
            least_sh = min(least_sh, modes[1, m, ATTENUATION])
    shares[0, MODES] = shares[1, MODES] = shares[2, MODES] = 0.0
    squares = 0.0
    for wave in range(3):
        least = least_sh if wave == 1 else least_psv
        for m in range(MODES):
            weight, own, wavenumber = 0.0, modes[wave, m, RESIDUE], modes[wave, m, WAVENUMBER]
            if wavenumber > 0:
                loss = 2 * sources[DISTANCE] * modes[wave, m, ATTENUATION]
                weight = math.exp(2 * sources[DISTANCE] * least - loss) / (loss + 1 / _FARTHEST)
                weight *= wavenumber * (sources[OVERTONES] if m or wave == LEAKS else 1.0)
            if wave == 1:
                shares[2, m] = weight * own * own
                continue
            radial = modes[wave, m, RADIAL_RESIDUE]
            weight *= own + sources[LATERAL] * radial
            if wave == 0:
                shares[0, m], shares[1, m] = weight * own, weight * radial
            else:
                shares[0, MODES] += weight * own
                shares[1, MODES] += weight * radial
                squares += weight * own * wavenumber**2
    leaking = math.sqrt(squares / (shares[0, MODES] + 1e-300))
    for row in range(3):
        total = 1e-300
        for m in range(SLOTS):
            total += shares[row, m]
        for m in range(SLOTS):
            shares[row, m] /= total
    return leaking


def ensemble_waves(models: Floats, omega: Floats, sources: Floats) -> tuple[Floats, Floats, Floats]:
    """`waves_of_each`; then, as (frequency, model, …), what `expected_shares` fills and returns."""
    modes = waves_of_each(models, omega, MODES, 2, True)
    shares = np.empty((omega.size, len(models), 3, SLOTS))
    leaking = np.empty(shares.shape[:2])
    for f, m in np.ndindex(leaking.shape):
        leaking[f, m] = expected_shares(modes[m, f], sources[m], shares[f, m])
    return modes, shares, leaking


@kernel
def expected_waves(
    modes: Floats,
    shares: Floats,
    leaking: float,
    tables: Tables,
    t: int,
    waves: Floats,
    sources: Floats,
) -> None:
    """Fill `waves` with the prior for table `t`, from what `expected_shares` gave."""
    motions, nearness = tables.sizes[t, 0], sources[NEARNESS] ** 2
    # Sources that hardly excite the higher modes send no body waves either.
    body = _BODY_SHARE * min(2 * sources[OVERTONES], 1.0)
    scatter = sources[SCATTER] ** 2 + _LEAST_SCATTER**2
    for slot in range(2 * SLOTS):
        waves[VARIANCE, slot] = 0.0
    for motion in range(motions):
        total, first = tables.grids[t, 2 + motion], motion * SLOTS
        room = (total + 0.1) ** 2
        for m in range(MODES):
            share = shares[motions - 1 + motion, m]
            if share > _FAINT:
                waves[K, first + m] = math.sqrt(modes[motion, m, WAVENUMBER] ** 2 + nearness)
                waves[MEAN, first + m] = total * share
                waves[VARIANCE, first + m] = room * scatter * (share - 0.99 * _FAINT)
        share, middle = shares[motions - 1 + motion, MODES], modes[LEAKS, -1, WAVENUMBER] / _BODY
        square = (share * leaking**2 + body * middle**2) / (share + body)
        waves[K, first + MODES] = math.sqrt(square + nearness)
        waves[MEAN, first + MODES] = total * (share + body / 2)
        waves[VARIANCE, first + MODES] = room * (scatter * share + body**2)


@kernel
def scratch() -> tuple[Floats, Floats, Integers]:
    """What `fit_powers` writes in."""
    size = 2 * SLOTS
    return (
        np.zeros((size, COORDINATES), np.float32),
        np.zeros((2 * size + 2, size)),
        np.zeros((2, size), np.int64),
    )


@kernel
def fit_powers(
    tables: Tables, t: int, waves: Floats, work: tuple[Floats, Floats, Integers], left: Floats
) -> tuple[float, float]:
    """The non-negative powers that fit table `t` best under their prior.

    Returns χ² with the prior's part, and ln det(1 + prior variance × information), the price of
    their freedom. `left` gets the residuals: the table's coordinates, then one for each slot.
    """
    vectors, matrix, lists = work
    rows, nodes, size = tables.rows, tables.sizes[t, 1], tables.sizes[t, 2]
    count, factor, target, power = 0, 2 * SLOTS, 4 * SLOTS, 4 * SLOTS + 1
    for slot in range(2 * SLOTS):
        waves[POWER, slot], left[size + slot] = 0.0, 0.0
        if waves[VARIANCE, slot] <= 0:
            continue
        at = math.log1p(waves[K, slot] / tables.grids[t, 0]) / tables.grids[t, 1]
        if not at < nodes - 3:
            # Too short to be told from incoherent noise.
            continue
        x = np.float32(at - int(at))
        row, half = 1 + slot // SLOTS * nodes + int(at), np.float32(0.5)
        # Catmull-Rom weights.
        w0, w3 = -half * x * (x - np.float32(1)) ** 2, half * x * x * (x - np.float32(1))
        w2 = x - np.float32(2) * w3 + w0
        w1 = np.float32(1) - w0 - w2 - w3
        product = np.float32(0)
        for i in span(0, size):
            value = w0 * rows[t, row, i] + w1 * rows[t, row + 1, i]
            value += w2 * rows[t, row + 2, i] + w3 * rows[t, row + 3, i]
            vectors[count, i] = value
            product += value * rows[t, 0, i]
        for other in range(count + 1):
            overlap = np.float32(0)
            for i in span(0, size):
                overlap += vectors[count, i] * vectors[other, i]
            matrix[count, other] = overlap
        matrix[count, count] = matrix[count, count] * (1 + 1e-6) + 1 / waves[VARIANCE, slot]
        matrix[target, count] = product + waves[MEAN, slot] / waves[VARIANCE, slot]
        lists[0, count], lists[1, count] = slot, count
        count += 1

    freedom, active = 1.0, count
    while active:
        # Cholesky, with the inverse of each pivot on the diagonal.
        for a in range(active):
            for b in range(a + 1):
                entry = matrix[lists[1, a], lists[1, b]]
                for c in range(b):
                    entry -= matrix[factor + a, c] * matrix[factor + b, c]
                if b < a:
                    matrix[factor + a, b] = entry * matrix[factor + b, b]
                else:
                    entry = max(entry, 1e-9)
                    matrix[factor + a, a] = 1 / math.sqrt(entry)
                    if active == count:
                        freedom *= entry * waves[VARIANCE, lists[0, a]]
            entry = matrix[target, lists[1, a]]
            for c in range(a):
                entry -= matrix[factor + a, c] * matrix[power, c]
            matrix[power, a] = entry * matrix[factor + a, a]
        for a in range(active - 1, -1, -1):
            entry = matrix[power, a]
            for c in range(a + 1, active):
                entry -= matrix[factor + c, a] * matrix[power, c]
            matrix[power, a] = entry * matrix[factor + a, a]
        kept = 0
        for a in range(active):
            if matrix[power, a] >= 0:
                lists[1, kept] = lists[1, a]
                kept += 1
        if kept == active:
            break
        active = kept

    for i in span(0, size):
        left[i] = rows[t, 0, i]
    for a in range(active):
        which, amount = lists[1, a], np.float32(matrix[power, a])
        waves[POWER, lists[0, which]] = amount
        for i in span(0, size):
            left[i] -= amount * vectors[which, i]
    for a in range(count):
        slot = lists[0, a]
        strayed = waves[MEAN, slot] - waves[POWER, slot]
        left[size + slot] = strayed / math.sqrt(waves[VARIANCE, slot])
    squares = np.float32(0)
    for i in span(0, size + STRAYS):
        squares += left[i] * left[i]
    return float(squares), math.log(freedom)


@kernel
def fit_each(
    modes: Floats, sources: Floats, frequency: Integers, tables: Tables
) -> tuple[Floats, Floats, Floats, Floats]:
    """`fit_powers` of each model's `modes` to each table, which is at that `frequency` of theirs.

    Returns χ² (model, table), the price (model,), the residuals, and the waves (model, table, …).
    """
    count, length = len(modes), 0
    for t in range(len(frequency)):
        length += tables.sizes[t, 2] + STRAYS
    squares, prices = np.zeros((count, len(frequency))), np.zeros(count)
    residuals = np.zeros((count, length), np.float32)
    waves = np.zeros((count, len(frequency), 4, 2 * SLOTS))
    work, shares, leaking = scratch(), np.zeros((3, SLOTS)), 0.0
    for m in range(count):
        at = 0
        for t in range(len(frequency)):
            f = frequency[t]
            if t == 0 or f != frequency[t - 1]:
                leaking = expected_shares(modes[m, f], sources[m], shares)
            expected_waves(modes[m, f], shares, leaking, tables, t, waves[m, t], sources[m])
            squares[m, t], price = fit_powers(tables, t, waves[m, t], work, residuals[m, at:])
            prices[m] += price
            at += tables.sizes[t, 2] + STRAYS
    return squares, prices, residuals, waves
