"""What the pair fit has to show: misfit sections, the waves, and where they come from."""

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import Plan
from groundhum.processing.dispersion.branches import DIRECTIONS, Motion
from groundhum.processing.dispersion.channels import Evidence
from groundhum.processing.dispersion.local_fit import Fit
from groundhum.processing.dispersion.points import Point
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Curve, Reason, Sections, Wavefield, Waves

_VELOCITIES = 120
_ALPHAS = np.linspace(0, 1, 21)
_BRANCHES = 2


def misfit(*points: Point | None) -> float:
    """The RMS of what the fits leave of the coherencies."""
    squares = [np.abs(point.fit.residual).ravel() ** 2 for point in points if point is not None]
    return float(np.sqrt(np.concatenate(squares).mean())) if squares else np.nan


def sections(
    plan: Plan, rayleigh: Evidence, love: Evidence, horizontal: list[Point | None]
) -> Sections:
    """The velocities' sections are the scans', and that of α is the local fit's."""
    analysis = plan.settings.analysis
    velocity = np.geomspace(analysis.min_velocity_m_s, analysis.max_velocity_m_s, _VELOCITIES)

    def by_velocity(evidence: Evidence) -> Floats:
        rows = [
            np.interp(2 * np.pi * hz / velocity, evidence.wavenumbers, row, np.nan, np.nan)
            for hz, row in zip(plan.frequency_hz, evidence.scan.misfit, strict=True)
        ]
        return np.array(rows, dtype=np.float32)

    alpha = [_by_alpha(point.fit) if point else np.nan * _ALPHAS for point in horizontal]
    return Sections(
        velocity, _ALPHAS, by_velocity(rayleigh), by_velocity(love), np.array(alpha, np.float32)
    )


def _by_alpha(fit: Fit) -> Floats:
    """The RMS misfit of the horizontal coherencies with each Rayleigh share of the fitted waves,
    whose total power and the noise are fitted anew. NaN where that needs a wave that is absent."""
    size = len(fit.observed.matrix)
    columns = np.zeros((3, size, size), dtype=np.complex128)
    columns[0], shares = fit.observed.matrix, np.zeros(3)
    for branch, model in zip(fit.branches, fit.models, strict=True):
        columns[branch.motion] += model
        shares[branch.motion] += branch.share
    # The noise takes up the mean of the diagonal.
    columns -= np.trace(columns, axis1=1, axis2=2)[:, None, None] * np.eye(size) / size
    products = (columns.reshape(3, -1).conj() @ columns.reshape(3, -1).T).real
    mixes = np.column_stack([_ALPHAS, 1 - _ALPHAS])
    is_possible = ((mixes == 0) | (shares[1:] > 0)).all(axis=1)
    mixes /= np.maximum(shares[1:], 1e-30)
    norms = np.sum(mixes @ products[1:, 1:] * mixes, axis=1) + 1e-30
    left = products[0, 0] - np.maximum(mixes @ products[0, 1:], 0) ** 2 / norms
    return np.where(is_possible, np.sqrt(np.maximum(left, 0)) / size, np.nan)


def wavefield(
    frequency_hz: Floats,
    vertical: list[Point | None],
    horizontal: list[Point | None],
    limits: Limits,
) -> Wavefield:
    """Without higher modes, which only the ground can name."""
    count = len(frequency_hz)
    power = np.full((2, count, DIRECTIONS), np.nan, dtype=np.float32)
    waves = np.full((4, count, len(Motion), _BRANCHES), np.nan, dtype=np.float32)
    for f, (upright, level) in enumerate(zip(vertical, horizontal, strict=True)):
        if level is not None:
            power[:, f] = level.power(Motion.RADIAL), level.power(Motion.TRANSVERSE)
        elif upright is not None:
            power[:, f] = upright.power(Motion.VERTICAL), np.zeros(DIRECTIONS)
        power[:, f] /= max(power[:, f].sum(), 1e-9)
        for point in filter(None, (upright, level)):
            _list_waves(point, frequency_hz[f], waves[:, f])
    coherence = [
        np.array([point.coherent_share if point else np.nan for point in points])
        for points in (vertical, horizontal)
    ]
    nothing = np.full(count, np.nan)
    unnamed = Curve(nothing, nothing, np.full(count, Reason.LOW_ENERGY, dtype=np.uint8))
    return Wavefield(
        frequency_hz,
        np.arange(DIRECTIONS) * 360 / DIRECTIONS,
        power[0],
        power[1],
        unnamed,
        unnamed,
        coherence[0],
        coherence[1],
        limits.shortest_m,
        limits.longest_m,
        Waves(*waves),
    )


def _list_waves(point: Point, frequency_hz: float, columns: Floats) -> None:
    """Fill `columns`, (field of `Waves`, motion, wave)."""
    listed = dict.fromkeys(Motion, 0)
    pairs = zip(point.waves, point.fit.branches, strict=True)
    for wave, branch in sorted(pairs, key=lambda pair: -pair[0].share):
        if wave.share > 2 * wave.share_std:
            velocity = 2 * np.pi * frequency_hz / wave.wavenumber
            backazimuth = branch.power.argmax() * 360 / len(branch.power)
            place = listed[wave.motion]
            columns[:, wave.motion, place] = velocity, velocity * wave.std, wave.share, backazimuth
            listed[wave.motion] += 1
