"""From blocks to results."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import add

from groundhum.processing.block import BlockSums, left_out_by
from groundhum.processing.checks.stations import check_stations
from groundhum.processing.cross import Coherency, coherency
from groundhum.processing.dispersion.convergence import convergence
from groundhum.processing.dispersion.pair_fit import pair_fit
from groundhum.processing.fk.estimate import fk_results
from groundhum.processing.hv.estimate import hv_results
from groundhum.processing.plan import Plan
from groundhum.processing.quality import quality, tone_bands, tone_findings
from groundhum.processing.results.curves import Dispersion
from groundhum.processing.results.hv import HvResults
from groundhum.processing.results.record import Results
from groundhum.processing.spac.estimate import mspac


def estimate(plan: Plan, blocks: Sequence[BlockSums], previous: Results | None = None) -> Results:
    """Everything but the inversion, from independent blocks of which one at least has a window.

    With `previous`, its f-k, H/V, findings and site are kept, and the rest is brought up to date.
    """
    total, whole, results = _essentials(plan, blocks, previous)
    if results.dispersion is None or whole is None or total.rings is None:
        return results
    rings, autocorrelations = mspac(plan, total.rings, results.dispersion)
    fk = previous.fk if previous else fk_results(plan, total.fk, whole, results.dispersion)
    return replace(results, mspac=rings, autocorrelations=autocorrelations, fk=fk)


def estimate_curves(plan: Plan, blocks: Sequence[BlockSums]) -> tuple[Dispersion | None, HvResults]:
    """The best estimate and H/V alone, as the history keeps them."""
    results = _essentials(plan, blocks, None)[2]
    return results.dispersion, results.hv


def _essentials(
    plan: Plan, blocks: Sequence[BlockSums], previous: Results | None
) -> tuple[BlockSums, Coherency | None, Results]:
    """The blocks' sum, its coherency without faulty stations, and results without rings or f-k."""
    total = reduce(add, blocks)
    if total.hv is None:
        raise ValueError("no block holds a window")
    checked = quality(plan, total.quality)
    whole = coherency(total.cross) if total.cross is not None else None
    if previous is not None:
        findings = previous.findings
    else:
        findings = check_stations(plan, whole, checked) if whole is not None else ()
        findings += tone_findings(checked.tones_hz)

    fit = None
    if whole is not None:
        whole = whole.without(left_out_by(plan, findings))
        parts = [block.cross for block in blocks if block.cross is not None]
        fit = pair_fit(plan, whole, parts, checked, tone_bands(plan, total.quality))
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
    return total, whole, results
