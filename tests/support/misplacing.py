"""Mistakes in a station file, and the analysis of a recording with one."""

from dataclasses import replace

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.estimate import _ground, _judge, _measure


def places(plan):
    return plan.geometry.positions_m @ np.array([1, 1j])


def listed_at(plan, points):
    """The plan with its stations at east + i north. Its bands stay, and so do the cross-spectra."""
    stations = tuple(
        replace(station, x_m=float(point.real), y_m=float(point.imag))
        for station, point in zip(plan.stations, points, strict=True)
    )
    geometry = Geometry(np.column_stack([points.real, points.imag]))
    return replace(plan, stations=stations, geometry=geometry)


def turned_grid(plan, angle_deg):
    """The sensors' north then lies this far clockwise of the file's."""
    return listed_at(plan, places(plan) * np.exp(-1j * np.radians(angle_deg)))


def columns_swapped(plan):
    return listed_at(plan, 1j * places(plan).conj())


def moved(plan, station, by_m):
    return listed_at(plan, places(plan) + by_m * (np.arange(len(plan.stations)) == station))


def exchanged(plan, first, second):
    points = places(plan)
    points[[first, second]] = points[[second, first]]
    return listed_at(plan, points)


def slipped(plan):
    """Each name has the position of the row above."""
    return listed_at(plan, np.roll(places(plan), 1))


def analysed(plan, blocks):
    """Results with findings and the pair fit. Rings and f-k picks would be of the true places."""
    measured = _measure(plan, blocks)
    return _judge(measured, _ground([measured]), None).results


def of_the_file(results):
    return [f for f in results.findings if f.kind in ("position", "bearing", "mirror")]
