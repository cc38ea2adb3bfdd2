"""What a wave of any wavenumber would add to the measured coherencies at one frequency.

The local fit leaves a whitening W, the directions that each motion comes from, and how far those
may be off. With T(k) the coherency matrix of unit power at wavenumber k from those directions, and
C the measured matrix, waves of power aₘ at wavenumbers kₘ leave

    χ² = |d − Σ aₘ φ(kₘ)|²,    φ(k) = Σ^(−1/2) vec(W T(k) Wᴴ),    d = Σ^(−1/2) vec(W C Wᴴ)

where Σ holds the sampling error and whatever other directions, incoherent noise and scattering
could do. φ is tabulated, in as few coordinates as keep χ². So trying a set of waves costs the same
for any number of stations, and no mode number has been given to anything.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import lapack

from groundhum.processing.array.limits import source_distance
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.dispersion.branches import (
    Motion,
    by_axis,
    directions,
    model_terms,
    plane_waves,
)
from groundhum.processing.dispersion.local_fit import Fit
from groundhum.processing.dispersion.scoring import Observation
from groundhum.processing.dispersion.waves import BY_WAVENUMBER, BY_WIDTH, VALUE, ring_matrices
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.least_squares import solve

#: The most wavenumbers and coordinates of a table.
NODES, COORDINATES = 96, 96
# Nodes are even in ln(k + k₀). They lie this phase across the array apart at small k, and at large
# k less than the spread of wavenumbers in a band, so cubic interpolation holds to about 0.2%.
_NODE_PHASE, _NODE_STEP = 0.45, 0.02
# A coordinate that can change χ² by less than this is dropped.
_NEGLIGIBLE = 0.05
# Standard deviations: of the incoherent share of the power, and of the squared relative spread of
# wavenumbers that scattering adds (a spread of 10%).
_NOISE, _SQUARED_SPREAD = 0.3, 0.01
# Sources at a distance R spread the wavenumbers by about 1/R. This is that times the aperture,
# for sources some three apertures away.
_NEAR_SPREAD = 0.35
# A direction in which the fit found no power can only gain some, so it is given less room.
_EMPTY_DIRECTION = 0.1
# A branch this many times as fast as another, with under this phase across the array, is a body
# wave or noise that all channels share. Its power is left open.
_FAR_FASTER, _NO_DIRECTION = 4.0, 2.0


@dataclass(frozen=True)
class Templates:
    """Of the verticals (one motion) or the horizontals (radial and transverse).

    data       (coordinate,) d
    waves      (motion, node, coordinate) φ. Node n is at k = `knee` (e^((n − 1) `step`) − 1).
    shifts     (branch, coordinate) the change of d with each fitted branch's ln k
    shifted    (branch, 2) those branches' motion, as an index of `waves`, and wavenumber
    shares     (motion,) of the channels' power, as fitted
    patterns   (motion, direction) where the power comes from, each summing to 1
    width      the relative spread of one mode's wavenumbers in the band
    whitening  W
    response   (coordinate, channel²) the change of d with that of the `packed` matrix
    std        of the strongest wave's ln k, by the local fit
    excess     as multiples of `std`: what the blocks' scatter adds to it,
    sampling   and the part of both that more data reduces
    """

    frequency_hz: float
    data: Floats
    waves: Floats
    knee: float
    step: float
    shifts: Floats
    shifted: Floats
    shares: Floats
    observed: Observation
    patterns: Floats
    width: float
    whitening: Complexes
    response: Floats
    std: float = 0.0
    excess: float = 0.0
    sampling: float = 0.0

    @property
    def aperture_m(self) -> float:
        return self.observed.aperture_m

    @property
    def wavenumbers(self) -> Floats:
        return self.knee * np.expm1((np.arange(self.waves.shape[1]) - 1) * self.step)

    def with_matrix(self, matrix: Complexes) -> "Templates":
        """For another measured matrix of the same channels, under the same weights."""
        change = packed(self.whitening, matrix - self.observed.matrix)[0]
        observed = replace(self.observed, matrix=matrix)
        return replace(self, data=self.data + self.response @ change, observed=observed)

    def allowing(self, errors: Floats) -> "Templates":
        """With each branch's ln k free to stray by these standard deviations, (branch,)."""
        shifts = self.shifts * errors[:, None].astype(np.float32)
        squares, axes = np.linalg.eigh(shifts @ shifts.T)
        root = np.sqrt(1 + np.maximum(squares, 0))
        across = axes.T @ shifts
        along = across.T / (root * (1 + root))

        def shrunk(rows: Floats) -> Floats:
            return rows - (rows.reshape(-1, len(along)) @ along @ across).reshape(rows.shape)

        return replace(
            self, data=shrunk(self.data), waves=shrunk(self.waves), shifts=shrunk(self.shifts)
        )

    def best_spectrum(self) -> tuple[Floats, float]:
        """The non-negative powers, (motion, node), that fit best, and their χ²."""
        waves = self.waves.reshape(-1, len(self.data)).astype(np.float64)
        power = np.zeros(len(waves))
        solve(waves @ waves.T + np.eye(len(waves)), waves @ self.data, power, 0)
        left = self.data - power @ waves
        return power.reshape(self.waves.shape[:2]), float(left @ left)


