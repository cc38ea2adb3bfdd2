"""The shear-velocity profile, its fit to the data, and the amplification that follows."""

from dataclasses import replace

import numpy as np

from groundhum.daemon.export.site import CLASS_EDITIONS
from groundhum.dashboard.figures.chart import FREQUENCY, VELOCITY, Axis, Chart, Series
from groundhum.dashboard.figures.curves import mode_symbol
from groundhum.dashboard.markup import Tag, stat, table, tag
from groundhum.dashboard.pages.page import Card, notice, without_results
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import NO_VALUE, number, sentences
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.results.site import Profile, Quantity, Site, Transfer

_MODELS_DRAWN = 40


def cards(selection: Selection) -> list[Card]:
    results = selection.results
    if results is None or results.dispersion is None:
        return [without_results(selection)]
    site = results.site
    if site is None:
        running = selection.status and selection.deployment.settings.inversion.enabled
        text = (
            "The inversion runs in the background, once the curves have valid points."
            if running
            else "None was made for this period. To get one, give process the option --invert."
        )
        return [notice("No profile yet" if running else "No profile", text)]
    if site.best is None or site.profile is None:
        return [notice("The curves do not constrain a profile", sentences(*site.notes))]
    truth = selection.deployment.truth()
    notes = sentences(
        *site.notes,
        "the inversion runs from time to time, so it trails the curves" if selection.status else "",
        f"simulated truth: Vs30 {number(truth.vs30_m_s, 'm/s')}" if truth else "",
    )
    return [
        Card("site", "Site", _summary(site), notes, width=12),
        Card(
            "profile",
            "Shear velocity",
            _profile_chart(site, site.best, site.profile),
            f"The band holds 90% of the models. The data reach {number(site.max_depth_m, 'm', 2)}.",
        ),
        Card(
            "fit",
            "Fit to the data",
            _fit_chart(site),
            f"Points are measured; lines are the best of {site.models_tried:,} models, "
            f"{site.misfit:.1%} (RMS) from them.",
        ),
        _amplification(site),
        Card("model", "Best model", _layers(site.best), "One of many that fit equally well."),
    ]


def _amplification(site: Site) -> Card:
    if site.transfer is None:
        reason = f"Not constrained: {site.amplification.reason}."
        return Card("amplification", "Amplification", tag("p.line", reason))
    caption = "Vertical SH waves, relative to outcropping rock. The band holds 90% of the models."
    return Card("amplification", "Amplification", _transfer_chart(site.transfer), caption)


def vs30_stat(site: Site | None) -> Tag:
    if site is None or not site.vs30_m_s.known:
        return stat("Vs30", NO_VALUE, "not constrained" if site else "not inverted")
    return _stat("Vs30", site.vs30_m_s, "m/s")


def _stat(label: str, quantity: Quantity, unit: str) -> Tag:
    interval = f"90%: {number(quantity.low)} to {number(quantity.high)}"
    return stat(
        label, number(quantity.value, unit), interval if quantity.known else quantity.reason
    )


def _summary(site: Site) -> Tag:
    classes = [(getattr(site, name), edition) for name, edition in CLASS_EDITIONS.items()]
    others = ", ".join(f"{edition}: {letters}" for letters, edition in classes[1:] if letters)
    return tag(
        "div.stats",
        _stat("Vs30", site.vs30_m_s, "m/s"),
        stat(f"Class, {classes[0][1]}", site.ec8_class or NO_VALUE, others or "needs Vs30"),
        _stat("Main contrast", site.contrast_depth_m, "m"),
        _stat("Resonance", site.resonance_hz, "Hz"),
        _stat("Amplification", site.amplification, ""),
    )


def _staircase(name: str, model: LayeredModel, bottom_m: float) -> Series:
    edges_m = np.minimum(np.append(model.top_m, bottom_m), bottom_m)
    return Series(name, np.repeat(model.vs_m_s, 2), np.repeat(edges_m, 2)[1:-1], role="guide")


def _profile_chart(site: Site, best: LayeredModel, profile: Profile) -> Chart:
    bottom_m = float(profile.depth_m[-1])
    series = []
    if ensemble := site.ensemble:
        every = max(len(ensemble.misfit) // _MODELS_DRAWN, 1)
        for index in range(0, len(ensemble.misfit), every):
            line = _staircase(f"Model {index + 1}", ensemble.model(index), bottom_m)
            series.append(replace(line, colour="rule", role="context", legend=False))
    median = Series("Median", profile.median_m_s, profile.depth_m, "second")
    series += [
        replace(median, low=profile.low_m_s, high=profile.high_m_s),
        _staircase("Best model", best, bottom_m),
    ]
    x = Axis("Shear velocity", "m/s", limits=(0, 1.08 * profile.high_m_s.max()))
    y = Axis("Depth", "m", limits=(0, bottom_m), downwards=True)
    return Chart(x, y, tuple(series), height=420)


def _fit_chart(site: Site) -> Chart:
    series = []
    for fit in site.fits:
        data = fit.measured
        name = data.wave.capitalize() + (f", mode {data.mode}" if data.mode else "")
        velocity, std = data.velocity_m_s, data.std_m_s
        points = Series(name, data.frequency_hz, velocity, data.wave, "points", size=5)
        line = Series(f"{name}, model", data.frequency_hz, fit.best_m_s, data.wave, group=name)
        symbol = mode_symbol(data.wave, data.mode)
        series += [
            replace(points, low=velocity - std, high=velocity + std, symbol=symbol),
            replace(line, role="guide", low=fit.low_m_s, high=fit.high_m_s),
        ]
    return Chart(FREQUENCY, VELOCITY, tuple(series), height=420)


def _transfer_chart(transfer: Transfer) -> Chart:
    median = Series("Median", transfer.frequency_hz, transfer.median, "second")
    x = replace(FREQUENCY, limits=(transfer.frequency_hz[0], transfer.frequency_hz[-1]))
    y = Axis("Amplification", "ratio", limits=(0, 1.08 * float(np.nanmax(transfer.high))))
    return Chart(x, y, (replace(median, low=transfer.low, high=transfer.high),), height=300)


def _layers(model: LayeredModel) -> Tag:
    columns = model.top_m, model.vs_m_s, model.vp_m_s, model.density_kg_m3
    rows = [[number(value) for value in row] for row in zip(*columns, strict=True)]
    return table(("Top (m)", "Vs (m/s)", "Vp (m/s)", "Density (kg/m³)"), rows)
