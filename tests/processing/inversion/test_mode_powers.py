"""The templates and the fit of the modes' powers, beside plain versions."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import nnls
from scipy.special import j0

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.limits import Limits
from groundhum.processing.dispersion.branches import Branch, Guess, Motion, by_axis, plane_waves
from groundhum.processing.dispersion.local_fit import fit_branches
from groundhum.processing.dispersion.scoring import Observation
from groundhum.processing.dispersion.templates import COORDINATES, ring, templates
from groundhum.processing.forward import roots
from groundhum.processing.inversion import mode_powers as powers

POSITIONS = by_axis(np.random.default_rng(1).uniform(-30, 30, (9, 2))).T
EVEN = np.full(72, 1 / 72)


@pytest.mark.parametrize("motion", list(Motion))
def test_a_ring_is_the_sum_of_its_plane_waves(motion):
    pattern = np.random.default_rng(2).dirichlet(np.ones(36))
    wavenumbers = np.array([0.02, 0.11, 0.4])
    for k, matrix in zip(
        wavenumbers, ring(POSITIONS, motion, pattern, wavenumbers, 0), strict=True
    ):
        waves = plane_waves([motion], np.array([k]), POSITIONS, 36)
        np.testing.assert_allclose(matrix, (waves * pattern) @ waves.conj().T, atol=2e-5)


def test_a_spread_of_wavenumbers_is_a_gaussian_blend():
    distance_m = np.linalg.norm(POSITIONS - POSITIONS[:, None], axis=2)
    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    blend = j0(0.3 * (1 + 0.05 * nodes) * distance_m[..., None]) @ weights / weights.sum()
    (matrix,) = ring(POSITIONS, Motion.VERTICAL, EVEN, np.array([0.3]), 0.05)
    np.testing.assert_allclose(matrix, blend, atol=2e-3)


@pytest.fixture(scope="module")
def table():
    """Of 60% at 0.3 rad/m, 30% at 0.15 rad/m, and noise."""
    waves = ring(POSITIONS, Motion.VERTICAL, EVEN, np.array([0.3, 0.15]), 0.02)
    matrix = (0.6 * waves[0] + 0.3 * waves[1] + 0.1 * np.eye(9)).astype(np.complex64)
    observed = Observation(matrix, POSITIONS, Limits.of(Geometry(POSITIONS)), 2000.0)
    start = [Branch.isotropic(Motion.VERTICAL, Guess(k, 0.02), 0.4) for k in (0.29, 0.16)]
    return templates(8.0, fit_branches(observed, tuple(start), False), 0.8, 0.0)


def fitted(table, wavenumbers, means, variances):
    waves = np.zeros((4, 2 * powers.SLOTS))
    waves[:3, : len(means)] = wavenumbers, means, variances
    left = np.zeros(COORDINATES + powers.STRAYS, np.float32)
    squares, price = powers.fit_powers(powers.pack([table]), 0, waves, powers.scratch(), left)
    return waves[powers.POWER, : len(means)], squares, price


def test_the_true_waves_fit_and_others_do_not(table):
    power, squares, _ = fitted(table, [0.3, 0.15], [0, 0], [1, 1])
    np.testing.assert_allclose(power, [0.6, 0.3], atol=0.01)
    assert squares < 2
    assert fitted(table, [0.31, 0.15], [0, 0], [1, 1])[1] > 20
    assert fitted(table, [0.3], [0], [1])[1] > 100


@pytest.mark.parametrize("nodes", [(30, 17), (30, 17, 24, 5), (12, 40, 29)])
def test_powers_are_those_of_plain_least_squares_with_a_prior(table, nodes):
    means, variances = np.linspace(0.4, 0.05, len(nodes)), np.linspace(0.1, 0.01, len(nodes))
    power, squares, price = fitted(table, table.wavenumbers[list(nodes)], means, variances)
    columns = table.waves[0, list(nodes)].T.astype(float)
    design = np.vstack([columns, np.diag(variances**-0.5)])
    expected, norm = nnls(design, np.append(table.data, means * variances**-0.5))
    np.testing.assert_allclose(power, expected, atol=1e-3)
    assert squares == pytest.approx(norm**2, rel=1e-3)
    information = np.eye(len(nodes)) + variances[:, None] * (columns.T @ columns)
    assert price == pytest.approx(np.linalg.slogdet(information)[1], rel=1e-4)


def test_shares_are_those_of_point_forces_from_a_distance_on():
    modes = np.zeros((3, powers.MODES, roots.PROPERTIES))
    modes[:, :2, :4] = [(0.3, 0.008, 2.0, 1.0), (0.2, 0.005, 1.0, 1.5)]
    modes[powers.LEAKS, :2, :2] = [(0.1, 0.006), (0.05, 0.004)]
    shares = np.empty((3, powers.SLOTS))
    leaking = powers.expected_shares(modes, np.array([200, 0.5, 1, 0, 0.0]), shares)
    k, alpha, own, radial = modes[[0, powers.LEAKS], :2, :4].reshape(4, 4).T
    reach = k * [quad(lambda r, a=a: np.exp(-2 * a * r), 200, 1600)[0] for a in alpha]
    plain = reach * np.array([own * (own + radial / 2), radial * (own + radial / 2), own**2])
    plain[2, 2:] = 0
    plain /= plain.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(shares[:, :2], plain[:, :2], atol=0.01)
    np.testing.assert_allclose(shares[:, -1], plain[:, 2:].sum(axis=1), atol=0.01)
    assert leaking**2 == pytest.approx(np.average(k[2:] ** 2, weights=plain[0, 2:]), rel=0.03)
