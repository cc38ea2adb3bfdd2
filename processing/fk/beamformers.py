"""The power of each matrix method as a function of wavenumber.

A `Beamformer` takes wavenumbers, (stack, point, 2) or (point, 2) for all of the stack alike, and
returns (stack, point). With a the steering vector, all rest on forms aᴴQa.
"""

from collections.abc import Callable

import numpy as np

from groundhum.processing.array_response import steering
from groundhum.processing.arrays import Complexes, Floats, Integers
from groundhum.processing.fk.matrices import Matrices

Beamformer = Callable[[Floats], Floats]

# Of a channel's power: about what errors of a few degrees in phase and position scatter.
_LEAST_LOADING = 0.005
# Of the stations' number: keeps MUSIC's poles finite in single precision.
_MUSIC_FLOOR = 1e-4
_TINY = 1e-12


def conventional(matrices: Matrices) -> Beamformer:
    """CVFK2: aᴴRa / N², which is 1 for a lone plane wave and 1 / N for incoherent noise."""
    scaled = _per_station_squared(matrices)
    return lambda k: _form(scaled, steering(matrices.positions_m, k))


def projected(horizontals: Matrices, transverse: bool) -> Beamformer:
    """`conventional` on radial or transverse motion, as a share of all horizontal power."""
    scaled = _per_station_squared(horizontals) / 2
    return lambda k: _form(scaled, _horizontal(horizontals.positions_m, k, transverse))


def capon(matrices: Matrices) -> Beamformer:
    """1 / aᴴR⁻¹a (Capon 1969)."""
    inverse = _loaded_inverse(matrices)
    return lambda k: _reciprocal(_form(inverse, steering(matrices.positions_m, k)))


def music(matrices: Matrices) -> Beamformer:
    """1 / |E_noiseᴴa|² (Schmidt 1986)."""
    stations = matrices.live.shape[1]
    rank_from_top = np.arange(stations)[::-1]
    noise = matrices.with_eigenvalues(1.0 * (rank_from_top >= signal_count(matrices)[:, None]))
    floor = _MUSIC_FLOOR * stations
    return lambda k: _reciprocal(_form(noise, steering(matrices.positions_m, k)) + floor)


def love(horizontals: Matrices) -> Beamformer:
    """Capon's estimator for transverse motion."""
    inverse = _loaded_inverse(horizontals)
    return lambda k: _reciprocal(_form(inverse, _horizontal(horizontals.positions_m, k, True)))


class Rayleigh:
    """Three-component Rayleigh beamforming (Wathelet et al. 2018).

    A wave of signed ellipticity e has the steering vector z − i e r, of its vertical and radial
    parts. The product of its vertical and radial Capon powers is greatest at e² = G_zz / G_rr, with
    G_xy = xᴴR⁻¹y, so there is no search over e. The power is that product's root.
    """

    def __init__(self, matrices: Matrices) -> None:
        self._positions_m = matrices.positions_m
        self._inverse = _loaded_inverse(matrices)

    def __call__(self, k: Floats) -> Floats:
        vertical, radial, coupling = self._forms(k)
        return _reciprocal(np.sqrt(vertical * radial) - np.abs(coupling))

    def ellipticity(self, k: Floats) -> Floats:
        """In the matrices' own scale of horizontal to vertical; negative where retrograde."""
        vertical, radial, coupling = self._forms(k)
        return -np.sign(coupling) * np.sqrt(vertical / radial)

    def _forms(self, k: Floats) -> tuple[Floats, Floats, Floats]:
        n = len(self._positions_m)
        z, r = steering(self._positions_m, k), _horizontal(self._positions_m, k, False)
        left = z.conj() @ self._inverse[:, :n]
        vertical = np.einsum("...n,...n->...", left[..., :n], z).real
        coupling = np.einsum("...n,...n->...", left[..., n:], r).imag
        radial = _form(self._inverse[:, n:, n:], r)
        return np.maximum(vertical, _TINY), np.maximum(radial, _TINY), coupling


def signal_count(matrices: Matrices) -> Integers:
    """(stack,): the number of waves by Akaike's criterion (Wax & Kailath 1985).

    It is held to half the stations. Ambient noise has more waves than any array has stations, and
    a noise space of one or two vectors has zeros all over the wavenumber plane.
    """
    values = np.maximum(matrices.eigen[0][:, ::-1].astype(np.float64), _MUSIC_FLOOR)
    stations = matrices.live.sum(axis=1, keepdims=True)
    snapshots = matrices.snapshots[:, None]
    # With fewer snapshots than stations, the two change roles.
    rank, samples = np.minimum(stations, np.ceil(snapshots)), np.maximum(stations, snapshots)
    count = np.arange(values.shape[1])
    inside, rest = count < rank, np.maximum(rank - count, 1)

    def tail_mean(terms: Floats) -> Floats:
        return np.cumsum((terms * inside)[:, ::-1], axis=1)[:, ::-1] / rest

    spread = np.log(np.maximum(tail_mean(values), _TINY)) - tail_mean(np.log(values))
    criterion = samples * rest * spread + count * (2 * rank - count)
    allowed = inside & (count <= stations // 2)
    return np.maximum(np.where(allowed, criterion, np.inf).argmin(axis=1), 1)


def _loaded_inverse(matrices: Matrices) -> Complexes:
    """Loaded by as much as the matrix is in doubt: its sampling error, and any negative part."""
    values = matrices.eigen[0]
    sampling = matrices.live_channels.sum(axis=1) / np.maximum(matrices.snapshots, 1)
    loading = _LEAST_LOADING + np.minimum(sampling / 4, 1) + np.maximum(-values[:, 0], 0)
    return matrices.with_eigenvalues(1 / (np.maximum(values, 0) + loading[:, None]))


def _per_station_squared(matrices: Matrices) -> Complexes:
    stations = np.maximum(matrices.live.sum(axis=1), 1).astype(np.float32)
    return matrices.matrix / stations[:, None, None] ** 2


def _horizontal(positions_m: Floats, k: Floats, transverse: bool) -> Complexes:
    """Steering vectors, north then east, of motion along the way of travel or across it."""
    travel = np.arctan2(-k[..., :1], -k[..., 1:]).astype(np.float32)
    if transverse:
        travel += np.pi / 2
    phasors = steering(positions_m, k)
    return np.concatenate([phasors * np.cos(travel), phasors * np.sin(travel)], axis=-1)


def _form(matrix: Complexes, vectors: Complexes) -> Floats:
    product = vectors @ matrix.swapaxes(1, 2)
    return np.einsum("...n,...n->...", product.view(np.float32), vectors.view(np.float32))


def _reciprocal(form: Floats) -> Floats:
    return 1 / np.maximum(form, _TINY)
