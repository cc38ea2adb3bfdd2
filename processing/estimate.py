"""From blocks to results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add, call
from typing import Any

from groundhum.processing.array.plan import Plan
from groundhum.processing.block import BlockSums
from groundhum.processing.dispersion.following import followed
from groundhum.processing.dispersion.misorientation import ALIGNED, Bearing
from groundhum.processing.dispersion.pair_fit import Measurement, PairFit, pair_fit
from groundhum.processing.dispersion.polarisation import NOT_SURFACE_WAVES
from groundhum.processing.dispersion.verticals import Verticals, fit_verticals
from groundhum.processing.fk.estimate import fk_results
from groundhum.processing.hv.estimate import hv_results
from groundhum.processing.inversion.interpret import interpret
from groundhum.processing.numerics.arrays import Flags
from groundhum.processing.numerics.spread import spread
from groundhum.processing.position_checks import positions
from groundhum.processing.position_checks.wording import bearing_findings
from groundhum.processing.results.curves import Convergence, Dispersion, Ground
from groundhum.processing.results.findings import Finding, Quality
from groundhum.processing.results.fk import FkResults
from groundhum.processing.results.hv import HvResults
from groundhum.processing.results.record import Results
from groundhum.processing.sensor_checks.stations import left_out_by
from groundhum.processing.spac.estimate import mspac
from groundhum.processing.spectra.cross import Coherency, coherency
from groundhum.processing.spectra.header_flags import flag_findings
from groundhum.processing.spectra.quality import quality, tone_bands, tone_findings
from groundhum.processing.validity.convergence import convergence, recorded_seconds
from groundhum.processing.validity.curves import Curves, curves_of

Setup = tuple[Plan, Sequence[BlockSums]]

# As a ratio of windows. Short of it, an earlier fit's standard deviations hold to about a tenth.
_MOST_GROWTH = 1.25


@dataclass(frozen=True)
class Analysis:
    """Results, what lets `updated` bring them up to date cheaply, and what they were read from.

    `checked` are the findings that do not depend on the ground.
    """

    results: Results
    bearing: Bearing
    measurement: Measurement | None = None
    checked: tuple[Finding, ...] = ()

    @property
    def ground(self) -> Ground | None:
        return self.results.wavefield.ground if self.results.wavefield else None


@dataclass(frozen=True)
class _Measured:
    """`whole` is the coherency without faulty stations."""

    plan: Plan
    total: BlockSums
    quality: Quality
    findings: tuple[Finding, ...]
    fit: PairFit | None = None
    whole: Coherency | None = None


def estimate(plan: Plan, blocks: Sequence[BlockSums], ground: Ground | None = None) -> Results:
    """Everything but the profile, from independent blocks of which one at least has a window.

    The modes are named by the `ground`, which is fitted to these blocks unless it is given.
    """
    return analyse(plan, blocks, ground).results


def analyse(
    plan: Plan,
    blocks: Sequence[BlockSums],
    ground: Ground | None = None,
    same: Analysis | None = None,
) -> Analysis:
    """An analysis of the `same` blocks, under any ground, saves checking and fitting them again."""
    measured = _measure(plan, blocks, same)
    return _with_methods(measured, _judge(measured, ground or _ground([measured]), None), None)


def analyse_setups(setups: Sequence[Setup], ground: Ground | None = None) -> list[Analysis]:
    """Set-ups of one site. One ground, fitted to all their pairs, names the modes of each."""
    measured = [_measure(plan, blocks) for plan, blocks in setups]
    ground = ground or _ground(measured)
    return [_with_methods(each, _judge(each, ground, None), None) for each in measured]


def updated(
    plan: Plan, blocks: Sequence[BlockSums], earlier: Analysis, ground: Ground | None = None
) -> Analysis | None:
    """The curves of these blocks, with all else from an `earlier` analysis of much the same ones.

    None where they are not much the same. Without a newer `ground` the earlier one serves.
    """
    total, before = reduce(add, blocks), earlier.results
    if not 1 / _MOST_GROWTH < total.windows / before.windows < _MOST_GROWTH:
        return None
    measured = _remembered(plan, total, earlier)
    if measured.whole is not None:
        measurement = earlier.measurement and followed(
            earlier.measurement, plan.geometry, measured.whole, earlier.bearing.matrix
        )
        if measurement is None:
            return None
        measured = replace(measured, fit=PairFit(measurement, earlier.bearing))
    return _with_methods(measured, _judge(measured, ground or earlier.ground, before), before)


def estimate_curves(
    plan: Plan,
    blocks: Sequence[BlockSums],
    ground: Ground | None = None,
    same: Analysis | None = None,
) -> tuple[Dispersion | None, HvResults]:
    """The best estimate and H/V alone, as the history keeps them."""
    measured = _measure(plan, blocks, same)
    results = _judge(measured, ground or _ground([measured]), None).results
    return results.dispersion, results.hv


def _measure(plan: Plan, blocks: Sequence[BlockSums], same: Analysis | None = None) -> _Measured:
    total = reduce(add, blocks)
    if same:
        return _remembered(plan, total, same)
    if total.hv is None:
        raise ValueError("no block holds a window")
    checked = quality(plan, total.quality)
    findings: tuple[Finding, ...] = ()
    whole, fit = None, None
    if total.cross is not None:
        findings, fit, whole = _checked_fit(plan, blocks, total, coherency(total.cross), checked)
    findings += tone_findings(checked.tones_hz)
    findings += flag_findings(plan.station_ids, total.quality.flags)
    return _Measured(plan, total, checked, findings, fit, whole)


def _remembered(plan: Plan, total: BlockSums, earlier: Analysis) -> _Measured:
    """These sums, with the checks and the fit of an `earlier` analysis."""
    fit = PairFit(earlier.measurement, earlier.bearing) if earlier.measurement else None
    left_out = left_out_by(plan, earlier.checked)
    whole = None if total.cross is None else coherency(total.cross).without(left_out)
    return _Measured(plan, total, quality(plan, total.quality), earlier.checked, fit, whole)


def _ground(measured: Sequence[_Measured]) -> Ground | None:
    measurements = [each.fit.measurement for each in measured if each.fit]
    return interpret(measurements, measured[0].plan.settings.inversion)


def _judge(measured: _Measured, ground: Ground | None, previous: Results | None) -> Analysis:
    """Results without rings or f-k."""
    plan, total, fit, findings = measured.plan, measured.total, measured.fit, measured.findings
    assert total.hv is not None
    curves = curves_of([fit.measurement], ground) if fit else None
    dispersion = curves.dispersion if curves else None
    if curves:
        # The verdict on the waves is always the present one. Body waves show no misorientation.
        dropped = (NOT_SURFACE_WAVES, *(("bearing", "mirror") if curves.findings else ()))
        findings = tuple(each for each in findings if each.kind not in dropped) + curves.findings
    tones_hz = measured.quality.tones_hz
    results = Results(
        total.start_ns,
        total.end_ns,
        total.windows,
        plan.station_ids,
        plan.geometry.positions_m,
        measured.quality,
        findings,
        previous.hv if previous else hv_results(plan, total.hv, tones_hz, dispersion),
        dispersion,
        curves.wavefield if curves else None,
        _convergence(plan, curves, total.windows, previous) if curves else None,
        site=previous.site if previous else None,
    )
    if fit is None:
        return Analysis(results, ALIGNED, None, measured.findings)
    return Analysis(results, fit.bearing, fit.measurement, measured.findings)


def _convergence(plan: Plan, curves: Curves, windows: int, previous: Results | None) -> Convergence:
    """The errors of an update are those of the `previous` fit's windows."""
    fitted_s = recorded_seconds(plan, previous.windows if previous else windows)
    found = convergence(curves, plan.settings.analysis.precision, fitted_s)
    return replace(found, recorded_s=recorded_seconds(plan, windows))