def templates(
    frequency_hz: float, fit: Fit, most_wavenumber: float, off_centre: float
) -> Templates:
    """The band's mean ln k lies `off_centre` above that at its centre, which the result is of."""
    observed, white = fit.observed, fit.step.whitening
    motions = sorted({branch.motion for branch in fit.branches})
    knee, step, wavenumbers = nodes_of(observed.aperture_m, most_wavenumber)
    pack = partial(packed, white)
    power = np.array(
        [sum(b.power + 1e-3 * b.shape for b in fit.branches if b.motion == m) for m in motions]
    )
    shares = power.sum(axis=1)
    patterns, width = power / shares[:, None], fit.branches[-1].natural_width
    if len(observed.positions_m) < MIN_ARRAY_STATIONS:
        # One pair's directions merely mend whatever wavenumber the fit has started from.
        patterns = np.full(patterns.shape, 1 / patterns.shape[1])
    rings = [
        ring(observed.positions_m, motion, pattern, wavenumbers, width)
        for motion, pattern in zip(motions, patterns, strict=True)
    ]
    terms = np.array([model_terms(branch, observed.positions_m) for branch in fit.branches])
    identity = np.eye(len(white), dtype=np.complex64)[None]
    noise, noise_std = observed.noise if observed.noise[1] < _NOISE else (fit.step.noise, _NOISE)
    measured = observed.matrix - np.float32(noise) * identity
    rows = pack(np.concatenate([measured, terms[:, BY_WAVENUMBER], *rings]))
    models, fitted = pack(terms[:, VALUE]), np.array([b.wavenumber for b in fit.branches])
    spreads = np.hypot(
        _SQUARED_SPREAD, (_NEAR_SPREAD / (fitted * source_distance(observed.aperture_m))) ** 2
    )
    widths = np.minimum(spreads, 1).astype(np.float32)[:, None, None] * terms[:, BY_WIDTH]
    others = pack(np.concatenate([np.float32(noise_std) * identity, widths]))
    from_below = (_FAR_FASTER * fitted < fitted.max()) & (
        fitted * observed.aperture_m < _NO_DIRECTION
    )
    nuisances = np.concatenate([others, models[from_below], _other_directions(fit, models)])

    coordinates, response = coordinates_of(rows, nuisances, fit.step.variance)
    first = 1 + len(fit.branches)
    return Templates(
        frequency_hz,
        coordinates[0],
        coordinates[first:].reshape(len(motions), len(wavenumbers), -1),
        knee * math.exp(-off_centre),
        step,
        coordinates[1:first],
        np.array([(motions.index(branch.motion), branch.wavenumber) for branch in fit.branches]),
        shares,
        observed,
        patterns,
        width,
        white,
        response,
    )


