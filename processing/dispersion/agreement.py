"""Second opinions on a fitted wavenumber: near against far pairs, and Capon's f-k."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from groundhum.processing.dispersion.branches import by_axis, model_matrix, plane_waves
from groundhum.processing.dispersion.local_fit import Fit
from groundhum.processing.numerics.arrays import Floats

_TOLERANCE = 0.2
# Capon's map has a ring, not one central peak, from about this phase across the array on.
_FK_RESOLVES = 5.0
_FK_RATIOS = np.exp(np.array([-0.3, -0.1, -0.05, 0, 0.05, 0.1, 0.3]))


def rings_agree(fit: Fit, number: int) -> bool:
    """Whether the nearer and the farther half of the pairs ask for much the same wavenumber."""
    branch, positions_m = fit.branches[number], fit.observed.positions_m
    slower = model_matrix(replace(branch, wavenumber=branch.wavenumber * 1.005), positions_m)
    slope = (slower - fit.models[number]) / 0.005
    halves = _halves(by_axis(positions_m).tobytes(), len(slope))
    scatter = np.vdot(fit.residual, fit.residual).real / slope.size
    weights = halves @ (slope.conj() * slope).real.ravel() + 1e-12
    near_shift, far_shift = halves @ (slope.conj() * fit.residual).real.ravel() / weights
    # Pairs share stations, so their errors count as one for each station.
    deviation = np.sqrt(scatter * len(positions_m) / 2 * (1 / weights).sum())
    return bool(abs(near_shift - far_shift) < max(_TOLERANCE, 3 * deviation))


@lru_cache(maxsize=256)
def _halves(positions: bytes, channels: int) -> Floats:
    """(2, channel pair): 1 for the nearer pairs, and for the farther ones."""
    east, north = np.frombuffer(positions, np.float32).reshape(2, -1).astype(np.float64)
    points = np.tile(east + 1j * north, channels // len(east))
    distance = np.abs(points - points[:, None]).ravel()
    far = distance > np.sort(distance)[distance.size // 2]
    return np.array([~far, far], dtype=np.float32)


def fk_agrees(fit: Fit, number: int) -> bool:
    """Whether Capon's power, less the other branches, is higher near the fit than beside it."""
    branch, observed = fit.branches[number], fit.observed
    if branch.wavenumber * observed.aperture_m < _FK_RESOLVES:
        return True
    own = fit.residual + fit.models[number]
    values, vectors = np.linalg.eigh(own)
    inverse = 1 / (np.maximum(values + fit.step.noise, 0) + observed.loading)
    motions, wavenumbers = [branch.motion] * len(_FK_RATIOS), branch.wavenumber * _FK_RATIOS
    waves = plane_waves(motions, wavenumbers, observed.positions_m, len(branch.power))
    projected = vectors.conj().T @ waves
    power = 1 / (inverse @ (projected.real**2 + projected.imag**2))
    along_sources = power.reshape(len(motions), -1) @ branch.power
    return bool(along_sources[1:-1].max() >= 0.9 * along_sources[[0, -1]].max())
