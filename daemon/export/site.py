"""An inversion's result as files, as the `site` key of `summary.json`, and in words."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from groundhum.daemon.output.cells import csv_text, plain
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.results.site import Quantity, Site

_QUANTITIES = {
    "vs30_m_s": ("Vs30", ".0f", " m/s"),
    "contrast_depth_m": ("Main contrast", ".1f", " m"),
    "resonance_hz": ("Resonance", ".2f", " Hz"),
    "amplification": ("Amplification", ".1f", ""),
}
CLASS_EDITIONS = {
    "ec8_class": "EC8 2004",
    "nehrp_class": "NEHRP 2015",
    "asce7_22_class": "ASCE 7-22",
}
_MISFITS = ("r_c", "r_ell", "r_ellmax", "r_ellmin", "r_ellextr")


def site_summary(site: Site | None) -> dict[str, Any] | None:
    """A quantity that is not determined is null, and `undetermined` has the reason."""
    if site is None:
        return None
    quantities: dict[str, Quantity] = {name: getattr(site, name) for name in _QUANTITIES}
    summary = {
        **{name: each.value for name, each in quantities.items()},
        "ec8_class": site.ec8_class or None,
        "nehrp_class": site.nehrp_class or None,
        "asce7_22_class": site.asce7_22_class or None,
        "class_editions": CLASS_EDITIONS,
        "interval_90": {name: (q.low, q.high) for name, q in quantities.items() if q.known},
        "undetermined": {name: q.reason for name, q in quantities.items() if not q.known},
        "max_depth_m": site.max_depth_m,
        "misfit": site.misfit,
        "models_tried": site.models_tried,
        "notes": site.notes,
        "best_model": asdict(site.best) if site.best else None,
    }
    return plain(summary)


def site_files(site: Site) -> dict[str, str]:
    """Those of `SITE_FILES` for which the site holds anything."""
    return {name: text for name, render in _FILES.items() if (text := render(site))}


def describe_site(site: Site) -> str:
    if site.best is None:
        return "No profile: " + "; ".join(site.notes)
    lines = [f"{label}: {in_words(site, name)}" for name, (label, *_) in _QUANTITIES.items()]
    if site.ec8_class:
        lines[0] += f", class {classes_in_words(site)}"
    lines.append(
        f"The best of {site.models_tried} models fits within {site.misfit:.1%} (RMS). "
        f"The data say nothing below {site.max_depth_m:.0f} m."
    )
    return "\n".join([*lines, *(f"Note: {note}" for note in site.notes)])


def classes_in_words(site: Site) -> str:
    classes = ((getattr(site, name), edition) for name, edition in CLASS_EDITIONS.items())
    return ", ".join(f"{letters} ({edition})" for letters, edition in classes if letters)


def in_words(site: Site, name: str) -> str:
    """One of the site's quantities with its interval."""
    quantity, (_, form, unit) = getattr(site, name), _QUANTITIES[name]
    if not quantity.known:
        return f"not determined ({quantity.reason})"
    return f"{quantity.value:{form}}{unit} (90%: {quantity.low:{form}} to {quantity.high:{form}})"


def _profile(site: Site) -> str:
    if site.profile is None or site.best is None:
        return ""
    band = site.profile
    columns = band.depth_m, band.median_m_s, band.low_m_s, band.high_m_s
    return csv_text(
        ("depth_m", "vs_median_m_s", "vs_p05_m_s", "vs_p95_m_s", "vs_best_m_s"),
        zip(*columns, site.best.vs_at(band.depth_m), strict=True),
    )


def _fits(site: Site) -> str:
    header = "wave mode frequency_hz velocity_m_s std_m_s best_m_s p05_m_s p95_m_s"
    rows = [
        (fit.measured.wave, fit.measured.mode, *cells)
        for fit in site.fits
        for cells in zip(
            fit.measured.frequency_hz, fit.measured.velocity_m_s, fit.measured.std_m_s,
            fit.best_m_s, fit.low_m_s, fit.high_m_s, strict=True,
        )
    ]  # fmt: skip
    return csv_text(header.split(), rows) if rows else ""


def _amplification(site: Site) -> str:
    if (band := site.transfer) is None:
        return ""
    rows = zip(band.frequency_hz, band.median, band.low, band.high, strict=True)
    return csv_text(("frequency_hz", "amplification", "p05", "p95"), rows)


def _layers(model: LayeredModel, number: int, misfit: float) -> str:
    """As Geopsy's gpdcreport prints a model."""
    body = [" ".join(f"{value:.7g}" for value in layer) for layer in np.transpose(model.columns)]
    return "\n".join([f"# Layered model {number}: value={misfit:.6f}", str(len(body)), *body, ""])


def _best_model(site: Site) -> str:
    return "" if site.best is None else _layers(site.best, 0, site.misfit)


def _ensemble(site: Site) -> str:
    if (ensemble := site.ensemble) is None:
        return ""
    return "".join(
        _layers(ensemble.model(index), number, ensemble.misfit[index])
        for number, index in enumerate(np.argsort(ensemble.misfit))
    )


def _combined(site: Site) -> str:
    if (grid := site.combined) is None:
        return ""
    axes = np.meshgrid(grid.v0_m_s, grid.exponent, grid.thickness_m, indexing="ij")
    columns = [*axes, *(getattr(grid, name) for name in _MISFITS), grid.accepted]
    return csv_text(
        ("v0_m_s", "exponent", "thickness_m", *_MISFITS, "accepted"),
        zip(*(column.ravel() for column in columns), strict=True),
    )


_FILES: dict[str, Callable[[Site], str]] = {
    "profile.csv": _profile,
    "fit.csv": _fits,
    "amplification.csv": _amplification,
    "model.txt": _best_model,
    "ensemble.txt": _ensemble,
    "combined.csv": _combined,
}
SITE_FILES = tuple(_FILES)
