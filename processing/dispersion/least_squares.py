"""Non-negative least squares on normal equations, by the active set of Lawson and Hanson (1974).

The problem is to minimise x'Hx − 2b'x. `order[:count]` lists the unknowns that are not held at
zero, and `factor` is the Cholesky factor of their part of H, which is kept from step to step.
"""

import numpy as np

from groundhum.processing.arrays import Floats, Integers
from groundhum.processing.jit import kernel


@kernel
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@kernel
def _solve_active(
    hessian: Floats, b: Floats, order: Integers, count: int, known: int, factor: Floats, z: Floats
) -> None:
    """The unconstrained solution `z` of the active unknowns. `known` rows of `factor` hold."""
    for i in range(known, count):
        row, source = factor[i], hessian[order[i]]
        for j in range(i):
            row[j] = (source[order[j]] - _dot(row, factor[j], j)) / factor[j, j]
        diagonal = source[order[i]]
        row[i] = np.sqrt(max(diagonal - _dot(row, row, i), 1e-7 * diagonal, 1e-30))
    for i in range(count):
        z[i] = (b[order[i]] - _dot(factor[i], z, i)) / factor[i, i]
    for i in range(count - 1, -1, -1):
        value = z[i] / factor[i, i]
        z[i] = value
        row = factor[i]
        for j in range(i):
            z[j] -= row[j] * value


@kernel
def settle(
    hessian: Floats,
    b: Floats,
    x: Floats,
    free: int,
    order: Integers,
    count: int,
    known: int,
    factor: Floats,
    z: Floats,
) -> int:
    """Move the feasible `x` to the best point of its active set, dropping what reaches zero.

    The first `free` unknowns may have either sign. Returns the new count.
    """
    while True:
        _solve_active(hessian, b, order, count, known, factor, z)
        step = 1.0
        for i in range(free, count):
            if z[i] <= 0:
                step = min(step, x[order[i]] / (x[order[i]] - z[i] + 1e-300))
        kept, known = 0, count
        for i in range(count):
            j = order[i]
            stops = i >= free and z[i] <= 0 and x[j] <= (x[j] - z[i] + 1e-300) * step * 1.000001
            x[j] = 0.0 if stops else x[j] + step * (z[i] - x[j])
            if stops:
                known = min(known, i)
            else:
                order[kept] = j
                kept += 1
        if kept == count:
            return count
        count = kept


@kernel
def most_useful(
    hessian: Floats, b: Floats, x: Floats, order: Integers, count: int, slope: Floats
) -> tuple[int, float]:
    """The unknown at zero whose release alone would lower the cost most, and by how much."""
    for j in range(b.size):
        slope[j] = b[j]
    for i in range(count):
        row, value = hessian[order[i]], x[order[i]]
        for j in range(b.size):
            slope[j] -= row[j] * value
    for i in range(count):
        slope[order[i]] = 0
    best, best_gain = -1, 0.0
    for j in range(b.size):
        if slope[j] > 0 and slope[j] * slope[j] > best_gain * hessian[j, j] > -1:
            best, best_gain = j, slope[j] * slope[j] / (hessian[j, j] + 1e-300)
    return best, best_gain


@kernel
def solve(hessian: Floats, b: Floats, x: Floats, free: int) -> tuple[Integers, Floats]:
    """Solve in place, starting from the unknowns that are positive in `x`.

    Returns the active unknowns, the `free` ones first, and their Cholesky factor.
    """
    size = b.size
    order = np.empty(size, dtype=np.int64)
    factor = np.zeros((size, size))
    z, slope = np.empty(size), np.empty(size)
    count = 0
    for j in range(size):
        if j < free or x[j] > 0:
            order[count] = j
            count += 1
        # From zero, every unknown that would turn negative is dropped at once.
        x[j] = 0.0
    while True:
        _solve_active(hessian, b, order, count, 0 * count, factor, z)
        kept = free
        for i in range(free, count):
            if z[i] > 0:
                order[kept] = order[i]
                kept += 1
        if kept == count:
            break
        count = kept
    for i in range(count):
        x[order[i]] = z[i]
    for _ in range(3 * size):
        best, gain = most_useful(hessian, b, x, order, count, slope)
        if gain <= 1e-9 * abs(_dot(b, x, size)):
            break
        order[count] = best
        count = settle(hessian, b, x, free, order, count + 1, count, factor, z)
        if x[best] == 0:
            break
    return order[:count], factor
