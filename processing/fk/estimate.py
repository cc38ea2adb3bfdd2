"""Every f-k method that was asked for, on one averaging period."""

import math
from dataclasses import fields, replace

from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import array_limits
from groundhum.processing.fk.histograms import window_picks
from groundhum.processing.fk.maps import MatrixMethods
from groundhum.processing.fk.picks import Picks, reasons
from groundhum.processing.fk.stacks import stacks
from groundhum.processing.fk.sums import BACKAZIMUTH_DEG, SERIES, FkSums, velocity_axis
from groundhum.processing.results.curves import Dispersion
from groundhum.processing.results.fk import FkCurve, FkResults
from groundhum.processing.spectra.cross import Coherency


def fk_results(
    plan: Plan,
    sums: FkSums | None,
    coherency: Coherency,
    dispersion: Dispersion,
) -> FkResults:
    """The picks, in m/s, of every method in the settings, on each component that has data.

    CVFK and MUSIC come from the single windows' peaks in `sums`, and the others from `coherency`,
    whose horizontals must be on the grid's axes. The main fit, `dispersion`, decides with each
    method's own limits which picks are valid, and moves none.
    """
    methods = plan.settings.fk.methods
    omega = 2 * math.pi * plan.frequency_hz
    averaged = MatrixMethods(plan, coherency, omega / dispersion.rayleigh.value)
    picks, stacked = [], None
    if sums is not None:
        for series, (method, component) in enumerate(SERIES):
            if method in methods:
                matrices = averaged.vertical if component == "vertical" else averaged.horizontals
                picks.append(window_picks(plan, sums, series, matrices.live))
        if "cvfk" in methods:
            picks[0] = replace(picks[0], slowness_map=averaged.cvfk2.slowness_map)
            stacked = stacks(plan, sums, averaged.vertical, averaged.cvfk2.velocity_m_s)
    if "cvfk2" in methods:
        picks.append(averaged.cvfk2)
    if "capon" in methods:
        picks.append(averaged.capon)
    if "music2" in methods:
        picks.append(averaged.music2())
    if "rtbf" in methods and averaged.horizontals.live.any():
        rayleigh = averaged.rayleigh()
        picks += [rayleigh, replace(rayleigh, component="radial"), averaged.love()]
    return FkResults(
        plan.frequency_hz,
        velocity_axis(plan),
        BACKAZIMUTH_DEG,
        array_limits(plan.geometry),
        tuple(_curve(plan, each, dispersion) for each in picks if each.windows.any()),
        stacked,
    )


def _curve(plan: Plan, picks: Picks, dispersion: Dispersion) -> FkCurve:
    picked = {f.name: getattr(picks, f.name) for f in fields(FkCurve) if f.name != "reason"}
    return FkCurve(**picked, reason=reasons(plan, picks, dispersion))
