"""One step of Fisher scoring: least squares on the coherency matrix, whitened by the model.

Whitening gives little weight to the large, fluctuating part of the matrix, and much to the small
part that pins the wavenumber down.

Few stations cannot fix the power in every direction. A Gaussian prior pulls the powers toward a
given shape, as strongly as the data allow (MacKay 1992), and what it leaves open is part of the
stated uncertainty.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from groundhum.processing.arrays import Complexes, Floats
from groundhum.processing.dispersion.branches import Branch, directions, phasors
from groundhum.processing.dispersion.least_squares import solve
from groundhum.processing.dispersion.limits import Limits
from groundhum.processing.jit import kernel

_LONGEST_STEP = 0.15
# No field is more even than this: 4% in each harmonic of its directional power.
_LEAST_SCATTER = 0.25
_LEAST_WIDTH = 0.01
# Prior deviations of a step in ln wavenumber, and of the squared width.
_OPEN_STEP, _HELD_STEP, _SQUARED_WIDTH = 0.5, 1e-4, 0.015
# A branch is no longer one ring when its spread turns the longest pair by more than this.
_WIDEST_TURN = 1.6


@dataclass(frozen=True)
class Observation:
    """`matrix` is (m, m) for verticals or (2m, 2m) for north then east; `positions_m` is (m, 2).

    `loading` is added to the model's diagonal before whitening, so that the fit relies on no detail
    finer than the sensors and the ground can deliver.
    """

    matrix: Complexes
    positions_m: Floats
    limits: Limits
    snapshots: float
    loading: float = 0.03

    @property
    def aperture_m(self) -> float:
        return self.limits.aperture_m


class Step:
    """The problem linearised at some branches, and its solution `x`.

    With B branches the unknowns are B changes of ln wavenumber, B squared widths, the noise, and
    then each branch's powers. `variance` is that of one whitened datum. With `held`, that branch
    keeps its wavenumber, and all keep their widths.
    """

    def __init__(
        self,
        observed: Observation,
        branches: tuple[Branch, ...],
        noise: float,
        variance: float,
        whitening: Complexes | None = None,
        held: int | None = None,
    ) -> None:
        self.observed, self.branches, self.prior_variance = observed, branches, variance
        count = len(branches)
        self.first_power = 2 * count + 1
        power = np.array([branch.power for branch in branches])
        waves, dense, model = self._linearise(power.astype(np.float32))
        if whitening is None:
            model.flat[:: len(model) + 1] += noise + observed.loading
            whitening = lapack.ctrtri(lapack.cpotrf(model, lower=1)[0], lower=1)[0]
        self.whitening = whitening
        self._dense = whitening @ dense @ whitening.conj().T
        self._white = whitening @ waves

        # The prior of each unknown before the powers: its weight, and the value it pulls toward.
        pull, centre = np.zeros((2, self.first_power))
        self._ridges = np.empty(count)
        for number, branch in enumerate(branches):
            anchored = variance / branch.anchor[1] ** 2
            pull[number] = anchored + variance / (_HELD_STEP if number == held else _OPEN_STEP) ** 2
            distance = branch.anchor[0] - math.log(branch.wavenumber)
            centre[number] = distance * anchored / pull[number]
            pull[count + number] = variance / (_SQUARED_WIDTH if held is None else _HELD_STEP) ** 2
            centre[count + number] = (branch.natural_width if held is None else branch.width) ** 2
            deviation = branch.scatter * max(branch.share, 0.05)
            self._ridges[number] = variance * 36 * power.shape[1] / deviation**2

        self.x = np.concatenate([np.ones(self.first_power), power.ravel()])
        shapes = np.array([branch.shape for branch in branches])
        white = self._white
        flat = self._dense.view(np.float32).reshape(len(dense), -1).astype(np.float64)
        among = flat @ flat.T
        hessian, target = _normal_equations(
            among,
            self._dense @ white,
            white,
            white.conj().T @ white,
            pull,
            centre,
            self._ridges,
            shapes,
        )
        self._active, self._factor = solve(hessian, target, self.x, count)

        self.noise = float(self.x[2 * count])
        self.power = self.x[self.first_power :].reshape(count, -1)
        self._shares = self.power.sum(axis=1)
        self._strayed = ((self.power - self._shares[:, None] * shapes) ** 2).sum(axis=1)
        self.cost = float(among[-1, -1] + pull @ centre**2 - target @ self.x)
        priors = pull @ (self.x[: self.first_power] - centre) ** 2 + self._ridges @ self._strayed
        self.residual = max(self.cost - float(priors), 0.0)
        widths = slice(count, 2 * count)
        self.cost -= float(pull[widths] @ (self.x[widths] - centre[widths]) ** 2)

    def _linearise(self, power: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """The plane waves (channel, branch and direction); the matrices of the other unknowns and
        last of the data; and the waves' model."""
        count, size = len(power), len(self.observed.matrix)
        toward, motions = directions(power.shape[1])
        wavenumber, width = np.array(
            [(branch.wavenumber, branch.width) for branch in self.branches], dtype=np.float32
        ).T[:, :, None, None]
        phase = wavenumber * (self.observed.positions_m.astype(np.float32) @ toward)
        motion = np.array([motions[branch.motion] for branch in self.branches])
        # Waves at k(1 ± w) in equal parts are those at k under cos and under sin of w × phase.
        spread = phasors(width * phase)
        centres = phasors(phase)
        kinds = np.array([centres, centres * spread.real, centres * spread.imag, centres * phase])
        kinds = (motion * kinds[:, :, None]).reshape(4, count, size, -1)
        products = (kinds * power[:, None]) @ kinds[[0, 1, 2, 0]].conj().swapaxes(2, 3)

        broad = products[1] + products[2]
        dense = np.zeros((2 * count + 2, size, size), dtype=np.complex64)
        dense[:count] = 1j * (products[3] - products[3].conj().swapaxes(1, 2))
        dense[count : 2 * count] = (broad - products[0]) / width**2
        dense[-2].flat[:: size + 1] = 1
        dense[-1] = self.observed.matrix
        return kinds[0].swapaxes(0, 1).reshape(size, -1), dense, broad.sum(axis=0)

    def advance(self) -> tuple[Branch, ...]:
        """The branches after this step, with their priors refitted.

        Also sets `variance`: the larger of the sampling error and the actual misfit.
        """
        active, count = len(self._active), len(self.branches)
        self._root = lapack.dtrtri(self._factor[:active, :active].T)[0]
        spread = np.zeros(len(self.x))
        spread[self._active] = np.einsum("ij,ij->i", self._root, self._root)
        # How many of each branch's powers the data fix, rather than the prior.
        by_prior = self._ridges * spread[self.first_power :].reshape(count, -1).sum(axis=1)
        fixed = np.maximum((self.power > 0).sum(axis=1) - by_prior, 1)
        scatter = np.sqrt(self._strayed / fixed * 36 * self.power.shape[1])

        size = len(self.whitening)
        # The diagonal is 1 by construction, so only its mean is a datum.
        data = size * size - len(self.observed.positions_m) + 1
        self.freedom = max(data - float(fixed.sum()) - self.first_power, 1.0)
        loaded = self.observed.loading * np.vdot(self.whitening, self.whitening).real / size
        self.sampling_variance = float((1 - loaded) ** 2 / self.observed.snapshots)
        self.variance = max(self.residual / self.freedom, self.sampling_variance)

        moved = []
        for number, branch in enumerate(self.branches):
            change = min(max(self.x[number], -_LONGEST_STEP), _LONGEST_STEP)
            widest = min(_WIDEST_TURN / (branch.wavenumber * self.observed.aperture_m), 0.4)
            moved.append(
                Branch(
                    branch.motion,
                    branch.wavenumber * math.exp(change),
                    self.power[number],
                    branch.shape,
                    max(min(math.sqrt(self.x[count + number]), widest), _LEAST_WIDTH),
                    branch.natural_width,
                    max(scatter[number] / max(self._shares[number], 0.05), _LEAST_SCATTER),
                    branch.anchor,
                )
            )
        return tuple(moved)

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
        inner += (weights[:first, None, None] * self._dense[:first]).sum(axis=0)
        return self.whitening.conj().T @ inner @ self.whitening


