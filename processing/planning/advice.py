"""Whether the target is reached, and else whether to wait or to move the sensors."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from groundhum.config.settings import Settings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.planning.causes import causes, is_incoherent, obstacle
from groundhum.processing.planning.layouts import proposals, resolved_band
from groundhum.processing.planning.needs import (
    HIGHEST_HZ,
    STEP_S,
    WAVELENGTHS_PER_DEPTH,
    RoughCurve,
    needed_band,
    recording_s,
    whole_steps,
)
from groundhum.processing.results.advice import Advice, Band, Proposal, band_words, metres
from groundhum.processing.results.curves import Reason
from groundhum.processing.results.record import Results

# Taken for the ground until a point is valid.
_USUAL_VS30_M_S = 250.0
# A curve is smooth over half an octave of wavelength, so a narrower gap hides nothing.
_WIDEST_GAP = math.sqrt(2)
# Less than an octave of wavelengths is too little for a profile.
_LEAST_SPAN = 2.0
# No record counts as enough before it has been seen over two blocks.
_LEAST_RECORD_S = 2 * STEP_S
# Beyond this multiple of its planned time, a set-up is worth less than a new one.
_PATIENCE = 3.0


def advise(results: Results, settings: Settings) -> Advice:
    """The answer for `settings.target`. It is "reached" only by an inversion's own figures."""
    target = settings.target.words
    latest = (results.setups or (results,))[-1]
    if len(latest.station_ids) == 1:
        return _for_hv(latest)
    if blocking := obstacle(results):
        return Advice("blocked", target, blocking[0], blocking[1:])
    shortfall, standing = _standing(results, settings)
    if shortfall > 1:
        advice = _next_step(results, settings, shortfall)
        return replace(advice, reasons=(*standing, *advice.reasons))
    if any(finding.kind == "setups_disagree" for finding in results.findings):
        reason = "Check their positions while the sensors stand. The finding has the details."
        return Advice("blocked", target, "Not yet: the set-ups disagree", (*standing, reason))
    recorded_s = sum(map(_recorded_s, results.setups or (results,)))
    if wait_s := _left_s(_LEAST_RECORD_S, recorded_s):
        reason = "That rests on too short a record to trust."
        return Advice("wait", target, _more(wait_s), (*standing, reason), wait_s)
    return Advice("reached", target, "Yes", standing)


def _for_hv(results: Results) -> Advice:
    (peak,) = results.hv.peaks
    reason = (
        f"The H/V peak {'meets' if peak.reliable else 'does not meet'} SESAME's reliability "
        "criteria. A profile needs more than one sensor."
    )
    state, headline = ("reached", "Yes") if peak.reliable else ("wait", "Not yet")
    return Advice(state, "a reliable H/V peak", headline, (reason,))


def _standing(results: Results, settings: Settings) -> tuple[float, tuple[str, ...]]:
    """The factor by which the inversion misses the target, and that in words."""
    site, target = results.site, settings.target
    if site is None:
        return math.inf, ()
    if target.depth_m:
        if not site.max_depth_m > 0:
            return math.inf, (f"There is no profile: {'; '.join(site.notes[:1])}.",)
        reached = f"The profile reaches {metres(site.max_depth_m)}."
        return target.depth_m / site.max_depth_m, (reached,)
    vs30 = site.vs30_m_s
    if not vs30.known:
        return math.inf, (f"There is no Vs30: {vs30.reason}.",)
    width = (vs30.high - vs30.low) / (2 * vs30.value)
    words = [f"Vs30 is {vs30.value:.0f} m/s ± {width:.1%}."]
    if width > target.vs30_precision and _lacks_horizontals(results):
        words.append("Verticals alone leave it wide: three-component sensors would narrow it.")
    return width / target.vs30_precision, tuple(words)


def _lacks_horizontals(results: Results) -> bool:
    return bool(results.dispersion and (results.dispersion.love.reason == Reason.NO_DATA).all())


