"""What only the site report says: the result with its limits, the method, and the settings."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from groundhum.config.settings import Settings
from groundhum.dashboard.figures.curves import WAVES, valid_band
from groundhum.dashboard.markup import stat, table, tag
from groundhum.dashboard.pages.page import Card
from groundhum.dashboard.wording import NO_VALUE, count, duration, finding_name, number, sentences
from groundhum.processing.array.plan import Plan
from groundhum.processing.results.record import Results

# A report is passed on, so it has no section that names a server, an address or a folder.
_SECTIONS = {
    "analysis",
    "mspac",
    "fk",
    "hv",
    "inversion",
    "change",
    "setups",
    "target",
    "corrections",
}
_MOST_FINDINGS = 4

_AKI = (
    "Aki, K. (1957). Space and time spectra of stationary stochastic waves, with special reference "
    "to microtremors. Bull. Earthquake Res. Inst. 35, 415–457."
)
_KOEHLER = (
    "Köhler, A., Ohrnberger, M., Scherbaum, F., Wathelet, M. and Cornou, C. (2007). Assessing the "
    "reliability of the modified three-component spatial autocorrelation technique. "
    "Geophys. J. Int. 168, 779–796."
)
_IKEDA = "Ikeda et al. (2012). Geophys. J. Int. 190, 541–552."
_SCHERBAUM = (
    "Scherbaum, F., Hinzen, K.-G. and Ohrnberger, M. (2003). Determination of shallow shear wave "
    "velocity profiles in the Cologne, Germany area using ambient vibrations. "
    "Geophys. J. Int. 152, 597–612."
)
_SESAME = (
    "SESAME (2004). Guidelines for the implementation of the H/V spectral ratio technique on "
    "ambient vibrations."
)


def measured(results: Results) -> Card:
    """The headline numbers that need no profile."""
    stats, hv = [], results.hv
    if hv.windows.any():
        verdict = f"{'clear' if hv.f0_clear else 'unclear'} by SESAME's criteria"
        stats.append(
            stat("H/V peak f₀", number(hv.f0_hz, "Hz"), verdict if hv.f0_hz > 0 else "none")
        )
    if curves := results.dispersion:
        for name, wave in WAVES:
            curve = getattr(curves, wave)
            valid_m_s = curve.value[curve.valid]
            if len(valid_m_s):
                span = f"{valid_m_s.min():.0f}–{valid_m_s.max():.0f}\u00a0m/s"
                stats.append(
                    stat(f"{name} waves", span, valid_band(curves.frequency_hz, curve.valid))
                )
            elif wave == "rayleigh" or hv.windows.any():
                stats.append(stat(f"{name} waves", NO_VALUE, "no valid point"))
        share = curves.love_fraction
        if share.valid.any():
            median = f"{np.median(share.value[share.valid]):.2f}"
            stats.append(stat("Love fraction", median, "median of its valid points"))
    body = tag("div.stats", *stats) if stats else tag("p", "Neither H/V nor a curve was measured.")
    return Card("measured", "Measured", body, width=12)


def limits(results: Results) -> Card:
    items = (tag("li", sentences(text)) for text in (*_reach(results), *_doubts(results)))
    return Card("limits", "Limits", tag("ul", *items), width=12)


def _reach(results: Results) -> Iterator[str]:
    curves, site = results.dispersion, results.site
    if curves is None:
        yield "there are no dispersion curves, and H/V alone gives no velocity and no site class"
        return
    waves = curves.rayleigh, curves.love
    lengths_m = np.concatenate([(wave.value / curves.frequency_hz)[wave.valid] for wave in waves])
    if len(lengths_m):
        yield (
            f"valid wavelengths run from {number(lengths_m.min(), digits=2)} to "
            f"{number(lengths_m.max(), 'm', 2)}. Layers much thinner than the shortest are not seen"
        )
    else:
        yield "no point of the curves is valid"
    if site is None:
        yield "no profile was made, so there is no Vs30 and no site class"
    elif site.profile is None:
        yield "there is no profile: " + "; ".join(site.notes)
    else:
        yield (
            f"the data say nothing below {site.max_depth_m:.0f}\u00a0m. Many profiles fit "
            "them equally well, and the intervals hold 90% of those"
        )
        if not site.vs30_m_s.known:
            yield f"Vs30 is not determined: {site.vs30_m_s.reason}"
        if site.amplification.known:
            yield "the amplification is linear, and rests on an assumed damping"
    yield (
        "the ground is taken to be horizontal layers, averaged under the array. "
        "Every velocity scales with the station coordinates as they were given"
    )


def _doubts(results: Results) -> Iterator[str]:
    if results.hv.one_dimensional is False:
        yield "f₀ differs between the stations, so the ground varies under the array"
    if results.hv.f0_hz > 0 and not results.hv.f0_clear:
        yield "the H/V peak is not clear, and may not be the site's resonance"
    if findings := results.findings:
        named = dict.fromkeys(
            f"{finding_name(each.kind)} {each.station}".strip() for each in findings
        )
        some = ", ".join([*named][:_MOST_FINDINGS]) + ", …" * (len(named) > _MOST_FINDINGS)
        yield f"the data have {count(len(findings), 'finding')} ({some}): see Data quality"


def positions(results: Results) -> Card:
    """In two runs of columns, since a page is wide."""
    rows = [
        (name, f"{x_m:.2f}", f"{y_m:.2f}")
        for name, (x_m, y_m) in zip(results.station_ids, results.positions_m, strict=True)
        if np.isfinite(x_m)
    ]
    half = (len(rows) + 1) // 2
    pairs = (left + right for left, right in zip(rows[:half], [*rows[half:], ()], strict=False))
    caption = "NET.STA@1 is where that station stood in set-up 1." if results.setups else ""
    body = table(("Station", "East (m)", "North (m)") * 2, pairs)
    return Card("positions", "Positions", body, caption, 12)


def method(results: Results, plan: Plan) -> list[Card]:
    """Only what these results used."""
    setups = "of the latest set-up " if results.setups else ""
    text = [
        f"Ambient vibrations {setups}were cut into windows of {duration(plan.window_s)}. A station "
        "was left out of each window in which its record was incomplete, clipped or disturbed."
    ]
    references = []
    if results.dispersion:
        references += [_AKI, _KOEHLER]
        text.append(
            "At each frequency the coherency of every pair of stations was fitted with plane "
            "surface waves, with a free power in each direction. This pair fit is groundhum's "
            "extension of the spatial autocorrelation method (Aki 1957; Köhler et al. 2007). "
            "The f-k methods find their own velocities, but these count as valid only where they "
            "agree with the pair fit."
        )
    if results.wavefield and results.wavefield.modes:
        references.append(_IKEDA)
        text.append(
            "Layered models were fitted to the same coherencies with all their modes, after Ikeda "
            "et al. (2012). A point is valid where those models show which mode it is, and it is "
            "well determined. Its value is the measurement, not a model's."
        )
    if (site := results.site) and site.profile:
        source = "an ensemble of layered models that explain the data"
        if site.combined:
            references.append(_SCHERBAUM)
            source = "the power-law models accepted by the search of Scherbaum et al. (2003)"
        text.append(
            f"The profile, Vs30 and the other site quantities are medians over {source}. Vs30 is "
            "30 m over the shear waves' travel time from that depth. The amplification is that of "
            f"vertical SH waves, with Q = {plan.settings.inversion.quality_factor:g}."
        )
    if results.hv.windows.any():
        references.append(_SESAME)
        text.append(
            "H/V is the geometric mean over windows of the ratio of smoothed horizontal to "
            "vertical spectra. Each peak was judged by the criteria of SESAME (2004)."
        )
    cards = [Card("method", "", tag("div.prose", *(tag("p", part) for part in text)), width=12)]
    listed = tag("ul", *(tag("li", reference) for reference in sorted(references)))
    return cards + [Card("references", "References", listed, width=12)] * bool(references)


def settings_table(settings: Settings, made_by: str) -> Card:
    chosen = settings.model_dump(
        mode="json", include=_SECTIONS, exclude={"mspac": {"rings_file"}}, exclude_none=True
    )
    chosen["array"] = settings.array.model_dump(
        mode="json", include={"rotation_deg", "exclude"}, exclude_none=True
    )
    rows = [
        (f"[{name}]", tag("div.wraps", "; ".join(_assignments(keys))))
        for name, keys in chosen.items()
        if keys
    ]
    caption = f"Made by {made_by}. Settings that are not listed followed from the array."
    return Card("settings", "", table(("Table", "Settings"), rows), caption, 12)


def _assignments(keys: dict[str, Any]) -> Iterator[str]:
    for key, value in keys.items():
        yield f"{key}\u00a0=\u00a0{json.dumps(value, ensure_ascii=False)}"
