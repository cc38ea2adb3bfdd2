"""How well layered models explain the coherencies, with every mode that they have.

No mode is picked or numbered (Ikeda et al. 2012). At each frequency the model gives the modes'
wavenumbers and a prior for their powers, which `mode_powers.fit_powers` integrates out.
"""

from collections.abc import Sequence

import numpy as np

from groundhum.processing.array.limits import source_distance
from groundhum.processing.dispersion.templates import Templates
from groundhum.processing.forward.waves import waves_of_each
from groundhum.processing.inversion.mode_powers import (
    MODES,
    STRAYS,
    fit_each,
    pack,
)
from groundhum.processing.numerics.arrays import Floats, Integers

#: Bands this far apart in ln f share no data, and little of their departure from the model.
BAND_STEP = 0.14
# In ln k: how far a mode strays from the layered model's at one frequency, and what near sources
# add to that at a wavelength as long as their distance. The latter grows as its square.
_DEPARTURE, _NEAR_FIELD = 0.01, 0.01
# What the best of all spectra gains over the true one, in χ², for each motion: about two unknowns
# for each of the few waves that it is free to place.
_FREEDOM = 5.0


def near_field(wavenumber: Floats, aperture_m: float) -> Floats:
    """The standard deviation of ln k from near sources, which is alike in neighbouring bands."""
    return np.minimum(
        _NEAR_FIELD * (2 * np.pi / wavenumber / source_distance(aperture_m)) ** 2, 0.5
    )


class CoherencyMisfit:
    """A `descent.Misfit` with one group for each table. χ² counts from the best of all spectra."""

    def __init__(self, tables: Sequence[Templates]) -> None:
        tables = sorted(tables, key=lambda table: table.frequency_hz)
        loose = [
            table.allowing(np.hypot(_DEPARTURE, near_field(table.shifted[:, 1], table.aperture_m)))
            for table in tables
        ]
        self._tables = pack(loose)
        self._least = np.array([table.best_spectrum()[1] for table in loose])
        hz, self._frequency = np.unique([t.frequency_hz for t in tables], return_inverse=True)
        self._omega = 2 * np.pi * hz
        self.freedom: Floats = _FREEDOM * self._tables.sizes[:, 0]
        self.lengths: Integers = self._tables.sizes[:, 2] + STRAYS

    def __call__(self, models: Floats, sources: Floats) -> tuple[Floats, Floats, Floats]:
        modes = waves_of_each(models, self._omega, MODES, 1, True)
        squares, prices, residuals, _ = fit_each(modes, sources, self._frequency, self._tables)
        return np.maximum(squares - self._least, 0), prices, residuals
