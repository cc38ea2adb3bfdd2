"""From the waves that were measured, and the ground that explains them, to curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.dispersion.pair_fit import Measurement
from groundhum.processing.dispersion.views import View, best_suited, side_by_side
from groundhum.processing.inversion.sparse_setups import joined
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.spread import spread
from groundhum.processing.results.curves import (
    Curve,
    Dispersion,
    Ground,
    Mode,
    Reason,
    Wavefield,
    gathered,
)
from groundhum.processing.results.findings import Finding
from groundhum.processing.validity.coherencies import coherencies
from groundhum.processing.validity.fraction import judge_fraction
from groundhum.processing.validity.identify import EnsembleModes
from groundhum.processing.validity.surface_waves import body_wave_findings, is_guided
from groundhum.processing.validity.velocities import Verdict, anchored, judge, without_ground

WAVES = ("rayleigh", "love")
#: The fundamental and so many higher modes are reported.
HIGHER_MODES = 3
_PERCENTILES = (5, 50, 95)


@dataclass(frozen=True)
class Curves:
    """`sampling` (wave, frequency) is the part of the fundamentals' relative standard deviations
    that more data reduces."""

    dispersion: Dispersion
    wavefield: Wavefield
    findings: tuple[Finding, ...]
    sampling: Floats


def curves_of(measurements: Sequence[Measurement], ground: Ground | None) -> Curves:
    """One set of curves from all pairs of these set-ups."""
    by_frequency = side_by_side(joined(measurements, ground))
    hz, views = np.array(list(by_frequency)), list(by_frequency.values())
    if ground is None:
        verdicts = [[without_ground(band, wave) for band in views] for wave in range(2)]
        rayleigh, love = (_curve(hz, each) for each in verdicts)
        dispersion, wavefield = _shown([band[0] for band in views], rayleigh, love, love)
        return Curves(dispersion, wavefield, (), np.full((2, len(hz)), np.nan))

    ensemble = EnsembleModes(ground, hz)
    percentiles = _velocities(hz, ensemble.wavenumber)

    def judge_band(f: int) -> tuple[list[list[Verdict]], tuple[float, float, Reason]]:
        numbers = range(HIGHER_MODES + 1)
        waves = [[judge(ensemble, f, views[f], wave, n) for n in numbers] for wave in range(2)]
        return waves, judge_fraction(ensemble, f, views[f])

    judged = spread(judge_band, range(len(views)))
    findings = body_wave_findings(views, ensemble.ellipse)
    barred = [Reason.NOT_A_SURFACE_WAVE if findings else Reason.VALID] * 2
    if findings and is_guided(_curve(hz, [waves[1][0] for waves, _ in judged])):
        # The ellipse is then flattened by a blend of Rayleigh modes that the ground has missed.
        findings, barred = (), [Reason.HIGHER_MODE, Reason.VALID]
    modes, sampling = {}, np.empty((2, len(hz)))
    for wave, name in enumerate(WAVES):
        for number in range(HIGHER_MODES + 1):
            found = anchored([waves[wave][number] for waves, _ in judged])
            curve = _unless(barred[wave], _curve(hz, found))
            share = np.array([verdict.share for verdict in found])
            modes[wave, number] = Mode(name, number, curve, share, *percentiles[:, :, wave, number])
            if number == 0:
                sampling[wave] = [verdict.sampling for verdict in found]
    value, std, reason = np.array([of_fraction for _, of_fraction in judged]).T
    fraction = _unless(barred[1], Curve(value, std, reason.astype(np.uint8)))

    rayleigh, love = modes[0, 0].measured, modes[1, 0].measured
    wavelength_m = np.nan_to_num(percentiles[1, :, 0, 0] / hz, nan=1e3)
    dispersion, wavefield = _shown(
        list(map(best_suited, views, wavelength_m)), rayleigh, love, fraction
    )
    wavefield = replace(
        wavefield,
        rayleigh_higher=modes[0, 1].measured,
        love_higher=modes[1, 1].measured,
        modes=tuple(modes.values()),
        coherencies=coherencies(ensemble, views, hz, rayleigh.valid | love.valid),
        ground=ground,
    )
    return Curves(dispersion, wavefield, findings, sampling)


def _velocities(hz: Floats, wavenumber: Floats) -> Floats:
    """(percentile, frequency, wave, mode), NaN where that many models lack the mode."""
    velocity = np.sort(2 * np.pi * hz[:, None, None] / wavenumber, axis=0)
    return velocity[np.rint(np.array(_PERCENTILES) / 100 * (len(velocity) - 1)).astype(int)]


def _curve(hz: Floats, verdicts: Sequence[Verdict]) -> Curve:
    reason, wavenumber, std, *_ = np.array(verdicts, dtype=np.float64).T
    velocity = 2 * np.pi * hz / wavenumber
    return Curve(velocity, velocity * std, reason.astype(np.uint8))


def _unless(barred: Reason, curve: Curve) -> Curve:
    if not barred:
        return curve
    reason = np.where(np.isnan(curve.value), curve.reason, barred)
    return replace(curve, reason=reason.astype(np.uint8))


def _shown(
    views: Sequence[View], rayleigh: Curve, love: Curve, fraction: Curve
) -> tuple[Dispersion, Wavefield]:
    """With the sections and directions of one set-up at each frequency."""
    rows, measurements = [view.f for view in views], [view.measurement for view in views]
    wavefield = replace(
        gathered([each.wavefield for each in measurements], rows),
        shortest_wavelength_m=min(each.limits.shortest_m for each in measurements),
        longest_wavelength_m=max(each.limits.longest_m for each in measurements),
    )
    misfit = np.array([view.measurement.misfit[view.f] for view in views])
    sections = gathered([each.sections for each in measurements], rows)
    return Dispersion(wavefield.frequency_hz, rayleigh, love, fraction, misfit, sections), wavefield
