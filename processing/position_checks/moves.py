"""A station that is not where it is listed.

The fitted Rayleigh waves say what a vertical at any place would share with each of the others.
The place at which that matches a station's own coherencies is where it stands.
"""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.array.response import steering
from groundhum.processing.dispersion.bands import FEWEST_BANDS, spread_out
from groundhum.processing.dispersion.branches import Motion, directions
from groundhum.processing.dispersion.channels import Channels
from groundhum.processing.dispersion.points import Point
from groundhum.processing.dispersion.verticals import Verticals
from groundhum.processing.numerics.arrays import Complexes, Floats, Integers
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.results.curves import Reason

_MOST_BANDS = 12
_LEAST_COHERENT_SHARE = 0.3
# Wavenumber times aperture at least, and times spacing at most.
_LEAST_SPAN, _MOST_SPACING_PHASE = 2.0, 1.5 * np.pi
# Its own noise or coupling may scale all of a station's coherencies this much.
_SCALES = (0.5, 1.3)
_MODEL_ERROR = 0.03
_ISOLATED = 0.8
# In apertures.
_NEAREST_SOURCE = 1.0
# The mean of the directions that a fit gives such a source. In waves so nearly from one side, a
# move across their rays must lower ln of the squared misfit by this much more than one along them.
_NARROW, _ACROSS_RAYS = 0.85, 1.5
_GRID = np.add.outer(*np.outer([1, 1j], np.linspace(-1.5, 1.5, 13))).ravel()
_RING = np.exp(2j * np.pi * np.arange(16) / 16)
_SQUARE = np.add.outer(np.arange(-2, 3), 1j * np.arange(-2, 3)).ravel()


@dataclass(frozen=True)
class Move:
    """The place that fits best, as east + i north from the listed one.

    `spacing_m` is the distance from there to the third nearest station. `sag_m` is how far the
    fronts of a source close by depart from a plane, as far out as the station is listed; a line,
    which does not know where its waves come from, has no such bound.
    The costs are (band,), ln of the squared misfit: as `listed`, allowing for one such source; as
    `moved`; with no wave at all, as if `deaf`; and with its clock `delay_s` ahead instead.
    """

    station: int
    shift_m: complex
    spacing_m: float
    sag_m: float
    listed: Floats
    moved: Floats
    deaf: Floats
    delay_s: float
    delayed: Floats


