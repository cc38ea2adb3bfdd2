"""The best estimate of C_R, C_L and the Love fraction, from every pair at its own offset.

Rayleigh waves come first, from the verticals alone, where no Love wave disturbs them: a scan over
all wavenumbers, a track across frequency, and a local fit. The horizontals follow in the same three
steps, with the Rayleigh waves known.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.dispersion import bands, validity
from groundhum.processing.dispersion.branches import Guess, Motion
from groundhum.processing.dispersion.misorientation import Bearing, find_bearing
from groundhum.processing.dispersion.points import Point, WavePoint
from groundhum.processing.dispersion.report import sections, wavefield
from groundhum.processing.dispersion.scan import scanner
from groundhum.processing.dispersion.verticals import Verticals
from groundhum.processing.dispersion.warm_start import Starts
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.results.curves import Dispersion, Wavefield

# Slopes d ln c / d ln f. A slow layer at depth lets Rayleigh's fundamental rise; Love's never does.
_RAYLEIGH_RISE, _LOVE_RISE = 0.3, 0.03
_MODE_LEAD = 0.07


@dataclass(frozen=True)
class PairFit:
    """`*_sampling` are the parts of the curves' relative deviations that more data reduces.

    `starts` holds the points that were fitted in full.
    """

    dispersion: Dispersion
    wavefield: Wavefield
    rayleigh_sampling: Floats
    love_sampling: Floats
    starts: Starts
    bearing: Bearing


def pair_fit(verticals: Verticals, bearing: Bearing | None = None) -> PairFit:
    """The `bearing` is measured, unless a fit to much the same windows gives it."""
    plan, limits, horizontals = verticals.channels.plan, verticals.limits, verticals.horizontals
    hz, vertical, on_verticals = plan.frequency_hz, verticals.points, verticals.evidence
    rayleigh_points = [point.wave if point else None for point in vertical]
    rayleigh = validity.assess_wave(rayleigh_points, on_verticals, limits, _RAYLEIGH_RISE)

    known = _rayleigh_on_horizontals(plan, vertical, on_verticals.tracked)
    bearing = bearing or find_bearing(horizontals, vertical, rayleigh.curve, known)
    horizontals = horizontals.in_frame(bearing.matrix)
    on_horizontals = horizontals.search(verticals.tones[:, 1], verticals.weak[:, 1], known)
    wanted = horizontals.worth_fitting(on_horizontals, limits)
    wanted |= rayleigh.curve.valid & horizontals.measured.any(axis=1)
    horizontal: list[Point | None] = [None] * len(hz)
    love_guesses = bands.guesses(plan, on_horizontals.tracked)
    for f in np.flatnonzero(wanted).tolist():
        guide: Point | Guess = verticals.guesses[f]
        if (point := vertical[f]) and point.wave.share > validity.LEAST_SHARE:
            guide = point
        horizontal[f] = horizontals.measure(f, love_guesses[f], guide)

    rayleigh_points = [_joined(*pair) for pair in zip(rayleigh_points, horizontal, strict=True)]
    rayleigh = validity.assess_wave(rayleigh_points, on_verticals, limits, _RAYLEIGH_RISE)
    love_points = [point.wave if point else None for point in horizontal]
    love = validity.assess_wave(love_points, on_horizontals, limits, _LOVE_RISE)
    fraction = validity.assess_fraction(horizontal, rayleigh.curve, love.curve)

    misfit = np.array([_misfit(*pair) for pair in zip(vertical, horizontal, strict=True)])
    dispersion = Dispersion(
        hz,
        rayleigh.curve,
        love.curve,
        fraction,
        misfit,
        sections(plan, on_verticals, on_horizontals, fraction, misfit),
    )
    higher = (
        validity.higher_mode(rayleigh_points, rayleigh.curve, hz, _RAYLEIGH_RISE),
        validity.higher_mode(love_points, love.curve, hz, _LOVE_RISE),
    )
    field = wavefield(hz, vertical, horizontal, higher, limits)
    return PairFit(
        dispersion,
        field,
        rayleigh.sampling,
        love.sampling,
        verticals.channels.starts | horizontals.starts,
        bearing,
    )


def _rayleigh_on_horizontals(
    plan: Plan, vertical: list[Point | None], tracked: Floats
) -> Complexes:
    """Their pair values at unit power; where none were found, the nearest band's directions."""
    search = scanner(plan)
    known = np.zeros((len(vertical), len(search.pairs), 2, 2), dtype=np.complex64)
    found = {
        f: point.fundamental
        for f, point in enumerate(vertical)
        if point is not None and point.wave.share > validity.LEAST_SHARE
    }
    for f in range(len(vertical) if found else 0):
        branch = found[min(found, key=lambda other: abs(other - f))]
        wavenumber = branch.wavenumber if f in found else tracked[f]
        power = branch.power / branch.share
        radial = replace(branch, motion=Motion.RADIAL, wavenumber=wavenumber, power=power)
        known[f] = search.model_values(radial)
    return known


def _joined(vertical: WavePoint | None, horizontal: Point | None) -> WavePoint | None:
    """The verticals' Rayleigh wave, sharpened by the horizontals where one mode explains both."""
    if vertical is None or horizontal is None or (radial := horizontal.rayleigh) is None:
        return vertical
    if horizontal.slowest_radial is not None:
        # Modes differ in ellipticity, so the two components see different mixtures of them. The
        # fundamental is the slowest, and what is faster than the horizontals' wave is not it.
        log_wavenumber, deviation = horizontal.slowest_radial
        lead = log_wavenumber - np.log(vertical.wavenumber)
        deviation = np.hypot(deviation, vertical.error.fit)
        vertical = replace(vertical, lead=(lead, deviation))
        if lead > max(_MODE_LEAD, 3 * deviation):
            return replace(vertical, mixed=True)
    shift = abs(np.log(radial.wavenumber / vertical.wavenumber))
    if radial.higher is not None and vertical.higher is None and shift < 0.1:
        return replace(vertical, higher=radial.higher)
    plain = len(horizontal.fit.branches) == 2 and horizontal.fit.excess_misfit < 2
    if not plain or shift > 2.5 * vertical.error.fit or radial.error.fit > vertical.error.fit:
        return vertical
    return replace(vertical, wavenumber=radial.wavenumber, error=radial.error)


def _misfit(*points: Point | None) -> float:
    """The RMS of what the fits leave of the coherencies."""
    squares = [np.abs(point.fit.residual).ravel() ** 2 for point in points if point is not None]
    return float(np.sqrt(np.concatenate(squares).mean())) if squares else np.nan