@kernel
def _normal_equations(
    among: Floats,
    applied: Complexes,
    white: Complexes,
    overlap: Complexes,
    pull: Floats,
    centre: Floats,
    ridges: Floats,
    shapes: Floats,
) -> tuple[Floats, Floats]:
    """With D the whitened dense matrices (the data last) and w the whitened waves: `among` is
    <D_i, D_j>, `applied` D_i w, and `overlap` wᴴw. A branch's prior is ridge |p − shape Σp|²."""
    first, waves = pull.size, overlap.shape[0]
    hessian = np.empty((first + waves, first + waves))
    target = np.empty(first + waves)
    across = np.empty(waves, dtype=np.float32)
    for i in range(first + 1):
        across[:] = 0
        for channel in range(white.shape[0]):
            left, right = white[channel], applied[i, channel]
            for j in range(waves):
                across[j] += left[j].real * right[j].real + left[j].imag * right[j].imag
        for j in range(waves):
            if i < first:
                hessian[i, first + j] = hessian[first + j, i] = across[j]
            else:
                target[first + j] = across[j]
    for i in range(first):
        for j in range(first):
            hessian[i, j] = among[i, j]
        hessian[i, i] += pull[i]
        target[i] = among[first, i] + pull[i] * centre[i]

    count = shapes.shape[1]
    for branch in range(ridges.size):
        shape, ridge = shapes[branch], ridges[branch]
        squares = 0.0
        for d in range(count):
            squares += shape[d] * shape[d]
        for d in range(count):
            i = branch * count + d
            row, source = hessian[first + i, first:], overlap[i]
            for j in range(waves):
                row[j] = source[j].real * source[j].real + source[j].imag * source[j].imag
            own = row[branch * count : (branch + 1) * count]
            for j in range(count):
                own[j] += ridge * (squares - shape[d] - shape[j])
            own[d] += ridge
    return hessian, target
