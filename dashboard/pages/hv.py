"""H/V curves, the SESAME criteria one by one, and f0 across the array."""

import numpy as np

from groundhum.dashboard.figures import hv as figures
from groundhum.dashboard.markup import Tag, table, tag
from groundhum.dashboard.pages.page import Card, choice, notice, without_results
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import NO_VALUE, number, sentences
from groundhum.processing.results.hv import F0_TOLERANCE, Criterion, HvPeak
from groundhum.processing.results.record import Results

_LAYERING = {
    True: "They agree, as they do over flat layers.",
    False: "They differ by more than flat layers allow: the array's methods assume those.",
    None: "",
}


def cards(selection: Selection) -> list[Card]:
    results = selection.results
    if results is None:
        return [without_results(selection)]
    if not np.isfinite(results.hv.hv).any():
        return [notice("No H/V", "H/V needs usable windows of a station's three components.")]
    names = results.station_ids
    station = choice(selection, "station", "Station", {name: name for name in names})
    index = names.index(station.value)
    single = Card(
        "station-hv",
        f"H/V at {station.value}",
        figures.station_hv_chart(results, index),
        "Geometric mean of the windows, within one standard deviation.",
        controls=(station,) if len(names) > 1 else (),
    )
    peak = results.hv.peaks[index]
    criteria = Card(
        "criteria", f"SESAME criteria at {station.value}", _criteria(peak), sentences(peak.note)
    )
    peaks = Card("peaks", "Peaks", _peaks(results), "Criteria are in order from i.", width=12)
    if len(names) == 1:
        return [single, criteria, peaks]
    return [
        Card(
            "array-hv",
            "H/V across the array",
            figures.array_hv_chart(results),
            "Each station in grey. The ellipticity is H/V without the Love waves' share.",
        ),
        Card(
            "f0-map",
            "f₀ across the array",
            figures.f0_map(results),
            f"Each station's f₀ in Hz, with ? where unclear; near is within {F0_TOLERANCE:.0%}. "
            + _LAYERING[results.hv.one_dimensional],
        ),
        single,
        criteria,
        peaks,
    ]


def _mark(criterion: Criterion) -> Tag:
    return tag("span.passed", "✓") if criterion.passed else tag("span.failed", "✗")


def _criteria(peak: HvPeak) -> Tag:
    if not peak.reliability:
        return tag("p.note", "There is no peak to judge.")
    rows = [
        (
            _mark(criterion),
            tag("div.wraps", tag("b", criterion.name.capitalize()), f" {criterion.text}"),
            number(criterion.value),
            number(criterion.limit),
        )
        for criterion in peak.reliability + peak.clarity
    ]
    verdicts = (
        tag(f"span.chip.{'good' if met else 'warning'}", word if met else f"not {word}")
        for word, met in (("reliable", peak.reliable), ("clear", peak.clear))
    )
    return tag("div", tag("p", *verdicts), table(("", "Criterion", "Value", "Limit"), rows))


def _peaks(results: Results) -> Tag:
    header = ("Station", "Peak (Hz)", "Reliability", "Clarity", "Amplitude", "In windows (Hz)", "")
    rows = [
        (
            name,
            number(peak.frequency_hz),
            *(
                "".join("✓" if criterion.passed else "✗" for criterion in criteria) or NO_VALUE
                for criteria in (peak.reliability, peak.clarity)
            ),
            number(peak.amplitude),
            f"{number(peak.windows_f0_hz)} ± {number(peak.windows_f0_std_hz, digits=2)}",
            f"f₀, {peak.verdict}" if peak.f0_hz == chosen.f0_hz else peak.note or peak.verdict,
        )
        for name, chosen in zip(results.station_ids, results.hv.peaks, strict=True)
        for peak in chosen.every or (chosen,)
    ]
    return table(header, rows)
