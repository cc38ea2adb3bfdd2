"""The power of each matrix method as a function of wavenumber.

A `Beamformer` takes wavenumbers, (stack, point, 2) or (point, 2) for all of the stack alike, and
returns (stack, point). With a the steering vector, all rest on forms aᴴQa.
"""

from collections.abc import Callable

import numpy as np

from groundhum.processing.array.response import steering
from groundhum.processing.fk.forms import forms
from groundhum.processing.fk.matrices import Matrices
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers

Beamformer = Callable[[Floats], Floats]

# Of a channel's power: about what errors of a few degrees in phase and position scatter.
_LEAST_LOADING = 0.005
# Of the stations' number: keeps MUSIC's poles finite in single precision.
_MUSIC_FLOOR = 1e-4
# Of the greatest eigenvalue. The width of a band spreads a lone wave over eigenvalues below this,
# and counting those would split its peak in two.
_WEAKEST_WAVE = 0.02
TINY = 1e-12


def conventional(matrices: Matrices) -> Beamformer:
    """CVFK2: aᴴRa / N², which is 1 for a lone plane wave and 1 / N for incoherent noise."""
    scaled = _per_station_squared(matrices)
    return lambda k: forms(scaled, matrices.positions_m, k)


def transverse(horizontals: Matrices) -> Beamformer:
    """`conventional` on transverse motion, as a share of all horizontal power."""
    scaled = _per_station_squared(horizontals) / 2
    return lambda k: _form(scaled, _across(horizontals.positions_m, k))


def capon(matrices: Matrices) -> Beamformer:
    """1 / aᴴR⁻¹a (Capon 1969), with `loading` on the diagonal of R.

    It is the power that passes a filter of unit gain at a and least output, as a share of one
    channel's.
    """
    inverse = loaded_inverse(matrices.matrix, loading(matrices), matrices.live)
    return lambda k: reciprocal(forms(inverse, matrices.positions_m, k))


def music(matrices: Matrices) -> Beamformer:
    """1 / |E_noiseᴴa|² (Schmidt 1986). Its peaks locate waves, but their heights are no powers.

    E_noise holds the eigenvectors of R beyond the `signal_count` strongest.
    """
    stations = matrices.live.shape[1]
    values, vectors = np.linalg.eigh(matrices.matrix)
    is_noise = np.arange(stations) < stations - signal_count(matrices, values)[:, None]
    vectors = vectors * matrices.live[:, :, None] * is_noise[:, None]
    noise = vectors @ vectors.conj().swapaxes(1, 2)
    floor = _MUSIC_FLOOR * stations
    return lambda k: reciprocal(forms(noise, matrices.positions_m, k) + floor)


def signal_count(matrices: Matrices, rising_eigenvalues: Floats) -> Integers:
    """(stack,): the number of waves by Akaike's criterion (Wax & Kailath 1985).

    It is held to half the stations. Ambient noise has more waves than any array has stations, and
    a noise space of one or two vectors has zeros all over the wavenumber plane.
    """
    values = rising_eigenvalues[:, ::-1].astype(np.float64)
    values = np.maximum(values, _WEAKEST_WAVE * values[:, :1] + TINY)
    stations = matrices.live.sum(axis=1, keepdims=True)
    snapshots = matrices.snapshots[:, None]
    # With fewer snapshots than stations, the two change roles.
    rank, samples = np.minimum(stations, np.ceil(snapshots)), np.maximum(stations, snapshots)
    count = np.arange(values.shape[1])
    inside, rest = count < rank, np.maximum(rank - count, 1)

    def tail_mean(terms: Floats) -> Floats:
        return np.cumsum((terms * inside)[:, ::-1], axis=1)[:, ::-1] / rest

    spread = np.log(np.maximum(tail_mean(values), TINY)) - tail_mean(np.log(values))
    criterion = samples * rest * spread + count * (2 * rank - count)
    allowed = inside & (count <= stations // 2)
    return np.maximum(np.where(allowed, criterion, np.inf).argmin(axis=1), 1)


def loading(matrices: Matrices, motions: int = 1) -> Floats:
    """(stack,): how far a matrix is in doubt, by its sampling error and any negative part."""
    sampling = motions * matrices.live.sum(axis=1) / np.maximum(matrices.snapshots, 1)
    negative = np.maximum(-np.linalg.eigvalsh(matrices.matrix)[:, 0], 0)
    return _LEAST_LOADING + np.minimum(sampling / 4, 1) + 2 * negative


def loaded_inverse(matrix: Complexes, extra: Floats, live: Flags) -> Complexes:
    """The inverse of the live channels with `extra` on their diagonal; zero for the others."""
    diagonal = np.multiply.outer(extra, np.eye(matrix.shape[-1])).astype(np.float32)
    return np.linalg.inv(matrix + diagonal) * live[..., None]


def _per_station_squared(matrices: Matrices) -> Complexes:
    stations = np.maximum(matrices.live.sum(axis=1), 1).astype(np.float32)
    return matrices.matrix / stations[:, None, None] ** 2


def _across(positions_m: Floats, k: Floats) -> Complexes:
    """Steering vectors, north then east, of motion across the way of travel."""
    azimuth = np.arctan2(-k[..., :1], -k[..., 1:]).astype(np.float32) + np.pi / 2
    phasors = steering(positions_m, k)
    return np.concatenate([phasors * np.cos(azimuth), phasors * np.sin(azimuth)], axis=-1)


def _form(matrix: Complexes, vectors: Complexes) -> Floats:
    product = vectors @ matrix.swapaxes(1, 2)
    return np.einsum("...n,...n->...", product.view(np.float32), vectors.view(np.float32))


def reciprocal(form: Floats) -> Floats:
    return 1 / np.maximum(form, TINY)