def _next_step(results: Results, settings: Settings, shortfall: float) -> Advice:
    target, latest = settings.target.words, (results.setups or (results,))[-1]
    valid_m, curve = _valid_points(results)
    needed = needed_band(settings, curve)
    top_hz = _highest_hz(latest, settings)
    floor_m = curve.wavelength_at(top_hz)
    too_short = (
        f"Wavelengths under {metres(floor_m)} lie above {top_hz:.3g} Hz: they need a higher "
        "sample rate or analysis.max_frequency_hz."
    )
    if floor_m > needed[1] / WAVELENGTHS_PER_DEPTH:
        return Advice("blocked", target, "Not at these frequencies", (too_short, *causes(results)))
    wanted = max(needed[0], floor_m), needed[1]

    # What the present set-up should give is not missing until it has had its time.
    geometry, recorded_s = Geometry(latest.positions_m), _recorded_s(latest)
    own = resolved_band(geometry)
    is_useful = own[0] < wanted[1] and own[1] > wanted[0]
    planned_s = recording_s(geometry, min(own[1], wanted[1]), settings, curve) if is_useful else 0
    wait_s = _left_s(planned_s, recorded_s)
    gaps = _gaps(np.append(valid_m, np.geomspace(*own, 40)) if wait_s else valid_m, wanted)

    reasons = []
    is_little = not len(valid_m) or valid_m[-1] < _LEAST_SPAN * valid_m[0]
    if is_little and recorded_s >= STEP_S:
        reasons += causes(results)
    if gaps:
        reasons.append(f"Missing wavelengths: {', '.join(map(band_words, gaps))}.")
    if results.site is None and not wait_s and _may_do(valid_m, needed):
        reasons.append(
            f"Valid wavelengths: {band_words((valid_m[0], valid_m[-1]))}. Only an inversion can "
            "tell whether they do: give `process` the flag --invert."
        )
        headline = "Perhaps" if gaps else "Probably"
        return Advice("unverified", target, headline, tuple(reasons), 0.0, tuple(gaps))
    if not gaps and not wait_s and results.convergence and results.convergence.remaining_s > 0:
        # Sampling errors fall as the root of the time.
        whole_s = recorded_s * shortfall**2
        if whole_s <= _PATIENCE * planned_s:
            wait_s = whole_steps(whole_s - recorded_s)
    if wait_s and not gaps:
        return Advice("wait", target, _more(wait_s), tuple(reasons), wait_s)

    # Where no wavelength is missing, those next to the band narrow the models further.
    longer, shorter = (wanted[1], 2 * wanted[1]), (max(wanted[0] / 2, floor_m), wanted[0])
    beyond = [longer, *[shorter] * (shorter[1] > _WIDEST_GAP * shorter[0])]
    widest_first = sorted(gaps, key=lambda gap: gap[0] / gap[1])
    # One set-up that fills every gap saves the others.
    whole = [(gaps[0][0], gaps[-1][1])] if len(gaps) > 1 else []
    bands = [*widest_first, *([] if is_little else beyond)]
    # Where the sensors share no waves, only standing much closer can help.
    widest_m = geometry.aperture_m / 2 if not wait_s and is_incoherent(latest) else math.inf
    untried = _untried(results, whole, bands, settings, curve)
    proposal = next((each for each in untried if each.aperture_m <= widest_m), None)
    if floor_m > _WIDEST_GAP * needed[0]:
        reasons.append(too_short)
    if proposal is None:
        if wait_s:
            return Advice("wait", target, _more(wait_s), tuple(reasons), wait_s, tuple(gaps))
        reasons += [] if is_little else causes(results)
        reasons.append("No untried layout is likely to help.")
        return Advice("blocked", target, "Not with these waves", tuple(reasons), 0.0, tuple(gaps))
    if not gaps:
        reasons.append("More time would not do it; wavelengths beyond the measured ones may.")
    headline = f"{_more(wait_s)}, then move the sensors" if wait_s else "No: move the sensors"
    return Advice("move", target, headline, tuple(reasons), wait_s, tuple(gaps), proposal)


