"""The pair fit: the waves at each frequency, from every pair of stations at its own offset.

The verticals come first, where no Love wave disturbs them: a scan over all wavenumbers, a track
across frequency, and a local fit. The horizontals follow in the same three steps, with the waves of
the verticals known. Nothing here knows of modes, or calls a value valid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import repeating_wavelength
from groundhum.processing.dispersion import bands, display
from groundhum.processing.dispersion.branches import DIRECTIONS, Motion, directions
from groundhum.processing.dispersion.channels import Channels, Evidence
from groundhum.processing.dispersion.misorientation import Bearing, find_bearing
from groundhum.processing.dispersion.points import Error, Point
from groundhum.processing.dispersion.polarisation import ellipse
from groundhum.processing.dispersion.scan import scanner
from groundhum.processing.dispersion.scoring import AMPLE_STATIONS, Observation
from groundhum.processing.dispersion.subarray import subarray
from groundhum.processing.dispersion.templates import Templates, templates
from groundhum.processing.dispersion.verticals import Verticals
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers, axes
from groundhum.processing.numerics.spread import spread
from groundhum.processing.results.curves import Reason, Sections, Wavefield

# A wave guides other fits if it holds this share of its channels' power. It is clear if that share
# is four standard deviations, and its wavenumber is known to 10%.
_LEAST_SHARE, _CLEAR_SHARE, _CLEAR_STD = 0.06, 4.0, 0.1
# Bands to either side over which the blocks' scatter is pooled, since a few blocks give it roughly.
_POOLED_BANDS = 3
# An even field has a quarter of its power within 45° of each end of a line. With under a sixth of
# that, as little as stray waves hold, the field is one-sided, as
# judged by the waves that hold this share of their channels' power.
_END_COSINE, _LEAST_FROM_AN_END, _STRONG_SHARE = np.sqrt(0.5), 0.04, 0.3
# Templates reach this far past the slowest velocity and the shortest wavelength.
_MARGIN = 1.2


@dataclass(frozen=True)
class Measurement:
    """What one set-up has measured. Arrays are by frequency, then verticals and horizontals.

    templates     (group, frequency), None where there is no sign of a wave
    ruled_out     the `Reason` that no fit can mend, else VALID
    one_sided     (group,) whether the stations form a line, which the waves reach from one side,
                  or a pair, which cannot tell
    tracked       the wavenumber that fits best along a smooth path
    fraction      the transverse share of the horizontals' waves, and its standard deviation
    polarisation  `ellipse`, NaN without horizontals or a clear wave
    spread        the relative spread (RMS) of the frequencies in a band
    sparse        (group, frequency) the coherencies, of a pair or of a few stations off a line
    """

    frequency_hz: Floats = axes("frequency")
    limits: Limits = axes()
    templates: tuple[tuple[Templates | None, ...], ...] = axes()
    ruled_out: Integers = axes("frequency", "group")
    one_sided: Flags = axes("group")
    tracked: Floats = axes("frequency", "group")
    fraction: Floats = axes("frequency", "value")
    polarisation: Floats = axes("frequency", "value")
    misfit: Floats = axes("frequency")
    sections: Sections = axes()
    wavefield: Wavefield = axes()
    spread: Floats = axes("frequency")
    sparse: tuple[tuple[Observation | None, ...], ...] = ()


@dataclass(frozen=True)
class PairFit:
    measurement: Measurement
    bearing: Bearing


def pair_fit(verticals: Verticals) -> PairFit:
    plan, limits, horizontals = verticals.channels.plan, verticals.limits, verticals.horizontals
    hz, vertical, on_verticals = plan.frequency_hz, verticals.points, verticals.evidence
    clear = {
        f: point
        for f, point in enumerate(vertical)
        if point and on_verticals.known[f] == Reason.VALID and _is_clear(point, limits)
    }
    known = _rayleigh_on_horizontals(plan, vertical, on_verticals.tracked)
    bearing = find_bearing(horizontals, clear, known)
    horizontals = horizontals.in_frame(bearing.matrix)
    on_horizontals = horizontals.search(verticals.tones[:, 1], verticals.weak[:, 1], known)
    scanner(plan).release()
    wanted = horizontals.worth_fitting(on_horizontals, limits)
    wanted[list(clear)] |= horizontals.measured[list(clear)].any(axis=1)
    guesses = bands.guesses(plan, on_horizontals.tracked)

    def band(f: int) -> tuple[Point | None, Templates | None, Templates | None]:
        found = vertical[f]
        guide = found if found and found.wave.share > _LEAST_SHARE else verticals.guesses[f]
        level = horizontals.measure(f, guesses[f], guide) if wanted[f] else None
        upright = _table(plan, limits, f, found, on_verticals)
        return level, upright, _table(plan, limits, f, level, on_horizontals)

    horizontal, *tables = map(list, zip(*spread(band, range(len(hz))), strict=True))
    polarisation = np.full((len(hz), 2), np.nan)
    aligned = horizontals.whole.in_frame(bearing.matrix)
    for f, point in clear.items():
        if level := horizontal[f]:
            polarisation[f] = ellipse(plan.geometry, aligned, f, point, level)

    groups = (vertical, on_verticals), (horizontal, on_horizontals)
    count = len(plan.stations)
    # A few stations repeat at any wavelength, and lean on the prior for the directions instead.
    repeating_m = repeating_wavelength(plan.geometry) * (count >= AMPLE_STATIONS)
    measurement = Measurement(
        hz,
        replace(limits, repeating_m=repeating_m),
        (_with_errors(tables[0], vertical), _with_errors(tables[1], horizontal)),
        np.column_stack([evidence.known for _, evidence in groups]),
        np.array([count == 2 or _is_one_sided(points) for points, _ in groups]),
        np.column_stack([on_verticals.tracked, on_horizontals.tracked]),
        _fraction(horizontal),
        polarisation,
        np.array([display.misfit(*pair) for pair in zip(vertical, horizontal, strict=True)]),
        display.sections(plan, on_verticals, on_horizontals, horizontal),
        display.wavefield(hz, vertical, horizontal, limits),
        bands.frequency_spread(plan),
        (_observed(verticals.channels, on_verticals), _observed(horizontals, on_horizontals))
        if count == 2 or (count < AMPLE_STATIONS and not limits.is_line)
        else (),
    )
    return PairFit(measurement, bearing)


def _observed(channels: Channels, evidence: Evidence) -> tuple[Observation | None, ...]:
    def observe(f: int) -> Observation:
        stations = tuple(channels.stations[f].tolist())
        group = subarray(channels.plan.geometry, stations, channels.horizontal)
        return group.observe(channels.whole, f, channels.frame)

    return tuple(None if reason else observe(f) for f, reason in enumerate(evidence.known))


def _is_clear(point: Point, limits: Limits) -> bool:
    wave = point.wave
    return (
        wave.share > max(_LEAST_SHARE, _CLEAR_SHARE * wave.share_std)
        and wave.std < _CLEAR_STD
        and limits.spacing_m < 2 * np.pi / wave.wavenumber < limits.longest_m
    )


def _is_one_sided(points: list[Point | None]) -> bool:
    """A line sees only the part of each wavenumber along it, whose largest is the wave's own if
    some waves run along the line. That cannot be seen, but is sure enough if they come from both
    ends."""
    shares = []
    for point in points:
        observed = point.fit.observed if point else None
        if point and observed and observed.limits.is_line and point.wave.share > _STRONG_SHARE:
            axis = np.linalg.svd(observed.positions_m)[2][0]
            along, power = axis @ directions(DIRECTIONS)[0], point.power(point.wave.motion)
            ends = [power[side * along > _END_COSINE].sum() for side in (-1, 1)]
            # Short waves resolve the directions, while long ones leave them to the prior.
            if point.wave.wavenumber * observed.aperture_m > np.pi:
                shares.append(min(ends) / power.sum())
    return bool(shares and np.median(shares) < _LEAST_FROM_AN_END)


def _rayleigh_on_horizontals(
    plan: Plan, vertical: list[Point | None], tracked: Floats
) -> Complexes:
    """Their pair values at unit power; where none were found, the nearest band's directions."""
    search = scanner(plan)
    known = np.zeros((len(vertical), len(search.pairs), 2, 2), dtype=np.complex64)
    found = {
        f: point.branch
        for f, point in enumerate(vertical)
        if point is not None and point.wave.share > _LEAST_SHARE
    }
    for f in range(len(vertical) if found else 0):
        branch = found[min(found, key=lambda other: abs(other - f))]
        wavenumber = branch.wavenumber if f in found else tracked[f]
        power = branch.power / branch.share
        radial = replace(branch, motion=Motion.RADIAL, wavenumber=wavenumber, power=power)
        known[f] = search.model_values(radial)
    return known