class Waves:
    """The waves that some `stations` were fitted with, beside the records of `verticals`."""

    def __init__(self, verticals: Channels, points: dict[int, Point], stations: Integers) -> None:
        self._verticals, self._points, self.stations = verticals, points, stations
        self._places = verticals.plan.geometry.centred_m @ np.array([1, 1j])
        self._bands = np.array(list(points))
        snapshots = np.array([point.fit.observed.snapshots for point in points.values()])
        self._floor = 0.5 / snapshots[:, None] + _MODEL_ERROR**2
        self._aperture_m = verticals.plan.geometry.aperture_m
        power = np.mean([p.power(Motion.VERTICAL) / p.coherent_share for p in points.values()], 0)
        self._mean_direction = complex(*(directions(len(power))[0] @ power / power.sum()))

    @cached_property
    def misfits(self) -> Floats:
        """The mean cost of each of `stations` where it is listed."""
        own = self.stations
        return self._costs(self._records(own), self._models(self._places[own]), own).mean(axis=0)

    def isolated(self) -> list[int]:
        """A station that alone gives the array much of its width, if there is one."""
        places = self._places[self.stations]
        apart = np.abs(places - places[:, None])
        far = int(apart.sum(axis=1).argmax())
        rest = np.delete(np.delete(apart, far, axis=0), far, axis=1)
        return [int(self.stations[far])] if rest.max() < _ISOLATED * apart.max() else []

    def locate(self, station: int) -> Move:
        """The place x whose coherencies, Σ p exp(i k·(x − x_j)) over the fitted waves of power p,
        best match those that the station has with each other station j."""
        listed, others = (
            self._places[station],
            self._places[self.stations[self.stations != station]],
        )
        centre, ray = others.mean(), np.exp(1j * np.angle(self._mean_direction))
        radius_m = np.abs(others - centre).max()
        # A source at distance D bends its fronts by x² / 2D, at a distance x across the rays.
        across_m = abs(((listed - centre) / ray).imag) + np.std((others / ray).imag)
        bend_m = across_m**2 / (2 * _NEAREST_SOURCE * self._aperture_m) * abs(self._mean_direction)
        excused = self._best(station, listed + ray * bend_m * np.linspace(-1, 1, 15))[1]

        nearest_m = min(np.sort(np.abs(others - listed))[2], radius_m)
        around = listed + np.outer(np.geomspace(0.1 * nearest_m, radius_m, 7), _RING)
        within = centre + radius_m * _GRID
        place = self._best(station, np.concatenate([[listed], around.ravel(), within]))[0]
        step_m = np.clip(0.12 * abs(place - listed), 0.02 * nearest_m, 0.08 * radius_m)
        for scale in (1, 0.3):
            place, costs = self._best(station, place + scale * step_m * _SQUARE)
        if abs(self._mean_direction) > _NARROW:
            reach_m = abs(listed - centre) + 1.5 * radius_m
            on_ray = self._best(station, listed + ray * reach_m * np.linspace(-1, 1, 201))
            if on_ray[1].mean() < costs.mean() + _ACROSS_RAYS:
                place, costs = on_ray
        spacing_m = float(np.sort(np.abs(others - place))[2])
        own = np.array([station])
        deaf = self._costs(self._records(own), 0 * self._records(own), own)[:, 0]
        sag_m = abs(listed - centre) ** 2 / (2 * _NEAREST_SOURCE * self._aperture_m)
        if Limits.of(self._verticals.plan.geometry).is_line:
            sag_m = np.inf
        delayed = self._delay(station)
        return Move(station, place - listed, spacing_m, sag_m, excused, costs, deaf, *delayed)

    def _best(self, station: int, places: Complexes) -> tuple[complex, Floats]:
        own = np.array([station])
        costs = self._costs(self._records(own), self._models(places), own)
        best = costs.mean(axis=0).argmin()
        return complex(places[best]), costs[:, best]

    def _delay(self, station: int) -> tuple[float, Floats]:
        own, hz = np.array([station]), self._verticals.plan.frequency_hz[self._bands]
        delays_s = np.linspace(-1, 1, 201) / hz[0]
        model = (
            self._models(self._places[own])
            * np.exp(-2j * np.pi * np.outer(hz, delays_s))[..., None]
        )
        costs = self._costs(self._records(own), model, own)
        best = int(costs.mean(axis=0).argmin())
        return float(delays_s[best]), costs[:, best]

    def _records(self, own: Integers) -> Complexes:
        return self._verticals.matrix[np.ix_(self._bands, own, self.stations)]

    def _models(self, places: Complexes) -> Complexes:
        """(band, place, station): the coherency of a vertical there with each of `stations`."""
        both = np.concatenate([places, self._places[self.stations]])
        positions_m = np.column_stack([both.real, both.imag])
        squared_m = np.abs(places[:, None] - both[len(places) :]).astype(np.float32) ** 2
        models = np.zeros((len(self._points), *squared_m.shape), dtype=np.complex64)
        for model, point in zip(models, self._points.values(), strict=True):
            for branch in point.fit.branches:
                lit = branch.power > 0
                toward = directions(len(lit))[0][:, lit] * np.float32(branch.wavenumber)
                here, there = np.split(steering(positions_m, toward.T).T, [len(places)])
                fading = np.exp(
                    np.float32(-((branch.width * branch.wavenumber / 2) ** 2)) * squared_m
                )
                model += (here * branch.power[lit].astype(np.float32)) @ there.conj().T * fading
        return models

    def _costs(self, records: Complexes, models: Complexes, own: Integers) -> Floats:
        """(band, place). `own` is the station of each place, or of all."""
        measured = self._verticals.measured[np.ix_(self._bands, self.stations)]
        counted = measured[:, None] & (own[:, None] != self.stations)
        records, models = records * counted, models * counted
        power, product = np.sum(np.abs(models) ** 2, axis=2), (models.conj() * records).real.sum(2)
        scale = np.clip(product / (power + 1e-9), *_SCALES)
        squares = np.sum(np.abs(records) ** 2, axis=2) - scale * (2 * product - scale * power)
        return np.log(np.maximum(squares, 0) / np.maximum(counted.sum(axis=2), 1) + self._floor)


def waves_of(fitted: Verticals, records: Channels) -> Waves | None:
    """Of bands whose waves are strong, and neither too long to show a place nor aliased."""
    longest = _LEAST_SPAN / fitted.limits.aperture_m
    shortest = _MOST_SPACING_PHASE / fitted.limits.spacing_m
    points = {
        f: point
        for f, point in enumerate(fitted.points)
        if point
        and fitted.evidence.known[f] == Reason.VALID
        and point.coherent_share > _LEAST_COHERENT_SHARE
        and longest < point.wave.wavenumber < shortest
    }
    if len(points) < FEWEST_BANDS:
        return None
    bands = spread_out(list(points), _MOST_BANDS)
    stations = np.flatnonzero(fitted.channels.measured[bands].mean(axis=0) > 0.5)
    if len(stations) <= MIN_ARRAY_STATIONS:
        return None
    return Waves(records, {f: points[f] for f in bands.tolist()}, stations)