def _with_methods(measured: _Measured, analysis: Analysis, previous: Results | None) -> Analysis:
    """Adds the published methods, which the main fit's curves vouch for."""
    plan, total, results = measured.plan, measured.total, analysis.results
    if results.dispersion is None or measured.whole is None or total.rings is None:
        return analysis
    dispersion, whole, frame = results.dispersion, measured.whole, analysis.bearing.matrix

    def picks() -> FkResults | None:
        if previous:
            return previous.fk
        return fk_results(plan, total.fk, whole.in_frame(frame), dispersion)

    methods: list[Callable[[], Any]] = [picks, partial(mspac, plan, total.rings, dispersion)]
    fk, (rings, autocorrelations) = spread(call, methods, fewest=1)
    results = replace(results, mspac=rings, autocorrelations=autocorrelations, fk=fk)
    return replace(analysis, results=results)


def _checked_fit(
    plan: Plan,
    blocks: Sequence[BlockSums],
    total: BlockSums,
    whole: Coherency,
    checked: Quality,
) -> tuple[tuple[Finding, ...], PairFit, Coherency]:
    """Also `whole` without the stations that the findings leave out."""
    parts = [block.cross for block in blocks if block.cross is not None]
    tones = tone_bands(plan, total.quality)

    def without(left_out: Flags) -> Verticals:
        return fit_verticals(plan, whole.without(left_out), parts, checked, tones)

    misplaced: tuple[Finding, ...] = ()
    for rounds_left in range(positions.MOST_ROUNDS, -1, -1):
        findings = positions.with_sensor_findings(plan, whole, checked, misplaced)
        verticals = without(left_out_by(plan, findings))
        suspects = positions.find_suspects(whole, findings, verticals) if rounds_left else None
        if suspects is None:
            break
        retrials = [positions.retrial(suspects, t, without(t.left_out)) for t in suspects.trials]
        if not (found := positions.position_findings(suspects, retrials)):
            break
        misplaced += found
    fit = pair_fit(verticals)
    return findings + bearing_findings(plan, fit.bearing), fit, verticals.channels.whole
