"""The best estimate of C_R, C_L and the Love fraction, from every pair at its own offset.

Rayleigh waves come first, from the verticals alone, where no Love wave disturbs them: a scan over
all wavenumbers, a track across frequency, and a local fit. The horizontals follow in the same three
steps, with the Rayleigh waves known.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.arrays import Complexes, Flags, Floats, Integers
from groundhum.processing.cross import Coherency, CrossSums
from groundhum.processing.dispersion import bands, validity
from groundhum.processing.dispersion.branches import UNANCHORED, Guess, Motion
from groundhum.processing.dispersion.limits import Limits
from groundhum.processing.dispersion.points import (
    Point,
    WavePoint,
    measure_horizontal,
    measure_vertical,
)
from groundhum.processing.dispersion.report import sections, wavefield
from groundhum.processing.dispersion.scan import scanner
from groundhum.processing.dispersion.subarray import choose, subarray, well_measured
from groundhum.processing.dispersion.tracking import track
from groundhum.processing.dispersion.warm_start import Start, Starts
from groundhum.processing.geometry import Geometry
from groundhum.processing.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.results.curves import Dispersion, Reason, Wavefield
from groundhum.processing.results.findings import Quality

_FEWEST_WINDOWS = 5
_FEWEST_SNAPSHOTS = 25
# Slopes d ln c / d ln f. A slow layer at depth lets Rayleigh's fundamental rise; Love's never does.
_RAYLEIGH_RISE, _LOVE_RISE = 0.3, 0.03
# The fit runs this far past the limits, since it may still move a point inside.
_MARGIN = 1.4
_MODE_LEAD = 0.07
_EVIDENCE_REACH = 4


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


class _Channels:
    """The verticals or the horizontals of the array, at every frequency."""

    def __init__(
        self,
        plan: Plan,
        whole: Coherency,
        parts: list[CrossSums],
        horizontal: bool,
        earlier: Starts,
    ) -> None:
        self.earlier = earlier
        self.starts: Starts = {}
        self.plan, self.whole, self.parts, self.horizontal = plan, whole, parts, horizontal
        count = len(plan.stations)
        groups = slice(count, None) if horizontal else slice(count)
        self.matrix = whole.matrix[:, groups, groups]
        self.windows = whole.windows[:, groups, groups]
        self.stations = [well_measured(windows) for windows in self.windows]
        self.measured = np.zeros(self.windows.shape[:2], dtype=bool)
        for row, stations in zip(self.measured, self.stations, strict=True):
            row[stations] = len(stations) >= MIN_ARRAY_STATIONS

    def search(self, tones: Flags, weak: Flags, known: Complexes | None) -> validity.Evidence:
        search = scanner(self.plan)
        first, second = search.pairs.T
        present = self.measured[:, first] & self.measured[:, second]
        pairs = present.sum(axis=1)
        windows = (self.windows[:, first, second] * present).sum(axis=1) / np.maximum(pairs, 1)
        snapshots = windows * self.whole.snapshots
        values = search.pair_values(self.matrix)
        in_phase = np.trace(values.real, axis1=2, axis2=3) / values.shape[2]
        scan = search.scan(
            values,
            present,
            snapshots,
            self.horizontal,
            known,
        )
        few = (windows < _FEWEST_WINDOWS) | (snapshots < _FEWEST_SNAPSHOTS)
        reason = np.select(
            [tones, pairs < 3, few, weak],
            [Reason.MACHINE_TONE, Reason.NO_DATA, Reason.TOO_FEW_WINDOWS, Reason.LOW_ENERGY],
            Reason.VALID,
        )
        path = track(scan.evidence * ~(tones | weak)[:, None], self.plan.frequency_hz)
        tracked = search.wavenumbers[path]
        power = self.whole.power[:, 1:] if self.horizontal else self.whole.power[:, :1]
        return validity.Evidence(
            self.plan.frequency_hz,
            search.wavenumbers,
            scan,
            tracked,
            bands.off_centre(self.plan, tracked, power.sum(axis=(1, 2))),
            reason,
            (in_phase * present).sum(axis=1) / np.maximum(pairs, 1),
        )

    def worth_fitting(self, evidence: validity.Evidence, limits: Limits) -> Flags:
        """Near the limits or inside, and with some sign of a wave there or close by."""
        wavelength_m = 2 * np.pi / evidence.tracked
        on_track = evidence.scan.evidence[evidence.wavenumbers == evidence.tracked[:, None]]
        seen = np.convolve(on_track > 1, np.ones(2 * _EVIDENCE_REACH + 1))
        return (
            (seen[_EVIDENCE_REACH:-_EVIDENCE_REACH] > 0)
            & np.isfinite(on_track)
            & (wavelength_m < _MARGIN * limits.longest_m)
            & (wavelength_m > limits.shortest_m / 1.1)
            & (self.whole.snapshots > 0)
        )

    def measure(self, f: int, guess: Guess, rayleigh: Point | Guess | None = None) -> Point:
        """The horizontals need the verticals' point, or a guess of the `rayleigh` wave."""
        wavenumber, anchor = guess.wavenumber, UNANCHORED
        if isinstance(rayleigh, Point):
            wavenumber, anchor = max(wavenumber, rayleigh.wave.wavenumber), rayleigh.wave.anchor
        stations = choose(self.plan.geometry, self.stations[f], wavenumber)
        group = subarray(self.plan.geometry, tuple(stations.tolist()), self.horizontal)
        data = group.observe(self.whole, f), group.leaving_out(self.parts, f)
        start = self.earlier.get((f, self.horizontal))
        if start and (point := start.update(*data, guess, anchor)):
            return point
        if rayleigh is None:
            point = measure_vertical(*data, guess)
        else:
            point = measure_horizontal(*data, guess, rayleigh)
        self.starts[f, self.horizontal] = Start.of(point, guess)
        return point


