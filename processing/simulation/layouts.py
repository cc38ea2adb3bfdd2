"""Station layouts for simulations."""

from collections.abc import Callable

import numpy as np

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Complexes, Floats

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _circle(count: int, random: np.random.Generator) -> Complexes:
    """A centre and one circle; from 10 stations on, a third of them on a small inner circle."""
    inner = count // 3 if count >= 10 else 0
    outer = count - 1 - inner
    small = 0.3 * np.exp(2j * np.pi * (np.arange(inner) + 0.25) / max(inner, 1))
    return np.concatenate([[0], small, np.exp(2j * np.pi * np.arange(outer) / outer)])


def _arms(count: int, directions: list[complex]) -> Complexes:
    """A centre, and arms whose spacing grows outwards, each arm's a little different."""
    number = np.arange(count - 1)
    reach = (1 + number / len(directions)) ** 1.5
    return np.concatenate([[0], reach * np.array(directions)[number % len(directions)]])


def _spiral(count: int, random: np.random.Generator) -> Complexes:
    turn = np.exp(1j * _GOLDEN_ANGLE * np.arange(count - 1))
    return np.concatenate([[0], np.geomspace(0.12, 1, count - 1) * turn])


def _scattered(count: int, random: np.random.Generator) -> Complexes:
    """Even over a disc, but no two stations nearly on one spot."""
    points: list[complex] = []
    while len(points) < count:
        point = np.sqrt(random.random()) * np.exp(2j * np.pi * random.random())
        if all(abs(point - other) > 0.4 / np.sqrt(count) for other in points):
            points.append(point)
    return np.array(points)


LAYOUTS: dict[str, Callable[[int, np.random.Generator], Complexes]] = {
    "circle": _circle,
    "cross": lambda count, _: _arms(count, [1, 1j, -1, -1j]),
    "L": lambda count, _: _arms(count, [1, 1j]),
    "random": _scattered,
    "spiral": _spiral,
}


def layout(name: str, count: int, aperture_m: float, seed: int = 0) -> tuple[Station, ...]:
    """`count` stations of one of `LAYOUTS`, the farthest two `aperture_m` apart."""
    if count < 3:
        return stations_at(np.array([[0.0, 0.0], [aperture_m, 0.0]])[:count])
    points = LAYOUTS[name](count, np.random.default_rng(seed))
    points = points * aperture_m / np.abs(points[:, None] - points).max()
    return stations_at(np.column_stack([points.real, points.imag]))


def stations_at(positions_m: Floats) -> tuple[Station, ...]:
    """Stations XX.S01, XX.S02, ... at (station, 2) east and north."""
    return tuple(
        Station(f"XX.S{number:02d}", round(float(x), 3) + 0.0, round(float(y), 3) + 0.0)
        for number, (x, y) in enumerate(positions_m, 1)
    )
