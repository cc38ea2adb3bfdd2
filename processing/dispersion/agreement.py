"""Second opinions on a fitted wavenumber: near against far pairs, and Capon's f-k."""

from dataclasses import replace

import numpy as np

from groundhum.processing.dispersion.branches import model_matrix, plane_waves
from groundhum.processing.dispersion.ring_fit import Fit

_TOLERANCE = 0.2
# Capon's map has a ring, not one central peak, from about this phase across the array on.
_FK_RESOLVES = 5.0
_FK_RATIOS = np.exp(np.array([-0.3, -0.1, -0.05, 0, 0.05, 0.1, 0.3]))


def rings_agree(fit: Fit, number: int) -> bool:
    """Whether the nearer and the farther half of the pairs ask for much the same wavenumber."""
    branch, positions_m = fit.branches[number], fit.observed.positions_m
    slower = model_matrix(replace(branch, wavenumber=branch.wavenumber * 1.005), positions_m)
    slope = (slower - fit.models[number]) / 0.005
    points = np.tile(positions_m @ np.array([1, 1j]), len(slope) // len(positions_m))
    distance = np.abs(points - points[:, None])
    far = distance > np.sort(distance, axis=None)[distance.size // 2]
    weight, pull = np.abs(slope) ** 2, (slope.conj() * fit.residual).real
    scatter = np.mean(np.abs(fit.residual) ** 2)
    weights = np.array([weight[~far].sum(), weight[far].sum()]) + 1e-12
    near_shift, far_shift = np.array([pull[~far].sum(), pull[far].sum()]) / weights
    # Pairs share stations, so their errors count as one for each station.
    deviation = np.sqrt(scatter * len(positions_m) / 2 * (1 / weights).sum())
    return bool(abs(near_shift - far_shift) < max(_TOLERANCE, 3 * deviation))


def fk_agrees(fit: Fit, number: int) -> bool:
    """Whether Capon's power, less the other branches, is higher near the fit than beside it."""
    branch, observed = fit.branches[number], fit.observed
    if branch.wavenumber * observed.aperture_m < _FK_RESOLVES:
        return True
    own = fit.residual + fit.models[number]
    values, vectors = np.linalg.eigh(own)
    inverse = 1 / (np.maximum(values + fit.step.noise, 0) + observed.loading)
    waves = plane_waves(
        branch.motion, branch.wavenumber * _FK_RATIOS, observed.positions_m, len(branch.power)
    )
    projected = vectors.conj().T @ waves
    power = 1 / (inverse @ (projected.real**2 + projected.imag**2))
    along_sources = power @ branch.power
    return bool(along_sources[1:-1].max() >= 0.9 * along_sources[[0, -1]].max())
