"""From blocks to results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

from groundhum.processing.array.plan import Plan
from groundhum.processing.block import BlockSums
from groundhum.processing.dispersion.convergence import convergence
from groundhum.processing.dispersion.misorientation import ALIGNED, Bearing
from groundhum.processing.dispersion.pair_fit import PairFit, pair_fit
from groundhum.processing.dispersion.verticals import Verticals, fit_verticals
from groundhum.processing.dispersion.warm_start import Starts
from groundhum.processing.fk.estimate import fk_results
from groundhum.processing.hv.estimate import hv_results
from groundhum.processing.numerics.arrays import Flags
from groundhum.processing.position_checks import positions
from groundhum.processing.position_checks.wording import bearing_findings
from groundhum.processing.results.curves import Dispersion
from groundhum.processing.results.findings import Finding, Quality
from groundhum.processing.results.hv import HvResults
from groundhum.processing.results.record import Results
from groundhum.processing.sensor_checks.stations import left_out_by
from groundhum.processing.spac.estimate import mspac
from groundhum.processing.spectra.cross import Coherency, coherency
from groundhum.processing.spectra.header_flags import flag_findings
from groundhum.processing.spectra.quality import quality, tone_bands, tone_findings


@dataclass(frozen=True)
class Analysis:
    """Results, and what lets `update` bring them up to date cheaply."""

    results: Results
    starts: Starts
    bearing: Bearing


def estimate(plan: Plan, blocks: Sequence[BlockSums]) -> Results:
    """Everything but the inversion, from independent blocks of which one at least has a window."""
    return analyse(plan, blocks).results


def analyse(plan: Plan, blocks: Sequence[BlockSums]) -> Analysis:
    return _everything(plan, blocks, None)


def update(plan: Plan, blocks: Sequence[BlockSums], earlier: Analysis) -> Results:
    """The curves of these blocks, with the f-k, H/V, findings and site of an earlier analysis."""
    return _everything(plan, blocks, earlier).results


def _everything(plan: Plan, blocks: Sequence[BlockSums], earlier: Analysis | None) -> Analysis:
    total, whole, analysis = _essentials(plan, blocks, earlier)
    results = analysis.results
    if results.dispersion is None or whole is None or total.rings is None:
        return analysis
    rings, autocorrelations = mspac(plan, total.rings, results.dispersion)
    if earlier:
        fk = earlier.results.fk
    else:
        aligned = whole.in_frame(analysis.bearing.matrix)
        fk = fk_results(plan, total.fk, aligned, results.dispersion)
    results = replace(results, mspac=rings, autocorrelations=autocorrelations, fk=fk)
    return replace(analysis, results=results)


def estimate_curves(plan: Plan, blocks: Sequence[BlockSums]) -> tuple[Dispersion | None, HvResults]:
    """The best estimate and H/V alone, as the history keeps them."""
    results = _essentials(plan, blocks, None)[2].results
    return results.dispersion, results.hv


def _essentials(
    plan: Plan, blocks: Sequence[BlockSums], earlier: Analysis | None
) -> tuple[BlockSums, Coherency | None, Analysis]:
    """The blocks' sum, its coherency without faulty stations, and results without rings or f-k."""
    total, previous = reduce(add, blocks), earlier.results if earlier else None
    if total.hv is None:
        raise ValueError("no block holds a window")
    checked = quality(plan, total.quality)
    whole, fit = None, None
    findings = previous.findings if previous else ()
    if total.cross is not None and plan.is_array:
        findings, fit, whole = _checked_fit(
            plan, blocks, total, coherency(total.cross), checked, earlier
        )
    if previous is None:
        findings += tone_findings(checked.tones_hz)
        findings += flag_findings(plan.station_ids, total.quality.flags)
    dispersion = fit.dispersion if fit else None
    results = Results(
        total.start_ns,
        total.end_ns,
        total.windows,
        plan.station_ids,
        plan.geometry.positions_m,
        checked,
        findings,
        previous.hv if previous else hv_results(plan, total.hv, checked.tones_hz, dispersion),
        dispersion,
        fit.wavefield if fit else None,
        convergence(plan, fit, total.windows) if fit else None,
        site=previous.site if previous else None,
    )
    return (
        total,
        whole,
        Analysis(results, fit.starts, fit.bearing) if fit else Analysis(results, {}, ALIGNED),
    )


def _checked_fit(
    plan: Plan,
    blocks: Sequence[BlockSums],
    total: BlockSums,
    whole: Coherency,
    checked: Quality,
    earlier: Analysis | None,
) -> tuple[tuple[Finding, ...], PairFit, Coherency]:
    """Also `whole` without the stations that the findings leave out."""
    parts = [block.cross for block in blocks if block.cross is not None]
    tones, starts = tone_bands(plan, total.quality), earlier.starts if earlier else None

    def without(left_out: Flags) -> Verticals:
        return fit_verticals(plan, whole.without(left_out), parts, checked, tones, starts)

    if earlier:
        findings = earlier.results.findings
        verticals = without(left_out_by(plan, findings))
        return findings, pair_fit(verticals, earlier.bearing), verticals.channels.whole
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
