"""Every f-k method that was asked for, on one horizon."""

import math
from collections.abc import Collection
from dataclasses import fields, replace

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import array_limits
from groundhum.processing.fk.histograms import window_picks
from groundhum.processing.fk.maps import MatrixMethods
from groundhum.processing.fk.picks import Picks
from groundhum.processing.fk.stacks import stacks
from groundhum.processing.fk.sums import BACKAZIMUTH_DEG, SERIES, FkSums, velocity_axis
from groundhum.processing.fk.validity import beside_vertical, judge, uses_radial
from groundhum.processing.results.curves import Dispersion
from groundhum.processing.results.findings import GROUPS
from groundhum.processing.results.fk import FkCurve, FkResults
from groundhum.processing.spectra.cross import Coherency


def fk_results(
    plan: Plan,
    sums: FkSums | None,
    coherency: Coherency,
    dispersion: Dispersion,
    spoilt: Collection[str] = (),
) -> FkResults:
    """`dispersion` is the pair fit. It has a say in which picks are valid, and moves none.

    The picks in `sums` on the groups that are `spoilt` count only where that fit confirms them.
    """
    methods = plan.settings.fk.methods
    omega = 2 * math.pi * plan.frequency_hz
    averaged = MatrixMethods(plan, coherency, omega / dispersion.rayleigh.value)
    picks, stacked = [], None
    if sums is not None:
        for series, (method, component) in enumerate(SERIES):
            if method in methods:
                matrices = averaged.vertical if component == "vertical" else averaged.horizontals
                picked = window_picks(plan, sums, series, matrices.live)
                if GROUPS[component != "vertical"] in spoilt:
                    picked = replace(picked, alone=np.zeros_like(picked.alone))
                picks.append(picked)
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
    picks = [
        beside_vertical(each, averaged.capon) if uses_radial(each) else each
        for each in picks
        if each.windows.any()
    ]
    return FkResults(
        plan.frequency_hz,
        velocity_axis(plan),
        BACKAZIMUTH_DEG,
        array_limits(plan.geometry),
        tuple(_curve(plan, each, dispersion) for each in picks),
        stacked,
    )


def _curve(plan: Plan, picks: Picks, dispersion: Dispersion) -> FkCurve:
    picked = {f.name: getattr(picks, f.name) for f in fields(FkCurve) if f.name != "reason"}
    return FkCurve(**picked, reason=judge(plan, picks, dispersion))
