"""The kernels of a `scoring.Step`, which names the unknowns and the priors.

An unknown before the powers has the prior pull (x − centre)². A branch's powers p have
ridge |p − shape Σp|².
"""

import numpy as np

from groundhum.processing.numerics.arrays import Complexes, Floats, Integers
from groundhum.processing.numerics.jit import kernel, span

# Neighbouring directions are nearly alike, and their products have single precision. This share,
# added to the diagonal, keeps H positive definite where a long record makes the priors weak.
_ROUNDING = 5e-6


@kernel
def normal_equations(
    dense: Complexes,
    applied: Complexes,
    white: Complexes,
    overlap: Complexes,
    pull: Floats,
    centre: Floats,
    ridges: Floats,
    shapes: Floats,
) -> tuple[Floats, Floats, float]:
    """H, b and c of the cost x'Hx − 2b'x + c.

    With D the whitened `dense` matrices (the data last) and w the whitened waves, `applied` is
    D_i w and `overlap` wᴴw.
    """
    first, waves = pull.size, overlap.shape[0]
    hessian = np.empty((first + waves, first + waves))
    target = np.empty(first + waves)
    across = np.empty(waves, dtype=np.float32)
    for i in range(first + 1):
        across[:] = 0
        for channel in range(white.shape[0]):
            left, right = white[channel], applied[i, channel]
            for j in range(waves):
                across[j] += left[j].real * right[j].real + left[j].imag * right[j].imag
        for j in range(waves):
            if i < first:
                hessian[i, first + j] = hessian[first + j, i] = across[j]
            else:
                target[first + j] = across[j]
    constant = _product(dense[first], dense[first])
    for i in range(first):
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = _product(dense[i], dense[j])
        hessian[i, i] += pull[i]
        target[i] = _product(dense[i], dense[first]) + pull[i] * centre[i]
        constant += pull[i] * centre[i] ** 2

    count = shapes.shape[1]
    for branch in range(ridges.size):
        shape, ridge = shapes[branch], ridges[branch]
        squares = 0.0
        for d in range(count):
            squares += shape[d] * shape[d]
        for d in range(count):
            i = branch * count + d
            row, source = hessian[first + i, first:], overlap[i]
            for j in range(waves):
                row[j] = source[j].real * source[j].real + source[j].imag * source[j].imag
            row[i] *= 1 + _ROUNDING
            own = row[branch * count : (branch + 1) * count]
            for j in range(count):
                own[j] += ridge * (squares - shape[d] - shape[j])
            own[d] += ridge
    return hessian, target, constant


@kernel
def _product(a: Complexes, b: Complexes) -> float:
    """Re Σ conj(a) b of two matrices, summed in double precision."""
    left, right = a.reshape(-1).view(np.float32), b.reshape(-1).view(np.float32)
    total = 0.0
    for i in range(left.size):
        total += np.float64(left[i]) * np.float64(right[i])
    return total


@kernel
def prior_costs(
    x: Floats, pull: Floats, centre: Floats, ridges: Floats, shapes: Floats
) -> tuple[Floats, float, float]:
    """Each branch's |p − shape Σp|², the cost of all priors, and that of the widths' alone."""
    branches, count = shapes.shape
    strayed = np.zeros(branches)
    total = of_widths = 0.0
    for i in range(pull.size):
        cost = pull[i] * (x[i] - centre[i]) ** 2
        total += cost
        of_widths += cost * (branches <= i < 2 * branches)
    for branch in range(branches):
        first, share = pull.size + branch * count, 0.0
        for d in range(count):
            share += x[first + d]
        # Summed into an array, the order of the additions would depend on where that lies.
        squares = 0.0
        for d in range(count):
            squares += (x[first + d] - share * shapes[branch, d]) ** 2
        strayed[branch] = squares
        total += ridges[branch] * squares
    return strayed, total, of_widths


@kernel
def fixed_powers(root: Floats, active: Integers, first: int, count: int, ridges: Floats) -> Floats:
    """How many of each branch's `count` powers the data fix, rather than the prior; at least one.

    `root` is the inverse factor of the `active` unknowns, and the powers start at `first`.
    """
    fixed = np.zeros(ridges.size)
    for i in range(active.size):
        if active[i] >= first:
            variance = 0.0
            for j in span(i, active.size):
                variance += root[i, j] * root[i, j]
            branch = (active[i] - first) // count
            fixed[branch] += 1 - ridges[branch] * variance
    for branch in range(ridges.size):
        fixed[branch] = max(fixed[branch], 1.0)
    return fixed
