import numpy as np
import pytest

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.fk.coarse_maps import contenders, fill_maps, sum_products
from groundhum.processing.fk.grid import Grid
from groundhum.processing.numerics.lanes import LANES, whole

STATIONS = 7
GRID = Grid(Geometry(np.random.default_rng(0).uniform(0, 60, (STATIONS, 2))), 0.4)


def maps_of(band, points):
    samples = np.zeros((len(band), 3, 2, STATIONS, whole(band.shape[-1])), np.float32)
    samples[..., : band.shape[-1]] = np.stack([band.real, band.imag], axis=2)
    pairs = np.vstack([GRID.pairs, np.arange(STATIONS)[:, None] * [1, 1]])
    products = np.empty((len(band), len(pairs), 8), np.float32)
    sum_products(samples, pairs, products)
    maps = np.empty((len(band), 5, whole(points // 2) // LANES, 2, LANES), np.float32)
    own = products[:, -STATIONS:, ::2].sum(axis=1)
    fill_maps(products, own, GRID.pair_steering, GRID.projection, maps)
    return maps


def by_point(maps, points):
    return maps.swapaxes(-1, -2).reshape(*maps.shape[:-3], -1)[..., :points]


def noise(bins):
    return np.random.default_rng(bins).normal(size=(2, 3, STATIONS, 2 * bins)).view(complex)


@pytest.mark.parametrize("bins", [1, 16, 37])
def test_maps_are_the_beams_less_those_of_incoherent_stations(bins):
    band, points = noise(bins), GRID.count(0.3)
    k = GRID.points[:points]
    steering = np.exp(-1j * k @ GRID.geometry.centred_m.T)
    up, north, east = np.einsum("wcnb,pn->cwbp", band, steering)
    sin, cos = k.T / GRID.radii[:points]
    beams = up, north, east, north * cos + east * sin, east * cos - north * sin
    power = (np.abs(band) ** 2).sum(axis=(2, 3))
    incoherent = np.column_stack([power, *[power[:, 1:].mean(axis=1)] * 2])
    plain = (np.abs(np.stack(beams, axis=1)) ** 2).sum(axis=2) - incoherent[..., None]
    np.testing.assert_allclose(by_point(maps_of(band, points), points), plain, atol=1e-3 * bins)


@pytest.mark.parametrize("limit", np.linspace(0.05, 0.4, 8))
def test_contenders_are_the_highest_local_maxima_within_the_limit(limit):
    points, found = GRID.count(limit), np.zeros(4, np.int64)
    for own in maps_of(noise(3), points).reshape(10, -1, 2, LANES):
        heights = np.append(by_point(own, points), -np.inf)
        around = heights[np.minimum(GRID.neighbours[:points], points)].max(axis=1)
        floor = np.maximum(around, heights.max() - 0.2 * abs(heights.max()))
        plain = sorted(np.flatnonzero(heights[:-1] >= floor), key=lambda point: -heights[point])
        assert found[: contenders(own, points, GRID.neighbours, found)].tolist() == plain[:4]