def _may_do(valid_m: Floats, needed: Band) -> bool:
    """Whether they span the least that an inversion asks for: the depth, and twice the depth."""
    depth_m = needed[1] / WAVELENGTHS_PER_DEPTH
    return bool(len(valid_m) and valid_m[0] <= depth_m and valid_m[-1] >= 2 * depth_m)


def _valid_points(results: Results) -> tuple[Floats, RoughCurve]:
    """The rising wavelengths of both fundamental modes, and Rayleigh's curve, or else Love's."""
    found, curves = results.dispersion, []
    for curve in (found.rayleigh, found.love) if found else ():
        assert found is not None
        if curve.valid.any():
            wavelength_m = (curve.value / found.frequency_hz)[curve.valid]
            order = np.argsort(wavelength_m)
            curves.append(RoughCurve(wavelength_m[order], curve.value[curve.valid][order]))
    valid_m = np.sort(np.concatenate([[], *(curve.wavelength_m for curve in curves)]))
    return valid_m, curves[0] if curves else RoughCurve.of_vs30(_USUAL_VS30_M_S)


def _highest_hz(latest: Results, settings: Settings) -> float:
    """The frequency above which no layout has data, by the settings or the sample rate."""
    if found := latest.dispersion:
        has_data = found.rayleigh.reason != Reason.NO_DATA
        if has_data.any() and not has_data[-1]:
            return float(found.frequency_hz[has_data][-1])
    return settings.analysis.max_frequency_hz or HIGHEST_HZ


def _gaps(wavelength_m: Floats, wanted: Band) -> list[Band]:
    edges = np.unique(np.clip(np.append(wavelength_m, wanted), *wanted)).tolist()
    return [(low, high) for low, high in pairwise(edges) if high > _WIDEST_GAP * low]


def _untried(
    results: Results, whole: list[Band], bands: list[Band], settings: Settings, curve: RoughCurve
) -> Iterator[Proposal]:
    """Layouts for these bands, unlike any that has had its time. `whole` must take only one."""
    setups = [
        setup
        for setup in results.setups or (results,)
        if setup.placed and len(setup.station_ids) > 1
    ]
    latest = setups[-1]
    # The sensor nearest the site's first centre stays, and the inner ones stay inside.
    centre_m = setups[0].positions_m.mean(axis=0)
    order = np.argsort(np.round(np.hypot(*(latest.positions_m - centre_m).T), 3), kind="stable")
    names, origin_m = [latest.station_ids[n] for n in order], latest.positions_m[order[0]]
    for band in (*whole, *bands):
        found = proposals(names, band, settings, curve, origin_m, len(setups))
        if band not in whole or len(found) == 1:
            for proposal in found:
                if not any(_is_like(proposal, setup, setup is latest) for setup in setups):
                    yield proposal


def _is_like(proposal: Proposal, setup: Results, is_standing: bool) -> bool:
    """As large, with as many sensors, and not lifted before half of its time."""
    ratio = Geometry(setup.positions_m).aperture_m / proposal.aperture_m
    return (
        abs(math.log(ratio)) < math.log(_WIDEST_GAP) / 2
        and len(setup.station_ids) >= len(proposal.station_ids)
        and (is_standing or 2 * _recorded_s(setup) >= proposal.record_s)
    )


def _recorded_s(setup: Results) -> float:
    if setup.convergence:
        return setup.convergence.recorded_s
    return (setup.end_ns - setup.start_ns) / 1e9 if setup.placed else 0.0


def _left_s(planned_s: float, recorded_s: float) -> float:
    """A tenth may be lacking, for the windows that the ends of a record and a few knocks cost."""
    return whole_steps(0.9 * planned_s - recorded_s) if recorded_s < 0.9 * planned_s else 0.0


def _more(wait_s: float) -> str:
    return f"About {wait_s / 60:.0f} min more"
