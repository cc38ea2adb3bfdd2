"""The full wavefield, against closed forms, the modes, and an independent integration."""

import importlib.util

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import csd
from scipy.special import hankel2

from groundhum.processing.forward.compliance import QP_OVER_QS, compliance
from groundhum.processing.forward.modes import phase_velocity
from groundhum.processing.results.layered_model import layered
from groundhum.processing.simulation.faults import Gain
from groundhum.processing.simulation.forces import PointForces, cross_spectra, scatter_forces
from groundhum.processing.simulation.green import fundamental_green_functions, green_functions
from groundhum.processing.simulation.layouts import stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import RMS_COUNTS, Simulator, record
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import ISOTROPIC, village
from support.reference import DATA

POISSON_SOLID = layered([(0, 1000 * np.sqrt(3), 1000, 2000)])
GROUND, QUALITY = SITES["reversal"], np.array([25.0, 15, 35, 50])
STATIONS_M = np.array([(0.0, 0), (11, 3), (-6, 17), (-20, -14)])
FORCES = scatter_forces(village(70, 160, 80), STATIONS_M, 60)


def propagated(model, quality, frequency_hz, k):
    """The compliance by plain propagator matrices, which serve while the layers are thin."""
    inertia = model.density_kg_m3 * (2 * np.pi * frequency_hz) ** 2
    mu = model.density_kg_m3 * (model.vs_m_s * (1 + 0.5j / quality)) ** 2
    stiff = model.density_kg_m3 * (model.vp_m_s * (1 + 0.5j / (QP_OVER_QS * quality))) ** 2
    psv, sh = [], []
    for m, p, w in zip(mu, stiff, inertia, strict=True):
        ratio, plate = 1 - 2 * m / p, 4 * m * (1 - m / p)
        psv.append(
            [
                [0, k, mu[0] / m, 0],
                [-k * ratio, 0, 0, mu[0] / p],
                [(k * k * plate - w) / mu[0], 0, 0, k * ratio],
                [0, -w / mu[0], -k, 0],
            ]
        )
        sh.append([[0, mu[0] / m], [(k * k * m - w) / mu[0], 0]])
    surface = []
    for systems in map(np.array, (psv, sh)):
        rates, vectors = np.linalg.eig(systems[-1])
        motion = vectors[:, rates.real < 0]
        for system, thickness_m in zip(systems[-2::-1], model.thickness_m[-2::-1], strict=True):
            motion = expm(-system * thickness_m) @ motion
        displacement, traction = np.split(motion, 2)
        surface.append(-displacement @ np.linalg.inv(traction) / mu[0])
    return surface[0][1, 1], surface[0][0, 1], surface[0][0, 0], surface[1][0, 0]


@pytest.mark.parametrize("frequency_hz", [0.3, 3, 7])
def test_the_compliance_is_that_of_propagator_matrices(frequency_hz):
    k = np.geomspace(1e-4, 0.25, 25)
    expected = [propagated(GROUND, QUALITY, frequency_hz, each) for each in k]
    np.testing.assert_allclose(compliance(GROUND, QUALITY, frequency_hz, k), expected, rtol=1e-6)


@pytest.mark.parametrize(("wave", "column"), [("rayleigh", 0), ("love", 3)])
def test_the_compliance_peaks_at_the_fundamental_mode(wave, column):
    velocity = np.geomspace(120, 300, 3000)
    values = compliance(SITES["soft"], np.full(4, 500.0), 12, 2 * np.pi * 12 / velocity)
    expected = phase_velocity(SITES["soft"], np.array([12.0]), wave)[0]
    assert velocity[np.abs(values[:, column]).argmax()] == pytest.approx(expected, rel=1e-3)


def test_a_slow_force_on_a_half_space_gives_boussinesq_and_cerruti():
    r, poisson, rigidity = np.array([1.0, 10, 60]), 0.25, 2e9
    (motion,) = green_functions(POISSON_SOLID, np.array([200.0]), np.array([0.01]), r)
    expected = np.outer([1 - poisson, poisson - 0.5, 1, 1 - poisson], 0.5 / (np.pi * rigidity * r))
    np.testing.assert_allclose(motion.real, expected, rtol=1e-3)


