"""The ensemble's modes, and what the coherencies say of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.processing.dispersion.templates import Templates
from groundhum.processing.forward.roots import ELLIPTICITY, WAVENUMBER
from groundhum.processing.forward.waves import LEAKS
from groundhum.processing.inversion.coherency_misfit import near_field
from groundhum.processing.inversion.mode_powers import (
    MODES,
    POWER,
    SLOTS,
    K,
    ensemble_waves,
    fit_each,
    pack,
)
from groundhum.processing.inversion.prior import sources_of, stacked
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Ground
from groundhum.processing.validity.mode_fit import (
    CORRECTION,
    GAIN,
    LOG_K,
    OF_BLEND,
    SHARE,
    STD,
    measure_mode,
)

#: How far, in ln velocity, the modes of real ground stray from those of any layered model.
DEPARTURE = 0.03
#: Of the error from near sources, the part that is one wave's own at one frequency.
OWN_NEAR_FIELD = 0.3
# Branches nearer than this in ln k are the mode itself.
_SAME_WAVE = 0.12
# The local fit's errors are scaled up for a weak mode, down to this share.
_WEAKEST = 0.3
# The members' spread is their RMS, with the farthest tenth drawn in to the rest. For a normal law
# that gives this share of σ. A quantile would leap as a rival ground's odds pass one in ten.
_MOST, _NORMAL_SHARE = 0.9, 0.91


@dataclass(frozen=True)
class Reading:
    """One mode at one frequency, over the models that have it.

    log_k, std     measured; `std` includes how the models differ on what blends with it
    sampling       the part of `std` that more data reduces
    gain           the rise of χ² without the mode, by nine models in ten at least
    correction     of ln k, for blends and near sources
    share          of the power of its motion
    of_blend       of the power of the modes that the array cannot tell from it
    surely         the same, by nine models in ten at least
    """

    log_k: float
    std: float
    sampling: float
    gain: float
    correction: float
    share: float
    of_blend: float
    surely: float


class EnsembleModes:
    """`wavenumber` is (member, frequency, wave, mode), NaN where a model lacks the mode.

    `shares` is (frequency, member, component, mode), as each model expects them.
    """

    def __init__(self, ground: Ground, frequency_hz: Floats) -> None:
        #: As `DEPARTURE`, and more at a site that is plainly not of flat layers.
        self.departure = DEPARTURE * ground.strain**0.5
        models, self._sources = stacked(ground.members), sources_of(ground.members)
        modes, shares, _ = ensemble_waves(models, 2 * np.pi * frequency_hz, self._sources)
        self.shares, trapped = shares[..., :MODES], modes[:, :, :LEAKS, :, WAVENUMBER]
        self.wavenumber = np.where(trapped > 0, trapped, np.nan)
        #: (frequency, wave, mode): the members' median, NaN where most lack the mode.
        self.typical = np.sort(self.wavenumber, axis=0)[len(models) // 2]
        self._modes = np.ascontiguousarray(modes.swapaxes(0, 1))

    def fitted(self, f: int, tables: Sequence[Templates]) -> Floats:
        """Every mode's wavenumber and power: (member, table, both, motion, slot)."""
        loose = [table.allowing(_strays(table)) for table in tables]
        modes, frequency = self._modes[f, :, None], np.zeros(len(tables), np.int64)
        waves = fit_each(modes, self._sources, frequency, pack(loose))[3]
        return waves[:, :, [K, POWER]].reshape(*waves.shape[:2], 2, 2, SLOTS)

    @property
    def ellipse(self) -> Floats:
        """(frequency, 2): what `polarisation.ellipse` should find, as the members' median.

        Leaking waves on the verticals are taken to be as elliptical as the modes. It is NaN
        where they hold most of the power.
        """
        trapped = self.shares[:, :, :1].sum(axis=-1, keepdims=True) + 1e-9
        vertical, radial, _ = np.moveaxis(self.shares / trapped, 2, 0)
        ratio = np.nan_to_num(self._modes[:, :, 0, :, ELLIPTICITY])
        parts = vertical * ratio, np.sqrt(vertical * radial) * np.sign(ratio)
        expected = np.median(np.abs(np.sum(parts, axis=-1)), axis=2).T
        return np.where(np.median(trapped[..., 0], axis=1) > 0.5, expected, np.nan)

    def read(self, f: int, wave: int, number: int, tables: Sequence[Templates]) -> Reading | None:
        """None where most models lack the mode."""
        typical = self.typical[f, wave, number]
        if np.isnan(typical):
            return None
        loose, widest_m = [], max(table.aperture_m for table in tables)
        for table in tables:
            motion, wavenumber = table.shifted.T
            apart = np.abs(np.log(wavenumber / typical))
            apart[motion != wave] = np.inf
            is_own = (apart < _SAME_WAVE) | ((apart == apart.min()) & (apart < 3 * _SAME_WAVE))
            # Of several set-ups, the smaller ones count less at long wavelengths.
            smaller = near_field(wavenumber, table.aperture_m) - near_field(wavenumber, widest_m)
            loose.append(table.allowing(np.where(is_own, smaller, _strays(table))))
        found = measure_mode(pack(loose), self._modes[f], self._sources, wave, number, widest_m)
        found = found[np.isfinite(found[:, LOG_K])]
        ranked = np.sort(found, axis=0)
        # A median would leap between two kinds of ground as their odds pass even, and a mean
        # would follow the few models with very near sources.
        tail = len(found) // 4
        middle = ranked[tail : len(found) - tail].mean(axis=0)
        away = np.sort(np.abs(found[:, LOG_K] - middle[LOG_K]))
        drawn_in = np.minimum(away, away[round(_MOST * (len(away) - 1))])
        between = np.sqrt(np.mean(drawn_in**2)) / _NORMAL_SHARE
        # What the local fit found for the strongest wave is larger for a weaker one.
        own = [table for table in tables if len(table.shares) == 1 + wave] or tables
        best = min(own, key=lambda table: table.std)
        unit = min(best.std / max(middle[SHARE], _WEAKEST), middle[STD])
        within, sampling = np.hypot(middle[STD], unit * best.excess), unit * best.sampling
        return Reading(
            middle[LOG_K],
            np.hypot(within, between),
            min(sampling, within),
            ranked[len(found) // 10, GAIN],
            middle[CORRECTION],
            middle[SHARE],
            middle[OF_BLEND],
            ranked[len(found) // 10, OF_BLEND],
        )


def _strays(table: Templates) -> Floats:
    return np.hypot(DEPARTURE, OWN_NEAR_FIELD * near_field(table.shifted[:, 1], table.aperture_m))
