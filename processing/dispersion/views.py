"""The measurements of several set-ups, side by side at each frequency."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.dispersion.pair_fit import Measurement
from groundhum.processing.dispersion.templates import Templates
from groundhum.processing.results.curves import Reason


@dataclass(frozen=True)
class View:
    """Row `f` of one set-up's measurement. A group is the verticals (0) or the horizontals (1)."""

    measurement: Measurement
    f: int

    @property
    def limits(self) -> Limits:
        return self.measurement.limits

    def table(self, group: int) -> Templates | None:
        return self.measurement.templates[group][self.f]

    def ruled_out(self, group: int) -> Reason:
        return Reason(self.measurement.ruled_out[self.f, group])

    def outside(self, wavelength_m: float) -> Reason:
        if wavelength_m > self.limits.longest_m:
            return Reason.BEYOND_RESOLUTION
        is_short = wavelength_m < max(self.limits.shortest_m, self.limits.repeating_m)
        return Reason.ALIASED if is_short else Reason.VALID


def side_by_side(measurements: Sequence[Measurement]) -> dict[float, list[View]]:
    """By rising frequency."""
    views: dict[float, list[View]] = {}
    for measurement in measurements:
        for f, hz in enumerate(measurement.frequency_hz.tolist()):
            views.setdefault(hz, []).append(View(measurement, f))
    return dict(sorted(views.items()))


def best_suited(views: Sequence[View], wavelength_m: float) -> View:
    """The set-up with data whose aperture is nearest the wavelength."""
    return min(
        views,
        key=lambda view: (
            view.table(0) is None and view.table(1) is None,
            abs(np.log(view.limits.aperture_m / wavelength_m)),
        ),
    )
