"""The least-squares fit of the ring model between the grid's steps, and its error bars."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.spac.model import love_rings, mix, rayleigh_rings

_IS_VERTICAL = np.array([True, False, False])
_ITERATIONS = 6
_NUDGE = 1e-4
# What remains on endless records, since neither a band nor a ring is sampled evenly.
_MODEL_ERROR = 0.005
# Of the parameters: ln C_R, ln C_L, α, and the coherence of the vertical and of the horizontals.
_LOWEST = np.array([-np.inf, -np.inf, 0, 0.05, 0.05])
_HIGHEST = np.array([np.inf, np.inf, 1, 1, 1])
_LONGEST_STEP = np.array([0.04, 0.04, 0.2, 0.2, 0.2])


@dataclass(frozen=True)
class RingData:
    """Autocorrelations (frequency, ring, 3), with the radii that model them.

    `weights` are 1 / σ of single windows, and 0 where `mean` is missing and has been set to 0.
    `windows` (frequency,) counts independent ones. `deviations` (fold, ...) are what chance added
    to `mean` in independent parts of the record.
    """

    angular_frequency: Floats
    inner_m: Floats
    outer_m: Floats
    mean: Floats
    weights: Floats
    windows: Floats
    deviations: Floats


@dataclass(frozen=True)
class Fit:
    """(frequency, 5) parameters, their standard deviations, and the part that is due to chance.

    `misfit` is eq. 11 of Köhler et al.
    """

    parameters: Floats
    std: Floats
    chance: Floats
    fitted: Floats
    misfit: Floats


def coherence(data: RingData, parameters: Floats) -> Floats:
    """(frequency, 2): the factors that best scale the model of the first three parameters."""
    model = mix(*_waves(data, parameters[:, :2]), parameters[:, 2]) * data.weights
    groups = np.column_stack([_IS_VERTICAL, ~_IS_VERTICAL])
    overlap = (model * data.mean * data.weights).sum(axis=1) @ groups
    norm = (model**2).sum(axis=1) @ groups
    return np.clip((overlap + 1e-9) / (norm + 1e-9), _LOWEST[3:], 1)


def fit(data: RingData, start: Floats, refine: bool) -> Fit:
    """Descend from `start` by damped Gauss-Newton steps or, without `refine`, stay there.

    `start` is (frequency, 5): ln C_R and ln C_L in m/s, α, and the coherent shares of the vertical
    and of the horizontal power, which scale the model.
    """
    parameters = start
    fitted, slopes = _linearise(data, parameters)
    squares = _squares(data, fitted)
    damping = np.full(len(start), 1e-3)
    for _ in range(_ITERATIONS if refine else 0):
        residuals = ((data.mean - fitted) * data.weights).reshape(len(start), -1)
        pull = np.einsum("fdp,fd->fp", slopes, residuals)
        held = np.where(pull > 0, parameters >= _HIGHEST, parameters <= _LOWEST)
        moving = slopes * ~held[:, None]
        normal = moving.mT @ moving
        normal += np.eye(5) * (damping[:, None, None] * normal + 1e-6)
        step = np.linalg.solve(normal, (pull * ~held)[..., None])[..., 0]
        trial = parameters + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        trial = np.clip(trial, _LOWEST, _HIGHEST)
        trial_fitted, trial_slopes = _linearise(data, trial)
        better = _squares(data, trial_fitted) < squares
        parameters = np.where(better[:, None], trial, parameters)
        fitted = np.where(better[:, None, None], trial_fitted, fitted)
        slopes = np.where(better[:, None, None], trial_slopes, slopes)
        squares = _squares(data, fitted)
        damping = np.where(better, damping / 10, np.maximum(damping * 10, 0.3))

    points = np.count_nonzero(data.weights, axis=(1, 2))
    std, chance = _errors(data, slopes * (np.arange(5) < (5 if refine else 3)), squares, points)
    return Fit(parameters, std, chance, fitted, np.sqrt(squares / np.where(points, points, np.nan)))


def _errors(
    data: RingData, slopes: Floats, squares: Floats, points: Integers
) -> tuple[Floats, Floats]:
    """The least-squares standard deviations, unless the record's parts scatter more; that scatter.

    All rings see the same waves, so their errors are not independent as least squares assumes.
    """
    # The variance of a mean, or what the residuals show where the model fits worse than that.
    variance = np.maximum(1 / data.windows, squares / np.maximum(points - 5, 1))[:, None, None]
    # Each parameter is known to within about 1 beforehand, which keeps this invertible.
    covariance = np.linalg.inv(slopes.mT @ slopes / variance + np.eye(5))
    deviations = (data.deviations * data.weights).reshape(len(data.deviations), len(points), -1)
    shifts = covariance @ slopes.mT @ deviations.transpose(1, 2, 0) / variance
    chance = np.linalg.norm(shifts, axis=2)
    std = np.maximum(np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)), chance)
    return np.hypot(std, _MODEL_ERROR), chance


def _squares(data: RingData, fitted: Floats) -> Floats:
    return np.sum(((data.mean - fitted) * data.weights) ** 2, axis=(1, 2))


def _waves(data: RingData, log_velocities: Floats) -> tuple[Floats, Floats]:
    k_rayleigh, k_love = data.angular_frequency * np.exp(-log_velocities.T)
    radii = data.inner_m, data.outer_m
    return rayleigh_rings(k_rayleigh, *radii), love_rings(k_love, *radii)


def _linearise(data: RingData, parameters: Floats) -> tuple[Floats, Floats]:
    """The model, and its weighted derivatives (frequency, datum, parameter)."""
    alpha = parameters[:, 2]
    scale = parameters[:, None, [3, 4, 4]]
    rayleigh, love = _waves(data, parameters[:, :2])
    faster_rayleigh, faster_love = _waves(data, parameters[:, :2] + _NUDGE)
    model = mix(rayleigh, love, alpha)
    slopes = np.stack(
        [
            scale * (mix(faster_rayleigh, love, alpha) - model) / _NUDGE,
            scale * (mix(rayleigh, faster_love, alpha) - model) / _NUDGE,
            scale * (rayleigh - love) * ~_IS_VERTICAL,
            model * _IS_VERTICAL,
            model * ~_IS_VERTICAL,
        ],
        axis=-1,
    )
    return scale * model, (slopes * data.weights[..., None]).reshape(len(alpha), -1, 5)