def nodes_of(aperture_m: float, most_wavenumber: float) -> tuple[float, float, Floats]:
    """A table's knee, step and wavenumbers."""
    knee = _NODE_PHASE / _NODE_STEP / aperture_m
    reach = math.log1p(most_wavenumber / knee)
    step = max(reach / (NODES - 3), _NODE_STEP)
    return knee, step, knee * np.expm1(np.arange(-1, max(round(reach / step), 4) + 2) * step)


def packed(white: Complexes, matrices: Complexes) -> Floats:
    """Whitened, each as one real row of the same norm."""
    size = len(white)
    half = (matrices.reshape(-1, size) @ white.conj().T).reshape(-1, size, size)
    whole = half.swapaxes(1, 2).reshape(-1, size) @ white.T
    return (whole.real + whole.imag).reshape(-1, size * size)


def ring(
    positions_m: Floats, motion: Motion, pattern: Floats, wavenumbers: Floats, width: float
) -> Complexes:
    """T(k), as (wavenumber, channel, channel)."""
    toward, amplitudes = directions(len(pattern))
    return ring_matrices(
        by_axis(positions_m), toward, amplitudes[motion], pattern, wavenumbers, float(width)
    )


def _other_directions(fit: Fit, models: Floats) -> Floats:
    """Rows of one standard deviation: a branch's power moved into one direction, at equal total."""
    count = len(fit.branches[0].power)
    beams = fit.step.whitening @ plane_waves(
        [branch.motion for branch in fit.branches],
        np.array([branch.wavenumber for branch in fit.branches]),
        fit.observed.positions_m,
        count,
    )
    real, imag = np.ascontiguousarray(beams.real.T), np.ascontiguousarray(beams.imag.T)
    # As `packed` gives the outer product of each beam.
    rows = np.stack([real, imag], axis=2) @ np.stack([real + imag, imag - real], axis=1)
    rows = rows.reshape(len(fit.branches), count, -1)
    empty = 1.0 if fit.observed.is_sparse else _EMPTY_DIRECTION
    for row, branch, model in zip(rows, fit.branches, models, strict=True):
        row -= model / np.float32(branch.share) if branch.share > 1e-3 else row.mean(axis=0)
        deviation = branch.scatter * max(branch.share, 0.05) / math.sqrt(36 * count)
        row *= np.where(branch.power > 0, deviation, empty * deviation)[:, None]
    return rows.reshape(-1, rows.shape[2])


def coordinates_of(rows: Floats, nuisances: Floats, variance: float) -> tuple[Floats, Floats]:
    """Short rows with the products that `rows` have under the covariance vI + NᵀN, and the matrix
    that gives the short form of any other row."""
    normal = (nuisances @ nuisances.T).astype(np.float64)
    normal[np.diag_indices_from(normal)] += variance + 1e-6 * normal.diagonal()
    factor = lapack.dpotrf(normal, lower=1)[0]
    weights = lapack.dpotrs(factor, nuisances @ rows.T, lower=1)[0].T.astype(np.float32)
    left = rows - weights @ nuisances
    products = (left @ left.T).astype(np.float64) / variance + weights @ weights.T
    tolerance = max(_NEGLIGIBLE, 1e-6 * products.diagonal().max())
    root, order, rank, _ = lapack.dpstrf(products, tol=tolerance, lower=1)
    coordinates = np.empty((len(rows), min(max(rank, 1), COORDINATES)), dtype=np.float32)
    coordinates[order - 1] = np.tril(root)[:, : coordinates.shape[1]] * (rank > 0)
    pivots = order[: min(rank, COORDINATES)] - 1
    response = np.zeros((coordinates.shape[1], rows.shape[1]), dtype=np.float32)
    if rank:
        inverse = np.tril(lapack.dtrtri(root[: len(pivots), : len(pivots)], lower=1)[0]) / variance
        response[:] = inverse.astype(np.float32) @ left[pivots]
    return coordinates, response
