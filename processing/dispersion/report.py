"""The pair fit's by-products: misfit sections and directional power."""

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import Plan
from groundhum.processing.dispersion.branches import Motion
from groundhum.processing.dispersion.points import DIRECTIONS, Point
from groundhum.processing.dispersion.validity import Evidence
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Curve, Sections, Wavefield

_VELOCITIES = 120
_ALPHAS = 21


def sections(
    plan: Plan, rayleigh: Evidence, love: Evidence, fraction: Curve, misfit: Floats
) -> Sections:
    """The velocities' sections are the scans'. That of α is the local fit's parabola, scaled so
    that the misfit doubles three deviations from its least."""
    analysis = plan.settings.analysis
    velocity = np.geomspace(analysis.min_velocity_m_s, analysis.max_velocity_m_s, _VELOCITIES)

    def by_velocity(evidence: Evidence) -> Floats:
        rows = [
            np.interp(2 * np.pi * hz / velocity, evidence.wavenumbers, row, np.nan, np.nan)
            for hz, row in zip(plan.frequency_hz, evidence.scan.misfit, strict=True)
        ]
        return np.array(rows, dtype=np.float32)

    alpha = np.linspace(0, 1, _ALPHAS)
    offset = (1 - alpha - fraction.value[:, None]) / fraction.std[:, None]
    parabola = (misfit[:, None] * np.sqrt(1 + offset**2 / 3)).astype(np.float32)
    return Sections(velocity, alpha, by_velocity(rayleigh), by_velocity(love), parabola)


def wavefield(
    frequency_hz: Floats,
    vertical: list[Point | None],
    horizontal: list[Point | None],
    higher: tuple[Curve, Curve],
    limits: Limits,
) -> Wavefield:
    power = np.full((2, len(frequency_hz), DIRECTIONS), np.nan, dtype=np.float32)
    for f, (upright, level) in enumerate(zip(vertical, horizontal, strict=True)):
        if level is not None:
            power[:, f] = level.power(Motion.RADIAL), level.power(Motion.TRANSVERSE)
        elif upright is not None:
            power[:, f] = upright.power(Motion.VERTICAL), np.zeros(DIRECTIONS)
        power[:, f] /= max(power[:, f].sum(), 1e-9)
    coherence = [
        np.array([point.coherent_share if point else np.nan for point in points])
        for points in (vertical, horizontal)
    ]
    return Wavefield(
        frequency_hz,
        np.arange(DIRECTIONS) * 360 / DIRECTIONS,
        power[0],
        power[1],
        *higher,
        coherence[0],
        coherence[1],
        limits.shortest_m,
        limits.longest_m,
    )
