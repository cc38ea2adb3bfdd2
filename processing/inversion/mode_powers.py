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
from groundhum.processing.numerics.jit import kernel, span, unsigned
from groundhum.processing.numerics.lanes import LANES, load, store, total, whole, zeros

#: Modes of each wave that are modelled. A last slot holds body waves and leaking modes.
MODES = 6
SLOTS = MODES + 1
#: Room for the residuals of the powers' prior, in whole vectors.
STRAYS = whole(2 * SLOTS)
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

# The column of the normal equations that holds their right-hand side.
_TARGET = LANES - 1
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
        sizes[n] = motions, nodes, whole(size)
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
        power = 1e-300
        for m in range(SLOTS):
            power += shares[row, m]
        for m in range(SLOTS):
            shares[row, m] /= power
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
        power, first = tables.grids[t, 2 + motion], motion * SLOTS
        room = (power + 0.1) ** 2
        for m in range(MODES):
            share = shares[motions - 1 + motion, m]
            if share > _FAINT:
                waves[K, first + m] = math.sqrt(modes[motion, m, WAVENUMBER] ** 2 + nearness)
                waves[MEAN, first + m] = power * share
                waves[VARIANCE, first + m] = room * scatter * (share - 0.99 * _FAINT)
        share, middle = shares[motions - 1 + motion, MODES], modes[LEAKS, -1, WAVENUMBER] / _BODY
        square = (share * leaking**2 + body * middle**2) / (share + body)
        waves[K, first + MODES] = math.sqrt(square + nearness)
        waves[MEAN, first + MODES] = power * (share + body / 2)
        waves[VARIANCE, first + MODES] = room * (scatter * share + body**2)


@kernel
def scratch() -> tuple[Floats, Floats, Integers]:
    """What `fit_powers` writes in."""
    size = 2 * SLOTS
    return (
        np.zeros((size, COORDINATES), np.float32),
        np.zeros((2, size, LANES)),
        np.zeros((2, size), np.uint64),
    )


@kernel
def fit_powers(
    tables: Tables, t: int, waves: Floats, work: tuple[Floats, Floats, Integers], left: Floats
) -> tuple[float, float]:
    """The non-negative powers that fit table `t` best under their prior.

    Returns χ² with the prior's part, and ln det(1 + prior variance × information), the price of
    their freedom. `left` gets the residuals: the table's coordinates, then one for each slot.
    """
    vectors, equations, lists = work
    rows, nodes, size = tables.rows, tables.sizes[t, 1], tables.sizes[t, 2]
    per_knee, per_step, count = 1 / tables.grids[t, 0], 1 / tables.grids[t, 1], 0
    store(left, (size,), zeros())
    for slot in span(0, 2 * SLOTS):
        waves[POWER, slot] = 0.0
        if waves[VARIANCE, slot] <= 0:
            continue
        at = math.log(1 + waves[K, slot] * per_knee) * per_step
        if not at < nodes - 3:
            # Too short to be told from incoherent noise.
            continue
        x, row = at - int(at), 1 + (slot >= SLOTS) * nodes + int(at)
        # Catmull-Rom weights.
        w0, w3 = -x * (x - 1) * (x - 1) / 2, x * x * (x - 1) / 2
        w2 = x - 2 * w3 + w0
        product, precision = zeros(), 1 / waves[VARIANCE, slot]
        for i in range(0, size, LANES):
            value = w0 * load(rows, (t, row, i)) + (1 - w0 - w2 - w3) * load(rows, (t, row + 1, i))
            value += w2 * load(rows, (t, row + 2, i)) + w3 * load(rows, (t, row + 3, i))
            store(vectors, (count, i), value)
            product += value * load(rows, (t, 0, i))
        equations[0, count, _TARGET] = total(product) + waves[MEAN, slot] * precision
        for other in span(0, count + 1):
            product = zeros()
            for i in range(0, size, LANES):
                product += load(vectors, (count, i)) * load(vectors, (other, i))
            equations[0, count, other] = equations[0, other, count] = total(product)
        equations[0, count, count] = equations[0, count, count] * (1 + 1e-6) + precision
        lists[0, count], lists[1, count] = slot, count
        count += 1

    freedom, active = 1.0, count
    while active:
        determinant, kept = _eliminate(equations, lists[1], active), 0
        if active == count:
            freedom = determinant
        for a in span(0, active):
            lists[1, kept] = lists[1, a]
            kept += equations[1, lists[1, a], _TARGET] >= 0
        if kept == active:
            break
        active = kept

    for a in span(0, active):
        waves[POWER, lists[0, lists[1, a]]] = equations[1, lists[1, a], _TARGET]
    squares, strays = zeros(), 0.0
    for i in range(0, size, LANES):
        value = load(rows, (t, 0, i))
        for a in span(0, active):
            value -= equations[1, lists[1, a], _TARGET] * load(vectors, (lists[1, a], i))
        store(left, (i,), value)
        squares += value * value
    for a in span(0, count):
        slot = lists[0, a]
        strayed = (waves[MEAN, slot] - waves[POWER, slot]) / math.sqrt(waves[VARIANCE, slot])
        left[unsigned(size) + slot] = strayed
        strays, freedom = strays + strayed * strayed, freedom * waves[VARIANCE, slot]
    return total(squares) + strays, math.log(freedom)


@kernel
def _eliminate(equations: Floats, unknowns: Integers, count: int) -> float:
    """Gauss-Jordan on the first `count` `unknowns` of `equations[0]`, with the others at zero.

    Returns the determinant. The solution is in `equations[1]`, in place of the right-hand side.
    """
    determinant = 1.0
    for a in span(0, count):
        store(equations, (1, unknowns[a], 0), load(equations, (0, unknowns[a], 0)))
    for a in span(0, count):
        own = unknowns[a]
        pivot = max(equations[1, own, own], 1e-9)
        row, determinant = load(equations, (1, own, 0)) * (1 / pivot), determinant * pivot
        for b in span(0, count):
            other = (1, unknowns[b], 0)
            store(equations, other, load(equations, other) - equations[1, unknowns[b], own] * row)
        store(equations, (1, own, 0), row)
    return determinant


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
