"""Three-component Rayleigh beamforming, and its Love counterpart (Wathelet et al. 2018).

Both are Capon estimators on the matrix of the horizontals projected on each direction of travel.
"""

import math

import numpy as np

from groundhum.processing.array.response import steering
from groundhum.processing.fk.beamformers import TINY, loaded_inverse, loading, reciprocal
from groundhum.processing.fk.matrices import Matrices
from groundhum.processing.numerics.arrays import Complexes, Floats, Integers

# Over half a turn; the other half only flips the projection's sign.
_DIRECTIONS = 36
_AZIMUTHS = np.arange(_DIRECTIONS) * math.pi / _DIRECTIONS
# There is an inverse for each direction and frequency; this keeps them under 150 MB.
_MOST_STATIONS = 32


class Rayleigh:
    """The `Beamformer` of matrices of all three components.

    A wave of signed ellipticity e has the steering vector z − i e r, of its vertical and radial
    parts. The product of its vertical and radial powers is greatest at e² = G_zz / G_rr, with
    G_xy = xᴴR⁻¹y, so there is no search over e. The power is that product's root.
    """

    def __init__(self, matrices: Matrices) -> None:
        projections = [[[1, 0, 0], [0, math.cos(a), math.sin(a)]] for a in _AZIMUTHS]
        self._positions_m, self._inverses = _inverses(matrices, np.array(projections))

    def __call__(self, k: Floats) -> Floats:
        forms = _forms(self._positions_m, self._inverses, k)
        vertical, radial = forms[..., 0, 0].real, forms[..., 1, 1].real
        return reciprocal(np.sqrt(np.abs(vertical * radial)) - np.abs(forms[..., 0, 1].imag))

    def ellipticity(self, k: Floats) -> Floats:
        """In the matrices' own scale of horizontal to vertical; negative where retrograde."""
        forms = _forms(self._positions_m, self._inverses, k)
        size = np.sqrt(np.abs(forms[..., 0, 0]) / (np.abs(forms[..., 1, 1]) + TINY))
        flipped = _direction(k) >= _DIRECTIONS
        return np.where(flipped, size, -size) * np.sign(forms[..., 0, 1].imag)


class Love:
    """The `Beamformer` of matrices of north and east."""

    def __init__(self, horizontals: Matrices) -> None:
        projections = [[[-math.sin(a), math.cos(a)]] for a in _AZIMUTHS]
        self._positions_m, self._inverses = _inverses(horizontals, np.array(projections))

    def __call__(self, k: Floats) -> Floats:
        return reciprocal(_forms(self._positions_m, self._inverses, k)[..., 0, 0].real)


def _inverses(matrices: Matrices, projections: Floats) -> tuple[Floats, Complexes]:
    """The stations used, and (stack, direction, channel, channel) for (direction, new, old)."""
    few = matrices.thinned(_MOST_STATIONS)
    stations, motions = len(few.positions_m), projections.shape[1]
    turns = np.kron(projections, np.eye(stations)).astype(np.complex64)
    inverses = np.empty((len(few.matrix), _DIRECTIONS, *[motions * stations] * 2), np.complex64)
    for f, extra in enumerate(loading(few, motions)):
        projected = turns @ few.matrix[f] @ turns.swapaxes(1, 2)
        inverses[f] = loaded_inverse(projected, extra, np.tile(few.live[f], motions))
    return few.positions_m, inverses


def _direction(k: Floats) -> Integers:
    """The nearest direction of travel, over a whole turn."""
    azimuth = np.nan_to_num(np.arctan2(-k[..., 0], -k[..., 1]))
    return np.rint(azimuth / _AZIMUTHS[1]).astype(np.int64) % (2 * _DIRECTIONS)


def _forms(positions_m: Floats, inverses: Complexes, k: Floats) -> Complexes:
    """(stack, point, motion, motion): aᴴQa for each block of the inverse of a point's direction."""
    k = np.broadcast_to(k, (len(inverses), *k.shape[-2:]))
    stations = len(positions_m)
    motions = inverses.shape[-1] // stations
    forms = np.empty((*k.shape[:2], motions, motions), dtype=np.complex64)
    for f, direction in enumerate(_direction(k) % _DIRECTIONS):
        # The points of one direction share a row, so that one product serves them all.
        order = np.argsort(direction, kind="stable")
        row = direction[order]
        column = np.arange(len(row)) - np.searchsorted(row, row)
        table = np.zeros((_DIRECTIONS, 1, column.max() + 1, stations), dtype=np.complex64)
        table[row, 0, column] = vectors = steering(positions_m, k[f, order])
        left = table.conj() @ inverses[f].reshape(_DIRECTIONS, motions, stations, -1)
        blocks = left[row, :, column].reshape(len(row), motions, motions, stations)
        forms[f, order] = np.einsum("pxyn,pn->pxy", blocks, vectors)
    return forms
