"""Each kernel beside a plain version of it."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.special import j0, jv

from groundhum.config.settings import Settings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import make_plan
from groundhum.processing.dispersion import normal_equations, scan, scoring
from groundhum.processing.dispersion.branches import (
    Branch,
    Guess,
    Motion,
    model_matrix,
    model_terms,
    plane_waves,
)
from groundhum.processing.dispersion.local_fit import fit_branches
from groundhum.processing.dispersion.tracking import track
from groundhum.processing.numerics import cholesky
from groundhum.processing.numerics.least_squares import solve
from groundhum.processing.simulation.layouts import layout

POSITIONS_M = np.random.default_rng(0).uniform(-30, 30, (8, 2))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("free", [0, 2])
def test_solve_equals_scipy(seed, free):
    random = np.random.default_rng(seed)
    design, data = random.normal(size=(40, 25)), random.normal(size=40)
    x = random.random(25) * (random.random(25) < 0.5)
    solve(design.T @ design, design.T @ data, x, free)
    both_signs, _ = nnls(np.column_stack([design, -design[:, :free]]), data)
    both_signs[:free] -= both_signs[25:]
    np.testing.assert_allclose(x, both_signs[:25], atol=1e-7)


def test_normal_equations_equal_those_of_the_flattened_matrices():
    random = np.random.default_rng(1)

    def noise(*shape):
        return (random.normal(size=shape) + 1j * random.normal(size=shape)).astype(np.complex64)

    dense, white = noise(4, 6, 6), noise(6, 10)
    dense = dense + dense.conj().swapaxes(1, 2)
    pull, centre, ridges = random.random(3), random.random(3), random.random(2)
    shapes = random.dirichlet(np.ones(5), 2)
    columns = np.array([m.ravel() for m in (*dense[:3], *(np.outer(w, w.conj()) for w in white.T))])
    expected = (columns.conj() @ columns.T).real.astype(float)
    expected[:3, :3] += np.diag(pull)
    for number, (ridge, shape) in enumerate(zip(ridges, shapes, strict=True)):
        straying = np.eye(5) - shape[:, None]
        span = slice(3 + 5 * number, 8 + 5 * number)
        expected[span, span] += ridge * straying.T @ straying
    expected_target = (columns.conj() @ dense[3].ravel()).real
    expected_target[:3] += pull * centre

    hessian, target, constant = normal_equations.normal_equations(
        dense, dense @ white, white, white.conj().T @ white, pull, centre, ridges, shapes
    )
    np.testing.assert_allclose(hessian, expected, rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(target, expected_target, rtol=1e-4, atol=1e-3)
    assert constant == pytest.approx(np.sum(np.abs(dense[3]) ** 2) + pull @ centre**2)


def test_prior_costs_and_fixed_powers_equal_their_definitions():
    random = np.random.default_rng(2)
    x, pull, centre, ridges = (random.random(size) for size in (15, 5, 5, 2))
    shapes, power = random.dirichlet(np.ones(5), 2), x[5:].reshape(2, 5)
    strayed = ((power - shapes * power.sum(axis=1, keepdims=True)) ** 2).sum(axis=1)
    costs = pull * (x[:5] - centre) ** 2
    found = normal_equations.prior_costs(x, pull, centre, ridges, shapes)
    np.testing.assert_allclose(
        np.hstack(found), [*strayed, costs.sum() + ridges @ strayed, costs[2:4].sum()]
    )

    active, root = np.array([0, 1, 14, 5, 7, 8, 4]), np.triu(random.random((7, 7))) / 3
    variance = np.diagonal(root @ root.T)
    fixed = normal_equations.fixed_powers(root, active, 5, 5, ridges)
    np.testing.assert_allclose(fixed, [3 - ridges[0] * variance[3:6].sum(), 1])


@pytest.mark.parametrize("count", [1, 4, 7, 18])
def test_an_updated_factor_equals_a_new_one(count):
    random = np.random.default_rng(count)
    design, b = random.normal(size=(40, 20)), random.normal(size=20)
    hessian, order = design.T @ design, random.permutation(20)
    factor, z = np.full((20, 20), np.nan), np.empty(20)
    cholesky.factorise(hessian, order, count, factor)
    for position in (0, count // 2, count):
        expected = [*order[:count], next(j for j in range(20) if j not in order[:count])]
        cholesky.append(hessian, order, count, factor, expected[-1], z)
        cholesky.remove(order, count + 1, factor, position, z)
        del expected[position]
        assert order[:count].tolist() == expected
        part = hessian[np.ix_(expected, expected)]
        plain = np.linalg.cholesky(part).T
        np.testing.assert_allclose(np.triu(factor[:count, :count]), plain, atol=1e-10)
        np.testing.assert_allclose(
            cholesky.inverse(factor, count), np.linalg.inv(plain), atol=1e-10
        )
        cholesky.solution(factor, b, order, count, z)
        np.testing.assert_allclose(z[:count], np.linalg.solve(part, b[expected]))


@pytest.mark.parametrize("flaw", [np.nan, np.inf, -1e3, 0])
def test_solve_ends_on_a_matrix_that_is_not_positive_definite(flaw):
    random = np.random.default_rng(3)
    design = random.normal(size=(6, 60))
    hessian = design.T @ design
    hessian[20, 20] = hessian[5, 9] = hessian[9, 5] = flaw
    active, _ = solve(hessian, design.T @ random.normal(size=6), np.eye(60)[9].copy(), 2)
    assert len(set(active)) == len(active) <= 60


def plain_waves(motion, wavenumber, count):
    angle = np.arange(count) * 2 * np.pi / count
    east, north = np.sin(angle), np.cos(angle)
    delays = np.exp(1j * wavenumber * POSITIONS_M @ [east, north])
    if motion == Motion.VERTICAL:
        return delays
    parts = (north, east) if motion == Motion.RADIAL else (-east, north)
    return np.sqrt(2) * np.vstack([part * delays for part in parts])


@pytest.mark.parametrize("motion", Motion)
@pytest.mark.parametrize("count", [36, 72])
def test_a_branch_and_its_derivatives_equal_sums_over_plane_waves(motion, count):
    power, k, width = np.random.default_rng(4).dirichlet(np.full(count, 0.2)), 0.3, 0.04

    def plain(wavenumber):
        waves = plain_waves(motion, wavenumber, count)
        return (waves * power) @ waves.conj().T

    value = (plain(k * (1 - width)) + plain(k * (1 + width))) / 2
    expected = (plain(k * (1 + 1e-6)) - plain(k)) / 1e-6, (value - plain(k)) / width**2, value
    terms = model_terms(Branch(motion, k, power, power, width, width), POSITIONS_M)
    for term, truth in zip(terms, expected, strict=True):
        np.testing.assert_allclose(term, truth, atol=3e-5 * np.abs(truth).max())
    np.testing.assert_allclose(
        plane_waves([motion] * 2, np.array([k, 0.1]), POSITIONS_M, count),
        np.hstack([plain_waves(motion, each, count) for each in (k, 0.1)]),
        atol=1e-5,
    )


@pytest.mark.parametrize("motion", Motion)
def test_the_scanner_models_pairs_as_the_local_fit_does(motion):
    plan = make_plan(Settings(), layout("random", 7, 60))
    power = np.random.default_rng(5).dirichlet(np.full(36, 0.1))
    branch, scanner = Branch(motion, 0.12, power, power, 0.03, 0.03), scan.Scanner(plan)
    (expected,) = scanner.pair_values(model_matrix(branch, plan.geometry.centred_m)[None])
    np.testing.assert_allclose(scanner.model_values(branch), expected, atol=1e-5)


def test_isotropic_branches_give_the_bessel_functions():
    pair, k = np.array([[0.0, 0.0], [0.0, 17.0]]), 0.2
    vertical, radial, transverse = (
        model_matrix(Branch.isotropic(motion, Guess(k, 0), 1), pair) for motion in Motion
    )
    minus, plus = j0(17 * k) - jv(2, 17 * k), j0(17 * k) + jv(2, 17 * k)
    values = [vertical[0, 1], radial[0, 1], radial[2, 3], transverse[0, 1], transverse[2, 3]]
    np.testing.assert_allclose(values, [j0(17 * k), minus, plus, plus, minus], atol=1e-5)


def test_equal_velocities_from_one_direction_keep_their_shares():
    power = np.eye(36)[7]
    truth = [
        Branch(motion, 0.1, share * power, power, 0.03, 0.03)
        for motion, share in ((Motion.RADIAL, 0.3), (Motion.TRANSVERSE, 0.6))
    ]
    matrix = sum(model_matrix(b, POSITIONS_M) for b in truth) + 0.1 * np.eye(16, dtype=np.float32)
    observed = scoring.Observation(matrix, POSITIONS_M, Limits.of(Geometry(POSITIONS_M)), 500)
    start = tuple(Branch.isotropic(b.motion, Guess(0.11, 0.03), 0.4) for b in truth)
    fit = fit_branches(observed, start, adapt=True)
    np.testing.assert_allclose([b.wavenumber for b in fit.branches], 0.1, rtol=0.01)
    np.testing.assert_allclose(fit.shares, [0.3, 0.6], atol=0.02)


def plain_scan(sources, data, floor):
    """Greedy non-negative least squares on (source, datum), as the scan does at one wavenumber."""
    count = len(data)
    chosen, best = [0], 0.0
    for added in range(scan._MOST_SOURCES + 1):
        power, _ = nnls(sources[chosen].T, data)
        residual = np.sum((data - power @ sources[chosen] / max(power.sum(), 1)) ** 2)
        ratio = (data @ data / count + floor) / (residual / count + floor)
        best = max(best, count / 2 * np.log(ratio) - scan._SOURCE_COST * added)
        gains = np.maximum(sources @ (data - power @ sources[chosen]), 0) ** 2
        gains /= (sources**2).sum(axis=1)
        if gains.max() / 2 < 0.3 * scan._SOURCE_COST * (residual / count + floor):
            break
        chosen = [*np.array(chosen)[power > 0], gains.argmax()]
    return best


def test_scan_equals_a_plain_greedy_fit():
    plan = make_plan(Settings(), layout("random", 7, 60))
    scanner = scan.Scanner(plan)
    power = np.random.default_rng(2).dirichlet(np.full(36, 0.1)) * 0.8
    matrix = model_matrix(
        Branch(Motion.VERTICAL, 0.12, power, power, 0, 0), plan.geometry.centred_m
    )
    count, row = len(plan.frequency_hz), 35
    values = scanner.pair_values(np.tile(matrix, (count, 1, 1)))
    result = scanner.scan(values, np.ones((count, 21), dtype=bool), np.full(count, 200.0))

    offsets = np.diff(plan.geometry.positions_m[scanner.pairs], axis=1)[:, 0]
    along = np.column_stack([np.sin(scan._BACKAZIMUTHS), np.cos(scan._BACKAZIMUTHS)]) @ offsets.T
    data = np.concatenate([values[row].real, values[row].imag]).ravel().astype(float)
    expected = []
    for k in scanner.wavenumbers[scanner.searched[row]]:
        decay = np.exp(-0.5 * np.minimum(0.05 * k * np.hypot(*offsets.T), 5) ** 2)
        waves = scan._dictionary() @ (decay * np.exp(-1j * k * along))
        floor = 0.25 / 200 + scan._MODEL_ERROR**2
        expected.append(plain_scan(np.hstack([waves.real, waves.imag]), data, floor))
    np.testing.assert_allclose(result.evidence[row, scanner.searched[row]], expected, atol=0.05)
    assert scanner.wavenumbers[np.nanargmax(result.evidence[row])] == pytest.approx(0.12, rel=0.04)


def test_track_passes_a_stronger_but_brief_rival():
    frequency_hz = 2 ** (np.arange(30) / 14)
    curve = np.rint(20 + 1.5 * np.arange(30)).astype(int)
    evidence = np.zeros((30, 120))
    evidence[np.arange(30), curve] = 30
    evidence[14:16, 100] = 300
    np.testing.assert_array_equal(track(evidence, frequency_hz)[:12], curve[:12])
    assert np.abs(track(evidence, frequency_hz) - curve).max() <= 2
