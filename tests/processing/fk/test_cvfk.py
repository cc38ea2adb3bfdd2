import numpy as np
import pytest
from scipy.optimize import minimize

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.fk.cvfk import cvfk_peaks
from groundhum.processing.fk.grid import Grid

SCALE = np.linspace(0.95, 1.05, 13)


def semblance(positions, band, component, k):
    """The definition, for one window and wavenumbers (point, 2)."""
    phases = np.exp(-1j * SCALE * (k @ positions.T)[:, :, None])
    up, north, east = np.einsum("cnb,pnb->cpb", band, phases)
    angle = np.arctan2(*k.T)[:, None]
    radial = north * np.cos(angle) + east * np.sin(angle)
    transverse = east * np.cos(angle) - north * np.sin(angle)
    beam = (up, north, east, radial, transverse)[component]
    own = band[component] if component < 3 else band[1:]
    stations = np.count_nonzero(band[0].any(axis=1))
    return (np.abs(beam) ** 2).sum(axis=1) / stations / (np.abs(own) ** 2).sum()


def plain_peak(positions, band, component, limit):
    axis = np.linspace(-limit, limit, 61)
    k = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    k = k[np.hypot(*k.T) <= limit]
    best = minimize(
        lambda at: -semblance(positions, band, component, at[None])[0],
        k[semblance(positions, band, component, k).argmax()],
        method="Nelder-Mead",
        options={"xatol": 1e-6},
    )
    return best.x, -best.fun


def wavefield(random, positions, windows):
    """In each window a Rayleigh wave, a Love wave and noise."""

    def noise(*shape):
        return random.normal(size=shape) + 1j * random.normal(size=shape)

    band = 0.3 * noise(windows, 3, len(positions), len(SCALE))
    for window in band:
        for k, love in ((0.12, False), (0.16, True)):
            angle = random.uniform(0, 2 * np.pi)
            east, north = np.sin(angle), np.cos(angle)
            delays = np.exp(1j * np.outer(positions @ [east, north], k * SCALE))
            motion = [0, -east, north] if love else [1, 1j * north, 1j * east]
            window += np.multiply.outer(motion, delays * noise(len(SCALE)))
    return band


@pytest.mark.parametrize(("stations", "missing"), [(9, []), (12, [0, 7]), (40, [3])])
def test_peaks_are_those_of_the_definition(stations, missing):
    random = np.random.default_rng(stations)
    geometry = Geometry(random.uniform(0, 80, (stations, 2)))
    band = wavefield(random, geometry.positions_m, 4)
    band[:, :, missing] = 0
    grid = Grid(geometry, 0.25)
    k, height = cvfk_peaks(grid, band, SCALE, 0.25)
    for window, component in np.ndindex(height.shape):
        plain_k, plain_height = plain_peak(geometry.positions_m, band[window], component, 0.25)
        np.testing.assert_allclose(k[window, component], plain_k, atol=0.04 * grid.step)
        assert height[window, component] == pytest.approx(plain_height, rel=0.005)


def test_there_is_no_peak_without_three_stations():
    random = np.random.default_rng(0)
    geometry = Geometry(random.uniform(0, 80, (8, 2)))
    band = wavefield(random, geometry.positions_m, 3)
    band[0] = 0
    band[1, 1:, 2:] = 0
    _, height = cvfk_peaks(Grid(geometry, 0.25), band, SCALE, 0.25)
    assert np.isfinite(height).tolist() == [[False] * 5, [True] + [False] * 4, [True] * 5]


def test_no_peak_lies_beyond_the_limit():
    random = np.random.default_rng(1)
    geometry = Geometry(random.uniform(0, 80, (8, 2)))
    band = wavefield(random, geometry.positions_m, 20)
    k, _ = cvfk_peaks(Grid(geometry, 0.25), band, SCALE, 0.12)
    assert 0.11 < np.nanmax(np.linalg.norm(k, axis=2)) <= 0.12
