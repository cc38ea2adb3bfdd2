"""The plain search of the full grid, and made-up autocorrelations to search."""

import numpy as np

from groundhum.processing.spac.model import love_rings, mix, rayleigh_rings


def full_grid(data, weights, rayleigh, love, alphas):
    """Summed squares (C_R, C_L, α) of one frequency; the tables are (ring, 3, velocity)."""
    vertical = (((rayleigh[:, 0] - data[:, :1]) * weights[:, :1]) ** 2).sum(axis=0)
    total = np.zeros((rayleigh.shape[-1], love.shape[-1], len(alphas))) + vertical[:, None, None]
    for ring in range(len(data)):
        for component in (1, 2):
            weight = weights[ring, component]
            first = weight * (alphas * rayleigh[ring, component, :, None] - data[ring, component])
            second = weight * (1 - alphas) * love[ring, component, :, None]
            total += (first[:, None] + second) ** 2
    return total


def search_problem(frequency_hz, velocity_m_s, seed=0):
    """Noisy data of six rings of a 900 m array, their weights, and each wave's table."""
    random = np.random.default_rng(seed)
    edges = np.array([100, 190, 280, 400, 520, 680, 900.0])
    inner, outer = (np.repeat(radii[:, None], 3, axis=1) for radii in (edges[:-1], edges[1:]))
    omega = 2 * np.pi * frequency_hz
    true_m_s = 380 + 300 / frequency_hz**2
    data = mix(
        rayleigh_rings(omega / true_m_s, inner, outer),
        love_rings(omega / (0.8 * true_m_s), inner, outer),
        random.uniform(-0.2, 1.2, len(omega)).clip(0, 1),
    )
    std = random.uniform(0.03, 0.15, data.shape)
    tables = [
        np.moveaxis(wave(omega[:, None] / velocity_m_s, inner, outer), 1, -1).copy()
        for wave in (rayleigh_rings, love_rings)
    ]
    return data + random.normal(0, std / 4), 1 / std, *tables
