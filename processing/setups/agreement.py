"""Where the curves of several set-ups disagree."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from itertools import combinations, product
from typing import Any, TypeVar

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats
from groundhum.processing.results.curves import Curve, Dispersion, Reason
from groundhum.processing.results.findings import Finding
from groundhum.processing.results.record import Results

Record = TypeVar("Record")

# Two values disagree beyond this many standard deviations of their difference, and this share of
# themselves, which is what the ground under two arrays of one site commonly differs by.
_SIGMAS, _SITE_VARIABILITY = 3.0, 0.1
# Neighbouring bands overlap, so it takes this many points to be more than chance.
_FEWEST_POINTS = 3
_MOST = 2 / 3
# Beyond this factor they are not one site, or a station file has the wrong scale.
_OTHER_SITE = 1.25


def on_frequencies(record: Record, own_hz: Floats, frequency_hz: Floats) -> Record:
    """With every array along "frequency" laid on a finer grid, empty elsewhere."""
    at = np.searchsorted(frequency_hz, own_hz)
    changes: dict[str, Any] = {}
    for field in fields(record):  # type: ignore[arg-type]
        value, axes = getattr(record, field.name), field.metadata.get("axes", ())
        if field.name == "frequency_hz":
            changes[field.name] = frequency_hz
        elif is_dataclass(value):
            changes[field.name] = on_frequencies(value, own_hz, frequency_hz)
        elif isinstance(value, np.ndarray) and "frequency" in axes:
            rows = np.moveaxis(value, axes.index("frequency"), 0)
            absent = (
                np.nan if value.dtype.kind == "f" else Reason.NO_DATA * (field.name == "reason")
            )
            wide = np.full((len(frequency_hz), *rows.shape[1:]), absent, value.dtype)
            wide[at] = rows
            changes[field.name] = np.moveaxis(wide, 0, axes.index("frequency"))
    return replace(record, **changes)  # type: ignore[type-var]


def without_disputes(site: Dispersion, setups: Sequence[Results]) -> Dispersion:
    """The site's curves, not valid where two set-ups disagree; nor anywhere, if by far."""
    curves = [
        on_frequencies(own, own.frequency_hz, site.frequency_hz)
        for setup in setups
        if (own := setup.dispersion) and own.frequency_hz[-1] <= site.frequency_hz[-1]
    ]
    disputed = {wave: np.zeros(len(site.frequency_hz), bool) for wave in ("rayleigh", "love")}
    is_one_site = True
    for (one, other), wave in product(combinations(curves, 2), disputed):
        a, b = getattr(one, wave), getattr(other, wave)
        disputed[wave] |= (apart := _are_apart(a, b))
        if apart.sum() >= max(_FEWEST_POINTS, _MOST * (a.valid & b.valid).sum()):
            is_one_site &= 1 / _OTHER_SITE < _ratio(a, b, apart) < _OTHER_SITE
    changes: dict[str, Any] = {}
    for wave, where in disputed.items():
        curve = getattr(site, wave)
        reason = curve.reason.copy()
        reason[curve.valid & (where | (not is_one_site))] = Reason.METHODS_DISAGREE
        changes[wave] = replace(curve, reason=reason)
    return replace(site, **changes)


def disagreements(setups: Sequence[Results]) -> list[Finding]:
    """One for each wave and two set-ups whose valid velocities differ."""
    numbers = [number for number, setup in enumerate(setups, 1) if setup.dispersion is not None]
    curves = dict(zip(numbers, _on_one_grid(setups), strict=True))
    findings = []
    for (one, first), (other, second) in combinations(curves.items(), 2):
        for wave in ("rayleigh", "love"):
            a, b = getattr(first, wave), getattr(second, wave)
            apart = _are_apart(a, b)
            if apart.sum() >= _FEWEST_POINTS:
                percent = 100 * (_ratio(a, b, apart) - 1)
                low_hz, high_hz = first.frequency_hz[apart][[0, -1]]
                message = (
                    f"Set-up {other}'s {wave.capitalize()} waves are {abs(percent):.0f}% "
                    f"{'faster' if percent > 0 else 'slower'} than set-up {one}'s from "
                    f"{low_hz:.3g} to {high_hz:.3g} Hz. Check their positions and units. If those "
                    "are right, the ground varies across the site, or one follows a higher mode."
                )
                findings.append(Finding("", "setups_disagree", round(percent), "%", message))
    return findings


def _on_one_grid(setups: Sequence[Results]) -> list[Dispersion]:
    curves = [setup.dispersion for setup in setups if setup.dispersion is not None]
    frequency_hz = np.unique(np.concatenate([[], *(each.frequency_hz for each in curves)]))
    return [on_frequencies(each, each.frequency_hz, frequency_hz) for each in curves]


def _are_apart(a: Curve, b: Curve) -> Flags:
    """(frequency,): where both are valid and differ.

    One ground cannot fit two set-ups that differ throughout, and then one's points fit no mode.
    Those count too, if most of the overlap differs in one sense.
    """
    allowed = np.maximum(_SIGMAS * np.hypot(a.std, b.std), _SITE_VARIABILITY * a.value)
    measured = [curve.valid | (curve.reason == Reason.NO_LAYERED_MODE) for curve in (a, b)]
    overlap = measured[0] & measured[1]
    for difference in (a.value - b.value, b.value - a.value):
        apart = overlap & (difference > allowed)
        if apart.sum() >= max(_FEWEST_POINTS, _MOST * overlap.sum()):
            return apart
    return a.valid & b.valid & (np.abs(a.value - b.value) > allowed)


def _ratio(a: Curve, b: Curve, where: Flags) -> float:
    return float(np.median(b.value[where] / a.value[where]))
