import numpy as np
import pytest

from groundhum.processing.spac.search import search
from support.ring_search import full_grid, search_problem

VELOCITY = np.arange(100.0, 1800, 25)
FREQUENCY = np.geomspace(0.5, 2.5, 8)


@pytest.mark.parametrize("steps", [2, 20])
@pytest.mark.parametrize("ranges", [((0, 68), (0, 68)), ((5, 9), (30, 50))])
def test_minimum_and_sections_equal_those_of_the_full_grid(steps, ranges):
    data, weights, rayleigh, love = search_problem(FREQUENCY, VELOCITY)
    weights[2, 3] = 0
    found = search(data, weights, rayleigh, love, steps, np.array([ranges] * len(data)))
    for f in range(len(data)):
        grid = full_grid(data[f], weights[f], rayleigh[f], love[f], np.linspace(0, 1, steps + 1))
        np.testing.assert_allclose(found.rayleigh[f], grid.min(axis=(1, 2)), rtol=1e-8)
        np.testing.assert_allclose(found.love[f], grid.min(axis=(0, 2)), rtol=1e-8)
        np.testing.assert_allclose(found.alpha[f], grid.min(axis=(0, 1)), rtol=1e-8)
        (r0, r1), (c0, c1) = ranges
        assert r0 <= found.best[f, 0] < r1
        assert c0 <= found.best[f, 1] < c1
        assert grid[tuple(found.best[f])] == pytest.approx(grid[r0:r1, c0:c1].min(), rel=1e-9)
