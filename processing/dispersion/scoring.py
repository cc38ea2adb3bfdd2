"""One step of Fisher scoring: least squares on the coherency matrix, whitened by the model.

Whitening gives little weight to the large, fluctuating part of the matrix, and much to the small
part that pins the wavenumber down.

Few stations cannot fix the power in every direction. A Gaussian prior pulls the powers toward a
given shape, as strongly as the data allow (MacKay 1992), and what it leaves open is part of the
stated uncertainty.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import lapack

from groundhum.processing.array.limits import Limits
from groundhum.processing.dispersion.branches import Branch, model_terms, plane_waves
from groundhum.processing.dispersion.normal_equations import (
    fixed_powers,
    normal_equations,
    prior_costs,
)
from groundhum.processing.dispersion.waves import BY_WAVENUMBER, BY_WIDTH, VALUE
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.cholesky import inverse
from groundhum.processing.numerics.least_squares import solve

#: With fewer stations, priors must stand in for what the pairs cannot tell.
AMPLE_STATIONS = 5
UNKNOWN_NOISE = (0.0, math.inf)
# For them, the scatter of a field with a sixth of its power in each harmonic, as if from this many
# measured harmonics.
_USUAL_SCATTER, _USUAL_WEIGHT = 1.0, 6.0

_LONGEST_STEP = 0.15
# No field is more even than this: 4% in each harmonic of its directional power.
_LEAST_SCATTER = 0.25
_LEAST_WIDTH = 0.01
# Prior deviations of a step in ln wavenumber, and of the squared width.
_OPEN_STEP, _SQUARED_WIDTH = 0.5, 0.015
# A branch is no longer one ring when its spread turns the longest pair by more than this.
_WIDEST_TURN = 1.6


@dataclass(frozen=True)
class Observation:
    """`matrix` is (m, m) for verticals or (2m, 2m) for north then east; `positions_m` is (m, 2).

    `loading` is added to the model's diagonal before whitening, so that the fit relies on no detail
    finer than the sensors and the ground can deliver. `noise` is a prior for the incoherent
    share: its mean and standard deviation. `stations` are their numbers in the whole array.
    """

    matrix: Complexes
    positions_m: Floats
    limits: Limits
    snapshots: float
    loading: float = 0.03
    noise: tuple[float, float] = UNKNOWN_NOISE
    stations: tuple[int, ...] = ()

    @property
    def is_sparse(self) -> bool:
        """Whether the stations see too little to tell how even the waves' directions are."""
        return len(self.positions_m) < AMPLE_STATIONS or self.limits.is_line

    @property
    def aperture_m(self) -> float:
        return self.limits.aperture_m


