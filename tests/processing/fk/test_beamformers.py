from dataclasses import replace

import numpy as np
import pytest

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.fk import beamformers, rtbf
from groundhum.processing.fk.grid import Grid
from groundhum.processing.fk.matrices import Matrices, averaged
from groundhum.processing.fk.search import find_peaks
from groundhum.processing.spectra.cross import Coherency

GEOMETRY = Geometry(np.random.default_rng(3).uniform(0, 100, (10, 2)))
POSITIONS = GEOMETRY.centred_m
GRID = Grid(GEOMETRY, 0.25)


def towards(k, backazimuth_deg):
    return k * np.array([np.sin(np.radians(backazimuth_deg)), np.cos(np.radians(backazimuth_deg))])


def matrices_of(waves, noise=0.01, snapshots=1e4, positions=POSITIONS):
    """The exact matrix of independent waves, each a wavenumber and the motion of its components."""
    vectors = np.array([np.kron(motion, np.exp(1j * positions @ k)) for k, motion in waves]).T
    matrix = vectors @ vectors.conj().T / len(waves) + noise * np.eye(len(vectors))
    live = np.ones((1, len(positions)), dtype=bool)
    matrix = matrix[None].astype(np.complex64)
    return Matrices(positions, matrix, live, np.ones(1), np.array([snapshots]))


def strong_peaks(beamformer, share=0.6):
    peaks = find_peaks(GRID, beamformer, np.array([0.25]))
    return peaks.wavenumber[0, peaks.height[0] > share * peaks.height[0, 0]]


def distances(found, wanted):
    """From each wanted wavenumber to the nearest that was found."""
    return np.linalg.norm(found[:, None] - np.array(wanted), axis=2).min(axis=0)


def test_capon_and_music_separate_two_waves_that_cvfk2_merges():
    waves = [towards(0.12, 40), towards(0.12, 54)]
    matrices = matrices_of([(k, [1]) for k in waves])
    merged = strong_peaks(beamformers.conventional(matrices))
    assert distances(merged, waves).min() > 0.01
    assert distances(merged, [np.mean(waves, axis=0)]) < 0.002
    # The waves are 0.029 rad/m apart. Capon's peaks still draw each other in a little.
    assert distances(strong_peaks(beamformers.capon(matrices)), waves).max() < 0.003
    assert distances(strong_peaks(beamformers.music(matrices)), waves).max() < 0.0005


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_akaike_counts_the_waves(count):
    random = np.random.default_rng(count)
    exact = matrices_of([(towards(0.15, 80 * n), [1]) for n in range(count)], noise=0.5)
    samples = np.linalg.cholesky(exact.matrix[0]) @ (random.normal(size=(40, 10, 300, 2)) @ [1, 1j])
    matrix = samples @ samples.conj().swapaxes(1, 2) / 600
    drawn = Matrices(POSITIONS, matrix, exact.live.repeat(40, 0), np.ones(40), np.full(40, 300.0))
    counts = beamformers.signal_count(drawn, np.linalg.eigvalsh(matrix))
    assert counts.min() == count
    assert np.mean(counts == count) > 0.7


@pytest.mark.parametrize("method", [beamformers.conventional, beamformers.capon, beamformers.music])
@pytest.mark.parametrize("flaw", ["singular", "not positive", "stations missing"])
def test_a_flawed_matrix_still_gives_the_wave(method, flaw):
    wave = towards(0.1, 200)
    matrices = matrices_of([(wave, [1])], noise=0)
    if flaw == "not positive":
        error = 0.02 * np.random.default_rng(0).normal(size=(10, 10)).astype(np.float32)
        matrices = replace(matrices, matrix=matrices.matrix + error + error.T)
    if flaw == "stations missing":
        live = np.arange(10) % 4 != 0
        matrices = replace(matrices, matrix=matrices.matrix * np.outer(live, live), live=live[None])
    assert distances(strong_peaks(method(matrices))[:1], [wave]) < 0.001


def rayleigh_wave(k, backazimuth_deg, ellipticity):
    """Retrograde motion (negative ellipticity) is backwards a quarter period after it is up."""
    east, north = -towards(1, backazimuth_deg)
    return towards(k, backazimuth_deg), [1, -1j * ellipticity * north, -1j * ellipticity * east]


def love_wave(k, backazimuth_deg):
    east, north = towards(1, backazimuth_deg)
    return towards(k, backazimuth_deg), [0, -east, north]


@pytest.mark.parametrize("backazimuth", [10, 101, 178, 222, 359])
@pytest.mark.parametrize("ellipticity", [-0.6, 2.0])
def test_rtbf_tells_rayleigh_from_love(backazimuth, ellipticity):
    rayleigh, love = rayleigh_wave(0.1, backazimuth, ellipticity), love_wave(0.13, backazimuth + 25)
    matrices = matrices_of([rayleigh, love])
    beamformer = rtbf.Rayleigh(matrices)
    peak = strong_peaks(beamformer)[:1]
    assert distances(peak, [rayleigh[0]]) < 0.001
    assert beamformer.ellipticity(peak)[0, 0] == pytest.approx(ellipticity, rel=0.03)
    horizontals = replace(matrices, matrix=matrices.matrix[:, 10:, 10:])
    assert distances(strong_peaks(rtbf.Love(horizontals))[:1], [love[0]]) < 0.001


def test_rtbf_of_a_large_array():
    positions = np.random.default_rng(0).uniform(-50, 50, (50, 2))
    wave = rayleigh_wave(0.2, 300, -0.8)
    beamformer = rtbf.Rayleigh(matrices_of([wave], positions=positions))
    assert distances(strong_peaks(beamformer)[:1], [wave[0]]) < 0.001


def test_stations_that_never_recorded_together_are_not_combined():
    windows = np.full((1, 12, 12), 50.0)
    windows[0, 0, 1:3] = windows[0, 1:3, 0] = 0
    windows[0, 11] = windows[0, :, 11] = 0
    whole = Coherency(np.ones((1, 18, 18), np.complex64), windows, np.ones(1), np.ones((1, 3, 6)))
    assert averaged(whole, POSITIONS[:6], range(1)).live[0].tolist() == [0, 1, 1, 1, 1, 1]
    assert averaged(whole, POSITIONS[:6], range(1, 3)).live[0].tolist() == [1, 1, 1, 1, 1, 0]
    both = averaged(whole, POSITIONS[:6], range(3))
    assert np.diagonal(both.matrix[0]).tolist() == [0, 1, 1, 1, 1, 0] * 3
