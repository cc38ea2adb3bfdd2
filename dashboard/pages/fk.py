"""The f-k methods beside the SPAC curves, and the directions of the energy."""

import numpy as np

from groundhum.dashboard.figures import fk as figures
from groundhum.dashboard.figures.chart import Chart
from groundhum.dashboard.figures.curves import WAVES, has_data
from groundhum.dashboard.markup import Tag, tag
from groundhum.dashboard.pages.page import Card, Control, choice, notice, without_results
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import duration, number
from groundhum.processing.results.curves import Dispersion, Wavefield
from groundhum.processing.results.fk import FkCurve, FkResults


def cards(selection: Selection) -> list[Card]:
    results = selection.results
    if results is None or results.dispersion is None or results.wavefield is None:
        return [without_results(selection)]
    dispersion, wavefield, fk = results.dispersion, results.wavefield, results.fk
    labels = {f"{hz:.4g}": number(hz, "Hz") for hz in dispersion.frequency_hz}
    frequency = choice(selection, "frequency", "Frequency", labels, [*labels][len(labels) // 2])
    index = int(np.argmin(np.abs(dispersion.frequency_hz - float(frequency.value))))
    rose = Card(
        "rose",
        f"Directions at {labels[frequency.value]}",
        figures.rose_chart(wavefield, index),
        "Where each wave's energy comes from, by the pair fit." + _doubts(dispersion, index),
        controls=(frequency,),
    )
    directions = _directions(wavefield, dispersion)
    if fk is None or not fk.curves:
        block = duration(selection.deployment.plan.block_ns / 1e9)
        waiting = notice("No f-k yet", f"The f-k methods run after each {block} of data.")
        return [waiting, rose, *directions]
    return [
        *_methods(fk, dispersion),
        *_histograms(selection, fk),
        rose,
        *_slowness(selection, fk, dispersion, index),
        *directions,
        *_stack(fk),
    ]


def _doubts(dispersion: Dispersion, index: int) -> str:
    invalid = [name for name, wave in WAVES if not getattr(dispersion, wave).valid[index]]
    return f" Not valid at this frequency: {' and '.join(invalid)}." if invalid else ""


def _pick(selection: Selection, name: str, curves: list[FkCurve]) -> tuple[Control, FkCurve]:
    keyed = {f"{curve.method}-{curve.component}": curve for curve in curves}
    labels = {key: figures.label(curve) for key, curve in keyed.items()}
    control = choice(selection, name, "Method", labels)
    return control, keyed[control.value]


def _methods(fk: FkResults, dispersion: Dispersion) -> list[Card]:
    seen = {figures.WAVE_OF.get(curve.component) for curve in fk.curves}
    caption = "Disagreement is a warning: CVFK reads too fast where waves come from many sides."
    return [
        Card(
            f"methods-{wave}",
            f"{name} waves by each method",
            figures.methods_chart(fk, dispersion, name, wave),
            caption if wave == "rayleigh" else "From the motion across each trial direction.",
            width=6 if "love" in seen else 12,
        )
        for name, wave in WAVES
        if wave in seen
    ]


def _histograms(selection: Selection, fk: FkResults) -> list[Card]:
    candidates = [curve for curve in fk.curves if curve.histograms]
    if not candidates:
        return []
    control, curve = _pick(selection, "picks", candidates)
    assert curve.histograms is not None
    name = figures.label(curve)
    return [
        Card(
            "velocity-histogram",
            "Velocities of single windows",
            figures.velocity_histogram(fk, curve, curve.histograms),
            f"{name}. The top row also holds everything faster.",
            controls=(control,),
        ),
        Card(
            "direction-histogram",
            "Directions of single windows",
            figures.direction_histogram(fk, curve, curve.histograms),
            f"{name}. Clockwise from north, towards the source.",
        ),
    ]


def _slowness(
    selection: Selection, fk: FkResults, dispersion: Dispersion, index: int
) -> list[Card]:
    candidates = [curve for curve in fk.curves if curve.slowness_map]
    if not candidates:
        return []
    control, curve = _pick(selection, "map", candidates)
    assert curve.slowness_map is not None
    body: Chart | Tag = tag("p.note", "There is no map at this frequency.")
    if curve.slowness_map.limit_s_m[index] > 0:
        body = figures.slowness_chart(curve.slowness_map, index, dispersion)
    title = f"Slowness map at {number(fk.frequency_hz[index], 'Hz')}"
    caption = f"{figures.label(curve)}. A peak lies towards its source."
    return [Card("slowness-map", title, body, caption, controls=(control,))]


def _directions(wavefield: Wavefield, dispersion: Dispersion) -> list[Card]:
    return [
        Card(
            f"directions-{wave}",
            f"Where {name} energy comes from",
            figures.direction_chart(wavefield, dispersion, wave),
            "At the frequencies where its velocity is valid.",
        )
        for name, wave in WAVES
        if has_data(getattr(dispersion, wave))
    ]


def _stack(fk: FkResults) -> list[Card]:
    if fk.stacks is None:
        return []
    caption = "Vertical CVFK, averaged over all directions. Each mode shows as a ridge."
    return [Card("stack", "Azimuthal stack", figures.stack_chart(fk, fk.stacks), caption, 12)]
