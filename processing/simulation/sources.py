"""Where simulated waves come from. Back-azimuths are clockwise from north."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from groundhum.processing.numerics.arrays import Floats


class Sources(Protocol):
    def draw(self, random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Back-azimuths in radians and distances from the array's centre: inf for plane waves."""


@dataclass(frozen=True)
class Sector:
    """Waves from anywhere within `width_deg` around a direction: by default, from all around.

    They are plane, unless `distance_m` gives the inner and outer radius of a ring that point
    sources fill evenly.
    """

    backazimuth_deg: float = 0.0
    width_deg: float = 360.0
    distance_m: tuple[float, float] | None = None

    def draw(self, random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        angle = np.radians(self.backazimuth_deg + self.width_deg * (random.random(count) - 0.5))
        if self.distance_m is None:
            return angle, np.full(count, np.inf)
        inner, outer = self.distance_m
        return angle, np.sqrt(random.uniform(inner**2, outer**2, count))


@dataclass(frozen=True)
class Mixture:
    """Several kinds of source, each with its weight: its share of the waves that are sent."""

    parts: tuple[tuple[float, Sources], ...]

    def draw(self, random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        weights = np.array([weight for weight, _ in self.parts])
        chosen = random.choice(len(weights), count, p=weights / weights.sum())
        angle, distance = np.empty(count), np.empty(count)
        for number, (_, sources) in enumerate(self.parts):
            mine = chosen == number
            angle[mine], distance[mine] = sources.draw(random, int(mine.sum()))
        return angle, distance


ISOTROPIC = Sector()


def plane_waves(*backazimuth_deg: float) -> Sources:
    """Independent plane waves of equal power from exactly these directions."""
    return Mixture(tuple((1.0, Sector(direction, 0.0)) for direction in backazimuth_deg))


def point_source(backazimuth_deg: float, distance_m: float) -> Sources:
    return Sector(backazimuth_deg, 0.0, (distance_m, distance_m))


def village(backazimuth_deg: float, distance_m: float, radius_m: float) -> Sources:
    """Point sources within about `radius_m` of a place."""
    width_deg = float(np.degrees(2 * radius_m / distance_m))
    return Sector(backazimuth_deg, width_deg, (distance_m - radius_m, distance_m + radius_m))


def dominant_sector(backazimuth_deg: float, width_deg: float = 45.0, share: float = 0.7) -> Sources:
    """Plane waves with `share` of their power from one sector and the rest from all around."""
    return Mixture(((share, Sector(backazimuth_deg, width_deg)), (1 - share, ISOTROPIC)))


def named_sources(aperture_m: float) -> dict[str, Sources]:
    """Plane-wave fields, and the papers' point sources.

    The papers set theirs within 10 km of a 900 m array; here the distances scale with the aperture.
    """
    km = aperture_m / 0.9
    return {
        "isotropic": ISOTROPIC,
        "sector": dominant_sector(60.0),
        "one-source": point_source(60.0, 5 * km),
        "two-villages": Mixture(((1, village(0.0, 4 * km, km)), (1, village(240.0, 5 * km, km)))),
        "distant": Sector(distance_m=(km, 10 * km)),
        "close": Sector(distance_m=(0.0, 5 * km)),
    }
