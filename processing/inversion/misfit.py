"""How well models explain the observations."""

import numpy as np

from groundhum.processing.forward import modes as forward
from groundhum.processing.inversion import descent
from groundhum.processing.inversion.observations import Observations, pool
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.results.site import Branch

# More points than this on a branch cost time and, with their shared errors, add nothing.
_MOST_POINTS = 24
# Lengths in log frequency over which errors stay alike: a band's width for the measured ones,
# most of an octave for the systematic ones.
_MEASURED_LENGTH, _SYSTEMATIC_LENGTH = 0.08, 0.6
# A band's energy is not centred exactly, which matters where the curve is steep.
_FREQUENCY_ERROR = 0.01
# Degrees of freedom of Student's t, whose tails keep one bad point from steering the fit.
_TAILS = 5
# The peak enters as so many smaller data, so that the tails cannot dismiss it as one bad point.
_PEAK_PARTS = 4
# A clear H/V peak is over 2, so with half its power in Love waves the ellipticity is over √2.
_LEAST_PEAK, _HEIGHT_ERROR = np.sqrt(2), 0.15
# In standard deviations, the residual of a peak that a model does not have.
_LOST = 20.0
_AROUND_PEAK = np.geomspace(0.5, 2, 11)


def predicted(models: LayeredModel, branch: Branch, fineness: int = forward.COARSE) -> Floats:
    """The branch's velocities in each model. Below its cut-off a higher mode has the rock's."""
    velocity = forward.phase_velocity(
        models, branch.frequency_hz, branch.wave, branch.mode, fineness
    )
    if branch.mode:
        return np.where(np.isnan(velocity), models.vs_m_s[..., -1:], velocity)
    return velocity


class Misfit:
    """−2 ln likelihood of each model of a stack: about 1 a point if true, inf with no root.

    Residuals of log velocity are whitened with a covariance that holds each point's own error and
    a systematic one, both correlated along the curve.
    """

    def __init__(self, observations: Observations, systematic_error: float, hv_peak: bool) -> None:
        self._observations = observations
        self._hv_peak = hv_peak
        self._branches = [thinned(branch) for branch in observations.branches]
        self._whiteners = [_whitener(branch, systematic_error) for branch in self._branches]
        self.points = (
            sum(len(branch.frequency_hz) for branch in self._branches) + hv_peak * _PEAK_PARTS
        )

    def __call__(self, models: LayeredModel) -> Floats:
        cost = (_TAILS + 1) * np.log1p(self.residuals(models) ** 2 / _TAILS).sum(axis=1)
        return np.where(np.isnan(cost), np.inf, cost)

    def residuals(self, models: LayeredModel, leaking: bool = False) -> Floats:
        """(model, point). If `leaking`, a fundamental with no root has the rock's velocity."""
        residuals: list[Floats] = [np.empty((len(models.vs_m_s), 0))]
        for branch, whitener in zip(self._branches, self._whiteners, strict=True):
            velocity = predicted(models, branch)
            if leaking:
                velocity = np.where(np.isnan(velocity), models.vs_m_s[:, -1:], velocity)
            residuals.append(np.log(velocity / branch.velocity_m_s) @ whitener)
        if self._hv_peak:
            peak = self._peak_residual(models)[:, None] / np.sqrt(_PEAK_PARTS)
            residuals += [peak] * _PEAK_PARTS
        return np.hstack(residuals)

    def _peak_residual(self, models: LayeredModel) -> Floats:
        measured_hz = self._observations.peak_hz
        frequency_hz = measured_hz * _AROUND_PEAK
        ratio = forward.fundamental_ellipticity(models, frequency_hz)
        peak_hz = forward.ellipticity_extremes(frequency_hz, ratio)[0]
        flatness = np.maximum(np.log(_LEAST_PEAK / np.abs(ratio).max(axis=1)), 0) / _HEIGHT_ERROR
        return np.hypot(np.log(peak_hz / measured_hz) / self._observations.extreme_error, flatness)


class PointMisfit:
    """A `Misfit` as `descent` takes it, after the groups of another such misfit if one is given."""

    def __init__(self, misfit: Misfit, before: descent.Misfit | None = None) -> None:
        self._misfit, self._before = misfit, before
        self.freedom: Floats = np.append(before.freedom if before else [], np.ones(misfit.points))
        self.lengths: Integers = np.append(
            before.lengths if before else [], [1] * misfit.points
        ).astype(int)

    def __call__(self, models: Floats, sources: Floats) -> tuple[Floats, Floats, Floats]:
        own = self._misfit.residuals(LayeredModel(*models.swapaxes(0, 1)[:4]), leaking=True)
        own = np.nan_to_num(own, nan=_LOST)
        if self._before is None:
            return own**2, np.zeros(len(own)), own
        squares, further, residuals = self._before(models, sources)
        return np.hstack([squares, own**2]), further, np.hstack([residuals, own])


def thinned(branch: Branch) -> Branch:
    if len(branch.frequency_hz) <= _MOST_POINTS:
        return branch
    return pool(
        branch, np.log(branch.frequency_hz[-1] / branch.frequency_hz[0]) / (1.25 * _MOST_POINTS)
    )


def _whitener(branch: Branch, systematic_error: float) -> Floats:
    log_hz = np.log(branch.frequency_hz)
    slope = np.gradient(np.log(branch.velocity_m_s), log_hz) if len(log_hz) > 1 else 0.0
    own = np.hypot(branch.std_m_s / branch.velocity_m_s, _FREQUENCY_ERROR * np.clip(slope, -5, 5))
    apart = np.abs(log_hz[:, None] - log_hz)
    covariance = np.outer(own, own) * np.exp(-apart / _MEASURED_LENGTH)
    covariance += systematic_error**2 * np.exp(-apart / _SYSTEMATIC_LENGTH)
    return np.linalg.inv(np.linalg.cholesky(covariance)).T
