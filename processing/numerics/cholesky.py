"""The Cholesky factor of a part of a matrix, kept up to date as unknowns come and go.

`factor[:count, :count]` is upper triangular, with RᵀR = H on the unknowns `order[:count]`. What
lies below its diagonal is never read. Inner loops run along rows, so that they vectorise.
"""

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.jit import kernel, span

# Of an unknown's own diagonal. The matrices come from single precision, and may be just singular.
_LEAST_PIVOT = 1e-7


@kernel
def _pivot(rest: float, diagonal: float) -> float:
    return float(np.sqrt(max(rest, _LEAST_PIVOT * diagonal, 1e-30)))


@kernel
def factorise(hessian: Floats, order: Integers, count: int, factor: Floats) -> None:
    for i in range(count):
        for j in span(i, count):
            factor[i, j] = hessian[order[i], np.uint64(order[j])]
    # Four finished rows at a time leave the later ones, which are so read a quarter as often.
    for k in range(0, count, 4):
        for i in range(k, min(k + 4, count)):
            for above in range(k, i):
                weight = factor[above, i]
                for j in span(i, count):
                    factor[i, j] -= weight * factor[above, j]
            pivot = _pivot(factor[i, i], hessian[order[i], order[i]])
            for j in span(i, count):
                factor[i, j] /= pivot
            factor[i, i] = pivot
        for i in range(k + 4, count):
            a, b, c, d = factor[k, i], factor[k + 1, i], factor[k + 2, i], factor[k + 3, i]
            for j in span(i, count):
                factor[i, j] -= (
                    a * factor[k, j] + b * factor[k + 1, j]
                    + c * factor[k + 2, j] + d * factor[k + 3, j]
                )  # fmt: skip


@kernel
def _forward(factor: Floats, count: int, z: Floats) -> None:
    """z becomes R⁻ᵀz."""
    for i in range(count):
        z[i] = value = z[i] / factor[i, i]
        for j in span(i + 1, count):
            z[j] -= value * factor[i, j]


@kernel
def solution(factor: Floats, b: Floats, order: Integers, count: int, z: Floats) -> None:
    """z = H⁻¹b, in the order of the factor."""
    for i in range(count):
        z[i] = b[order[i]]
    _forward(factor, count, z)
    for i in range(count - 1, -1, -1):
        rest = z[i]
        for j in span(i + 1, count):
            rest -= factor[i, j] * z[j]
        z[i] = rest / factor[i, i]


@kernel
def append(
    hessian: Floats, order: Integers, count: int, factor: Floats, unknown: int, z: Floats
) -> None:
    """Make `unknown` the last of `count` + 1. `z` is scratch."""
    order[count] = unknown
    for i in range(count):
        z[i] = hessian[unknown, order[i]]
    _forward(factor, count, z)
    rest = hessian[unknown, unknown]
    for i in range(count):
        factor[i, count] = z[i]
        rest -= z[i] * z[i]
    factor[count, count] = _pivot(rest, hessian[unknown, unknown])


@kernel
def remove(order: Integers, count: int, factor: Floats, position: int, z: Floats) -> None:
    """Leave out `order[position]`: its row, carried in `z`, is rotated into the later ones."""
    one = np.uint64(1)
    for j in span(position, count - 1):
        order[j], z[j] = order[j + one], factor[position, j + one]
    for i in range(position):
        for j in span(position, count - 1):
            factor[i, j] = factor[i, j + one]
    for i in range(position, count - 1):
        length = np.sqrt(factor[i + 1, i + 1] ** 2 + z[i] ** 2)
        cos, sin = factor[i + 1, i + 1] / length, z[i] / length
        for j in span(i, count - 1):
            below = factor[i + 1, j + one]
            factor[i, j], z[j] = cos * below + sin * z[j], cos * z[j] - sin * below


@kernel
def inverse(factor: Floats, count: int) -> Floats:
    """R⁻¹, whose product with its transpose is H⁻¹."""
    root = np.zeros((count, count))
    for i in range(count - 1, -1, -1):
        root[i, i] = 1
        for k in range(i + 1, count - 3, 4):
            a, b, c, d = factor[i, k], factor[i, k + 1], factor[i, k + 2], factor[i, k + 3]
            for j in span(k, count):
                root[i, j] -= (
                    a * root[k, j] + b * root[k + 1, j] + c * root[k + 2, j] + d * root[k + 3, j]
                )
        for k in range(count - (count - 1 - i) % 4, count):
            for j in span(k, count):
                root[i, j] -= factor[i, k] * root[k, j]
        pivot = factor[i, i]
        for j in span(i, count):
            root[i, j] /= pivot
    return root