def test_far_out_on_a_half_space_the_vertical_is_lambs_rayleigh_wave():
    quality, r = 200, np.linspace(2000, 3000, 7)
    vp, vs = 1000 * np.sqrt(3) * (1 + 0.5j / (QP_OVER_QS * quality)), 1000 * (1 + 0.5j / quality)
    kp, ks = 2 * np.pi * 20 / vp, 2 * np.pi * 20 / vs

    def rayleigh(k):
        return (2 * k**2 - ks**2) ** 2 - 4 * k**2 * np.sqrt(k**2 - kp**2) * np.sqrt(k**2 - ks**2)

    k = ks / 0.9194
    for _ in range(5):
        slope = (rayleigh(k + 1e-8) - rayleigh(k - 1e-8)) / 2e-8
        k -= rayleigh(k) / slope
    residue = -(ks**2) * np.sqrt(k**2 - kp**2) / (2000 * vs**2 * slope)
    (motion,) = green_functions(POISSON_SOLID, np.array([float(quality)]), np.array([20.0]), r)
    np.testing.assert_allclose(motion[0], -0.5j * residue * k * hankel2(0, k * r), rtol=0.01)


def test_below_the_higher_modes_the_far_field_is_the_fundamentals():
    ground = layered([(25, 400, 200, 1900), (0, 600, 300, 2000)])
    case = ground, np.array([500.0, 100]), np.array([3.0]), np.array([5000.0, 6000])
    assert np.isnan(phase_velocity(ground, case[2], "rayleigh", 1))
    (whole,), (modes,) = green_functions(*case), fundamental_green_functions(*case)
    np.testing.assert_allclose(modes, whole, rtol=0.03)


def test_the_cross_spectra_are_those_of_an_independent_integration():
    path = DATA.parent / "tools" / "wavefield.py"
    if not path.exists():
        pytest.skip("the reference integration is absent")
    spec = importlib.util.spec_from_file_location("reference_wavefield", path)
    spec.loader.exec_module(reference := importlib.util.module_from_spec(spec))
    frequency_hz, rows = np.array([1, 3, 7, 15.0]), np.column_stack([*GROUND.columns, QUALITY])
    field = cross_spectra(GROUND, QUALITY, STATIONS_M, FORCES, frequency_hz)
    with np.errstate(all="ignore"):
        theirs = list(
            reference.field(rows, STATIONS_M, FORCES.positions_m, FORCES.newtons, frequency_hz)
        )
    order = np.arange(12).reshape(4, 3).T.ravel()
    for mine, love, (matrix, shares) in zip(field.matrix, field.love_fraction, theirs, strict=True):
        assert np.linalg.norm(mine - matrix[np.ix_(order, order)]) < 2e-3 * np.linalg.norm(matrix)
        assert love == pytest.approx(shares[0], abs=1e-3)


def test_vertical_forces_send_no_love_waves_and_turns_add_up():
    forces, hz = scatter_forces(ISOTROPIC, STATIONS_M, 30, horizontal=0), np.array([2.0, 9])
    together = cross_spectra(GROUND, 20, STATIONS_M, forces, hz)
    in_turns = PointForces(forces.positions_m, forces.newtons, turns=4)
    assert not together.love_fraction.any()
    np.testing.assert_allclose(
        cross_spectra(GROUND, 20, STATIONS_M, in_turns, hz).matrix, together.matrix
    )


def test_a_record_has_the_cross_spectra_of_its_forces():
    samples = record(GROUND, QUALITY, STATIONS_M, FORCES, 3600, rate_hz=10, noise=0)
    channels = samples.transpose(1, 0, 2).reshape(12, -1)
    hz, measured = csd(channels[None], channels[:, None], 10, nperseg=100)
    rows = [10, 25, 38]
    expected = cross_spectra(GROUND, QUALITY, STATIONS_M, FORCES, hz[rows]).matrix
    for row, matrix in zip(rows, expected, strict=True):
        matrix, found = (m / np.trace(m) for m in (matrix, measured[..., row]))
        assert np.linalg.norm(found - matrix) < 0.12 * np.linalg.norm(matrix)


def test_the_truth_and_the_faults_hold_in_a_full_wavefield():
    scenario = Scenario(
        stations_at(STATIONS_M), GROUND, 10, forces=FORCES, faults=(Gain(3, 0, "Z"),)
    )
    simulator = Simulator(scenario)
    samples = simulator.samples(scenario.start_ns, 36000).reshape(4, 3, -1)
    assert not samples[3, 0].any()
    assert samples[:, 1:].std() == pytest.approx(RMS_COUNTS, rel=0.03)
    hz, power = csd(samples[:3], samples[:3], 10, nperseg=100)
    power = power.real.mean(axis=0)[:, 10:40]
    hv = np.sqrt(power[1:].sum(axis=0) / power[0])
    np.testing.assert_allclose(hv, simulator.truth(hz[10:40]).hv, rtol=0.15)