def pair_fit(
    plan: Plan,
    whole: Coherency,
    parts: list[CrossSums],
    quality: Quality,
    tones: Flags,
    starts: Starts | None = None,
) -> PairFit:
    """`whole` is the coherency of all `parts`; `tones` (frequency, 2) marks machines' bands.

    `starts` are those of a fit to much the same windows.
    """
    hz = plan.frequency_hz
    verticals, horizontals = (_Channels(plan, whole, parts, h, starts or {}) for h in (False, True))
    measured = verticals.measured | horizontals.measured
    limits = _limits(plan, measured)
    weak = validity.lacking_energy(quality, measured.sum(axis=0) > 0)

    on_verticals = verticals.search(tones[:, 0], weak[:, 0], None)
    rayleigh_guesses = bands.guesses(plan, on_verticals.tracked)
    vertical: list[Point | None] = [None] * len(hz)
    for f in np.flatnonzero(verticals.worth_fitting(on_verticals, limits)).tolist():
        vertical[f] = verticals.measure(f, rayleigh_guesses[f])
    rayleigh_points = [point.wave if point else None for point in vertical]
    rayleigh = validity.assess_wave(rayleigh_points, on_verticals, limits, _RAYLEIGH_RISE)

    known = _rayleigh_on_horizontals(plan, vertical, on_verticals.tracked)
    on_horizontals = horizontals.search(tones[:, 1], weak[:, 1], known)
    wanted = horizontals.worth_fitting(on_horizontals, limits)
    wanted |= rayleigh.curve.valid & horizontals.measured.any(axis=1)
    horizontal: list[Point | None] = [None] * len(hz)
    love_guesses = bands.guesses(plan, on_horizontals.tracked)
    for f in np.flatnonzero(wanted).tolist():
        guide: Point | Guess = rayleigh_guesses[f]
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
        dispersion, field, rayleigh.sampling, love.sampling, verticals.starts | horizontals.starts
    )


def _limits(plan: Plan, measured: Flags) -> Limits:
    """Of the stations that have data in most bands that have any."""
    counts: Integers = measured.sum(axis=0)
    working = counts > counts.max() / 2
    if working.sum() < MIN_ARRAY_STATIONS:
        return Limits.of(plan.geometry)
    return Limits.of(Geometry(plan.geometry.positions_m[working]))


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
