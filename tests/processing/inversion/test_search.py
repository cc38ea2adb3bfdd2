import numpy as np
import pytest

from groundhum.processing.inversion.appraisal import WALKERS, Walkers
from groundhum.processing.inversion.descent import Basin, Posterior
from groundhum.processing.inversion.ensemble import Exploration, sample, weights_of
from groundhum.processing.inversion.neighbourhood import search, walk_cells
from groundhum.processing.inversion.prior import SHARED, Prior, ground_of, stacked
from groundhum.processing.inversion.rayleigh_alone import softened, unlike, with_harder_rock
from groundhum.processing.results.layered_model import LayeredModel


def plain_walk(points, cells, size, uniform):
    """Sambridge's eq. 19 and 20, with every distance computed afresh."""
    samples = []
    per_cell = -(-len(uniform) // len(cells))
    for number, draws in enumerate(uniform):
        cell = cells[number // per_cell]
        here = points[cell].copy() if number % per_cell == 0 else samples[-1].copy()
        for axis, draw in enumerate(draws):
            across = np.delete((points - here) ** 2, axis, axis=1).sum(axis=1)
            along = points[:, axis]
            with np.errstate(invalid="ignore"):
                walls = (along[cell] + along + (across[cell] - across) / (along[cell] - along)) / 2
            low = walls[along < along[cell]].max(initial=0)
            high = walls[along > along[cell]].min(initial=size[axis])
            here[axis] = low + draw * (high - low)
        samples.append(here)
    return np.array(samples)


@pytest.mark.parametrize("dimensions", [1, 2, 9])
def test_the_walk_is_sambridges_and_stays_in_its_cells(dimensions):
    random = np.random.default_rng(dimensions)
    size = random.uniform(0.5, 4, dimensions)
    points, cells = random.random((200, dimensions)) * size, np.array([3, 77, 150])
    uniform = random.random((15, dimensions))
    samples = uniform.copy()
    walk_cells(np.ascontiguousarray(points.T), cells, size, samples)
    np.testing.assert_allclose(samples, plain_walk(points, cells, size, uniform), atol=1e-9)
    nearest = np.linalg.norm(samples[:, None] - points, axis=2).argmin(axis=1)
    assert nearest.tolist() == np.repeat(cells, 5).tolist()


def bowl(points):
    """Half the cube has no cost at all."""
    cost = np.sum(((points - 0.3) * [1, 3, 10, 30, 100]) ** 2, axis=1)
    return np.where(points[:, 0] > 0.5, np.inf, cost)


def test_the_search_beats_chance_and_keeps_what_it_was_told():
    random = np.random.default_rng(0)
    known = np.full((1, 5), 0.45)
    points, costs = search(bowl, known, 1500, random)
    assert points.shape == (1500, 5)
    assert points[0].tolist() == known[0].tolist()
    np.testing.assert_array_equal(costs, bowl(points))
    assert costs.min() < 0.02 * bowl(random.random((1500, 5))).min()


def test_walkers_that_start_in_a_clump_find_the_true_spread():
    """A narrow ridge, an axis that the cost ignores, and one cut off by the cube's wall."""
    covariance = 0.05**2 * np.array([[1, 0.95], [0.95, 1]])

    def cost(points):
        off = points[:, :2] - 0.5
        return np.sum(off @ np.linalg.inv(covariance) * off, axis=1) + (points[:, 3] / 0.1) ** 2

    random = np.random.default_rng(1)
    start = np.array([0.55, 0.55, 0.9, 0.1]) + 0.003 * random.normal(size=(WALKERS, 4))
    walkers = Walkers(cost, start, cost(start), random)
    walkers.settle(8000)
    points, _ = walkers.sample(60000, 1.0)
    np.testing.assert_allclose(np.cov(points[:, :2].T), covariance, rtol=0.12)
    np.testing.assert_allclose(
        np.percentile(points[:, 2], [5, 50, 95]), [0.05, 0.5, 0.95], atol=0.04
    )
    assert np.median(points[:, 3]) == pytest.approx(0.0674, rel=0.1)


def test_a_rival_ground_keeps_its_odds_however_many_variants_the_best_has():
    def basin(score, log_k):
        return Basin(np.zeros(11), score, np.eye(11), score, np.full(4, log_k))

    variants, rival = [basin(0.1 * n, 0.01 * n) for n in range(6)], basin(6.0, 0.3)
    weights = weights_of([*variants, rival], softening=3.0)
    assert weights.sum() == pytest.approx(1)
    assert weights[-1] / weights[:-1].sum() == pytest.approx(np.exp(-1))


def test_a_basins_curve_misses_no_fundamental_where_thin_soil_makes_two_modes_touch():
    prior = Prior(350.0, (2.0, 90.0), 50.0, (12.5, 19.5))
    posterior, point = Posterior(prior, None), prior.centre(2)
    for depth_m in np.linspace(4, 12, 80):
        point[-5:] = np.log([370, 660, 1280, depth_m, 15])
        velocity = np.geomspace(*prior.band_hz, 12) * 2 * np.pi / np.exp(posterior.curve(point))
        assert (np.diff(velocity) < 0).all()


class TravelTime:
    """Data that fix the S waves' time from 20 m to 1%, in six groups."""

    freedom, lengths = np.full(6, 1.0), np.full(6, 1)

    def __call__(self, models, sources):
        found = LayeredModel(*models.swapaxes(0, 1)[:4]).average_vs(20)
        residuals = np.repeat(np.log(found / 200)[:, None] / 0.025, 6, axis=1)
        return residuals**2, np.zeros(len(models)), residuals


SOIL = Posterior(Prior(200.0, (2.0, 80.0), 50.0, (3.0, 12.0)), TravelTime())


def test_an_idle_layer_makes_no_new_basin_and_harder_rock_does():
    def basin(vs, depths, score):
        point = np.concatenate([SOIL.prior.centre(1)[:SHARED], np.log(vs), np.log(depths)])
        return Basin(point, score, np.eye(len(point)), score, SOIL.curve(point))

    soft, idle = basin([200, 500], [20], 0.0), basin([200, 350, 500], [20, 20.3], 1.0)
    hard = basin([200, 1500], [20], 4.0)
    assert [each.score for each in unlike([idle, hard, soft], SOIL.prior.depth_m)] == [0.0, 4.0]


def test_groups_that_share_their_errors_widen_a_basin():
    """Six groups give the density (1 + x²/4)^−15, of variance 4/27, and two give 4/7."""
    start = SOIL.descend(SOIL.prior.centre(1))
    found = Exploration(SOIL.prior, SOIL.misfit, 1.0, [start], np.ones(1), True, 0)

    def spread(found):
        models = stacked(sample(found, 100, 400, 4, 0).points)
        return np.log(LayeredModel(*models.swapaxes(0, 1)[:4]).average_vs(20)).std()

    assert spread(found) == pytest.approx(0.025 * (4 / 27) ** 0.5, rel=0.15)
    assert spread(softened(found, 3.0)) == pytest.approx(0.025 * (4 / 7) ** 0.5, rel=0.15)


class TwoRocks(TravelTime):
    """Data that fit rock of 500 m/s as well as rock of 1500 m/s, and none between."""

    def __call__(self, models, sources):
        rock = np.log(models[:, 2, -1:])
        residuals = np.repeat(4 * (rock - np.log(500)) * (rock - np.log(1500)), 6, axis=1)
        return residuals**2, np.zeros(len(models)), residuals


def test_hard_rock_that_fits_as_well_as_the_soft_rock_found_gets_its_share():
    soft = Posterior(SOIL.prior, TwoRocks()).descend(SOIL.prior.centre(1))
    found = Exploration(SOIL.prior, TwoRocks(), 1.0, [soft], np.ones(1), True, 0)
    wider = with_harder_rock(found, 3.0)
    rock = np.array([ground_of(basin.point[None])[0, 2, -1] for basin in [soft, *wider.basins]])
    assert rock[0] == pytest.approx(500, rel=0.05)
    assert 0.3 < wider.weights[rock[1:] > 1400].sum() / wider.weights.sum() < 0.5