class Step:
    """The problem linearised at some branches, and its solution `x`.

    With B branches the unknowns are B changes of ln wavenumber, B squared widths, the noise, and
    then each branch's powers. `variance` is that of one whitened datum.
    """

    def __init__(
        self,
        observed: Observation,
        branches: tuple[Branch, ...],
        noise: float,
        variance: float,
    ) -> None:
        self.observed, self.branches, self.prior_variance = observed, branches, variance
        count = len(branches)
        self.first_power = 2 * count + 1
        power = np.array([branch.power for branch in branches])
        dense, model = self._linearise()
        model += (noise + observed.loading) * dense[-2]
        self.whitening = whitening = lapack.ctrtri(lapack.cpotrf(model, lower=1)[0], lower=1)[0]
        self._dense = whitening @ dense @ whitening.conj().T
        self._white = white = whitening @ plane_waves(
            [branch.motion for branch in branches],
            np.array([branch.wavenumber for branch in branches]),
            observed.positions_m,
            power.shape[1],
        )

        # The prior of each unknown before the powers: its weight, and the value it pulls toward.
        pull, centre = np.zeros((2, self.first_power))
        pull[-1], centre[-1] = variance / observed.noise[1] ** 2, observed.noise[0]
        self._ridges = np.empty(count)
        for number, branch in enumerate(branches):
            anchored = variance / branch.anchor[1] ** 2
            pull[number] = anchored + variance / _OPEN_STEP**2
            distance = branch.anchor[0] - math.log(branch.wavenumber)
            centre[number] = distance * anchored / pull[number]
            pull[count + number] = variance / _SQUARED_WIDTH**2
            centre[count + number] = branch.natural_width**2
            deviation = branch.scatter * max(branch.share, 0.05)
            self._ridges[number] = variance * 36 * power.shape[1] / deviation**2

        self.x = np.ones(self.first_power + power.size)
        self.power = self.x[self.first_power :].reshape(count, -1)
        self.power[:] = power
        shapes = np.array([branch.shape for branch in branches])
        applied = (self._dense.reshape(-1, len(white)) @ white).reshape(len(dense), *white.shape)
        priors = pull, centre, self._ridges, shapes
        hessian, target, constant = normal_equations(
            self._dense, applied, white, white.conj().T @ white, *priors
        )
        self._active, self._factor = solve(hessian, target, self.x, count)

        self.noise = float(self.x[2 * count])
        self._strayed, of_priors, of_widths = prior_costs(self.x, *priors)
        whole = constant - float(target @ self.x)
        self.residual, self.cost = max(whole - of_priors, 0.0), whole - of_widths

    def _linearise(self) -> tuple[Complexes, Complexes]:
        """The matrices of the unknowns before the powers, then the data; and the waves' model."""
        count, matrix = len(self.branches), self.observed.matrix
        dense = np.empty((2 * count + 2, *matrix.shape), dtype=np.complex64)
        model = np.zeros(matrix.shape, dtype=np.complex64)
        for number, branch in enumerate(self.branches):
            terms = model_terms(branch, self.observed.positions_m)
            dense[number], dense[count + number] = terms[BY_WAVENUMBER], terms[BY_WIDTH]
            model += terms[VALUE]
        dense[-2], dense[-1] = identity(len(matrix)), matrix
        return dense, model

    def advance(self) -> tuple[Branch, ...]:
        """The branches after this step, with their priors refitted.

        Also sets `variance`: the larger of the sampling error and the actual misfit.
        """
        count, directions = self.power.shape
        self._root = inverse(self._factor, len(self._active))
        del self._factor
        fixed = fixed_powers(self._root, self._active, self.first_power, directions, self._ridges)

        size = len(self.whitening)
        # The diagonal is 1 by construction, so only its mean is a datum.
        data = size * size - len(self.observed.positions_m) + 1
        self.freedom = max(data - float(fixed.sum()) - self.first_power, 1.0)
        loaded = self.observed.loading * np.vdot(self.whitening, self.whitening).real / size
        self.sampling_variance = float((1 - loaded) ** 2 / self.observed.snapshots)
        self.variance = max(self.residual / self.freedom, self.sampling_variance)

        moved = []
        for number, branch in enumerate(self.branches):
            change = min(max(float(self.x[number]), -_LONGEST_STEP), _LONGEST_STEP)
            strayed = (
                self._strayed[number] * 36 * directions / max(self.power[number].sum(), 0.05) ** 2
            )
            usual = _USUAL_WEIGHT * self.observed.is_sparse
            scatter = math.sqrt((strayed + usual * _USUAL_SCATTER**2) / (fixed[number] + usual))
            widest = min(_WIDEST_TURN / (branch.wavenumber * self.observed.aperture_m), 0.4)
            moved.append(
                Branch(
                    branch.motion,
                    branch.wavenumber * math.exp(change),
                    self.power[number],
                    branch.shape,
                    max(min(math.sqrt(self.x[count + number]), widest), _LEAST_WIDTH),
                    branch.natural_width,
                    max(scatter, _LEAST_SCATTER),
                    branch.anchor,
                )
            )
        return tuple(moved)

    def release(self) -> None:
        """Drops what `deviation` and `influence` need, which is most of a fit's memory."""
        del self._root, self._dense, self._white

    def deviation(self, gradient: Floats) -> float:
        """The standard deviation of a linear function of the unknowns. Follows `advance`."""
        whitened = gradient[self._active] @ self._root
        return math.sqrt(self.variance * (whitened @ whitened))

    def influence(self, gradient: Floats) -> Complexes:
        """Q, where a change dC of the observed matrix changes that function by Re Σ conj(Q) dC."""
        weights = np.zeros(len(self.x), dtype=np.float32)
        weights[self._active] = self._root @ (gradient[self._active] @ self._root)
        first = self.first_power
        inner = (self._white * weights[first:]) @ self._white.conj().T
        inner += (weights[:first] @ self._dense[:first].reshape(first, -1)).reshape(inner.shape)
        return self.whitening.conj().T @ inner @ self.whitening


@cache
def identity(size: int) -> Complexes:
    return np.eye(size, dtype=np.complex64)
