"""Compiled lanes and indexing beside the same functions in plain Python."""

import numba
import numpy as np
import pytest

from groundhum.processing.numerics.jit import kernel
from groundhum.processing.numerics.lanes import (
    LANES,
    above,
    highest,
    larger,
    load,
    smaller,
    store,
    total,
    zeros,
)


@kernel
def every_operation(values, out, factor) -> tuple[float, float]:
    a, b = load(values, (0, 1, 3)), load(values, (1, 0, 0))
    store(out, (0, 1), (a + b) * factor - a * b)
    store(out, (1, 0), 2 - larger(a, b) + 3 * smaller(a, 0.5))
    b *= above(a, b)
    b -= 1
    store(out, (2, 2), b)
    return total(a), highest(smaller(above(a, 1.0) * -np.inf, a))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_lanes_do_what_their_bodies_say(dtype):
    values = np.random.default_rng(0).normal(0, 2, (2, 2, LANES + 3)).astype(dtype)
    compiled, plain = np.zeros((2, 3, LANES + 2), dtype)
    sums = every_operation(values, compiled, 0.3)
    with np.errstate(invalid="ignore"):
        assert sums == pytest.approx(every_operation.py_func(values, plain, 0.3), rel=1e-5)
    np.testing.assert_allclose(compiled, plain, atol=1e-6)
    own = values[0, 1, 3:]
    assert sums[1] == own[own <= 1].max() < own.max()


@kernel
def cleared(values) -> None:
    store(values, (0,), zeros())


@pytest.mark.parametrize("values", [np.ones(2 * LANES, np.float32)[::2], np.ones(LANES)])
def test_a_strided_array_or_another_precision_is_refused(values):
    with pytest.raises(numba.TypingError):
        cleared(values)


@kernel
def moved(values, flags, i, j) -> None:
    values[i, j] = values[j, -1] + 0.75
    flags[i] = flags[np.uint64(1)] != (values[0, 0] > 5)


@pytest.mark.parametrize("dtype", [np.int32, np.float32])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("i", "j"), [(0, 2), (-1, -3), (2, -1)])
def test_elements_are_those_of_python(dtype, order, i, j):
    compiled, plain = (
        (np.arange(12, dtype=dtype).reshape(3, 4).copy(order), np.array([False, True, False]))
        for _ in range(2)
    )
    moved(*compiled, i, j)
    moved.py_func(*plain, i, j)
    np.testing.assert_equal(compiled, plain)


def test_other_packages_still_get_their_bounds_checked():
    moved(np.zeros((3, 4)), np.zeros(3, bool), 0, 0)
    with pytest.raises(IndexError):
        numba.njit(boundscheck=True)(lambda values: values[5])(np.zeros(3))
