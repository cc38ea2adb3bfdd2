"""Non-negative least squares on normal equations, by the active set of Lawson and Hanson (1974).

The problem is to minimise x'Hx − 2b'x. `order[:count]` lists the unknowns that are not held at
zero, and `factor` is the Cholesky factor of their part of H, which is kept from step to step.
"""

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.cholesky import append, factorise, remove, solution
from groundhum.processing.numerics.jit import kernel

# To take more than this share of the unknowns out of a factor costs more than a new one.
_MOST_REMOVED = 0.12
# Unknowns are released together if they promise this share of what the best one does.
_WORTH_RELEASING = 0.1


@kernel
def settle(
    b: Floats, x: Floats, free: int, order: Integers, count: int, factor: Floats, z: Floats
) -> int:
    """Move the feasible `x` to the best point of its active set, dropping what reaches zero.

    The first `free` unknowns may have either sign. Returns the new count.
    """
    while True:
        solution(factor, b, order, count, z)
        step = 1.0
        for i in range(free, count):
            if z[i] <= 0:
                step = min(step, x[order[i]] / (x[order[i]] - z[i] + 1e-300))
        kept = count
        # From the end, so that a removal disturbs only what is done with.
        for i in range(count - 1, -1, -1):
            j = order[i]
            if i >= free and z[i] <= 0 and x[j] <= (x[j] - z[i] + 1e-300) * step * 1.000001:
                x[j] = 0.0
                remove(order, kept, factor, i, z)
                kept -= 1
            else:
                x[j] += step * (z[i] - x[j])
        if kept == count:
            return count
        count = kept


@kernel
def most_useful(
    hessian: Floats, b: Floats, x: Floats, order: Integers, count: int, gain: Floats
) -> int:
    """Writes how much the release of each unknown alone would lower the cost. Returns the best."""
    for j in range(b.size):
        gain[j] = b[j]
    for i in range(count):
        row, value = order[i], x[order[i]]
        for j in range(b.size):
            gain[j] -= hessian[row, j] * value
    for i in range(count):
        gain[order[i]] = 0
    best, most = 0, 0.0
    for j in range(b.size):
        gain[j] = max(gain[j], 0.0) ** 2 / (hessian[j, j] + 1e-300)
        if gain[j] > most:
            best, most = j, gain[j]
    return best


@kernel
def solve(hessian: Floats, b: Floats, x: Floats, free: int) -> tuple[Integers, Floats]:
    """Solve in place, starting from the unknowns that are positive in `x`.

    Returns the active unknowns, the `free` ones first, and their Cholesky factor.
    """
    size = b.size
    order, factor = np.empty(size, dtype=np.int64), np.empty((size, size))
    z, gain = np.empty(size), np.empty(size)
    count = _start(hessian, b, x, free, order, factor, z)
    explained = 0.0
    for _ in range(3 * size):
        before, explained = explained, 0.0
        for j in range(size):
            explained += b[j] * x[j]
        best = gain[most_useful(hessian, b, x, order, count, gain)]
        # A NaN must end it too: only unknowns outside the active set have a gain above zero.
        if not best > 1e-9 * abs(explained) or explained == before != 0:
            break
        for j in range(size):
            if gain[j] > _WORTH_RELEASING * best:
                append(hessian, order, count, factor, j, z)
                count += 1
        count = settle(b, x, free, order, count, factor, z)
    return order[:count], factor


@kernel
def _start(
    hessian: Floats, b: Floats, x: Floats, free: int, order: Integers, factor: Floats, z: Floats
) -> int:
    """A feasible `x` that is the best of its active set: whatever turns negative is dropped."""
    count = 0
    for j in range(b.size):
        if j < free or x[j] > 0:
            order[count] = j
            count += 1
        x[j] = 0.0
    factorise(hessian, order, count, factor)
    while True:
        solution(factor, b, order, count, z)
        kept = free
        for i in range(free, count):
            kept += z[i] > 0
        if kept == count:
            break
        if count - kept <= _MOST_REMOVED * count:
            for i in range(count - 1, free - 1, -1):
                if not z[i] > 0:
                    remove(order, count, factor, i, z)
                    count -= 1
        else:
            kept = free
            for i in range(free, count):
                order[kept] = order[i]
                kept += z[i] > 0
            count = kept
            factorise(hessian, order, count, factor)
    for i in range(count):
        x[order[i]] = z[i]
    return count