def _table(
    plan: Plan, limits: Limits, f: int, point: Point | None, evidence: Evidence
) -> Templates | None:
    if not point or evidence.known[f] != Reason.VALID:
        return None
    hz, slowest = float(plan.frequency_hz[f]), plan.settings.analysis.min_velocity_m_s
    most = _MARGIN * 2 * np.pi * min(hz / slowest, 1 / limits.shortest_m)
    return templates(hz, point.fit, most, evidence.off_centre[f])


def _with_errors(
    tables: Sequence[Templates | None], points: list[Point | None]
) -> tuple[Templates | None, ...]:
    fit, widened, sampling = _deviations([point.error if point else None for point in points])
    excess = np.sqrt((widened / fit) ** 2 - 1)
    return tuple(
        table and replace(table, std=fit[f], excess=excess[f], sampling=sampling[f] / fit[f])
        for f, table in enumerate(tables)
    )


def _fraction(points: list[Point | None]) -> Floats:
    fractions = [point.fraction if point else None for point in points]
    std = _deviations([fraction[1] if fraction else None for fraction in fractions])[1]
    return np.column_stack([[fraction[0] if fraction else np.nan for fraction in fractions], std])


def _deviations(errors: Sequence[Error | None]) -> tuple[Floats, Floats, Floats]:
    """The fit's, that widened where blocks scatter more, and the sampling part of the latter."""
    fit, sampling, blocks = np.array(
        [(np.nan,) * 3 if e is None else (e.fit, e.sampling, e.blocks) for e in errors]
    ).T
    ratios = bands.around(np.minimum((blocks / sampling) ** 2, 400), _POOLED_BANDS, np.nan)
    pooled = np.nansum(ratios, axis=1) / np.maximum(np.isfinite(ratios).sum(axis=1), 1)
    sampling = sampling * np.sqrt(np.maximum(pooled, 1))
    return fit, np.maximum(fit, sampling), sampling
