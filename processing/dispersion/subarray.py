"""The stations that the local fit uses at one frequency and wavelength."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.arrays import Complexes, Floats, Integers
from groundhum.processing.cross import Coherency, CrossSums, normalise
from groundhum.processing.dispersion.scoring import Observation
from groundhum.processing.geometry import Geometry

# Across about five wavelengths the band's own spread of wavenumbers, and in the field the
# ground's, take the coherence away.
_WIDEST_PHASE = 30.0
_FEWEST_STATIONS = 7
# The cost grows with the cube of the count, and beyond this the ground limits the precision.
_MOST_STATIONS = 16


def well_measured(windows: Floats) -> Integers:
    """Stations of which every pair shares a fair part of the windows; `windows` is (N, N)."""
    stations = np.flatnonzero(np.diagonal(windows) > 0)
    if len(stations) < 2:
        return stations
    own = np.sort(np.diagonal(windows)[stations])
    scarce = windows < max(0.35 * own[len(own) // 2], 1)
    while (lacking := scarce[np.ix_(stations, stations)].sum(axis=1)).any():
        stations = np.delete(stations, lacking.argmax())
    return stations


def choose(geometry: Geometry, candidates: Integers, wavenumber: float) -> Integers:
    """Of the candidates, the group a few wavelengths wide that best covers both dimensions."""
    points = geometry.centred_m[candidates] @ np.array([1, 1j])
    distance = np.abs(points - points[:, None])
    if distance.max() * wavenumber > _WIDEST_PHASE and len(points) > _FEWEST_STATIONS:
        fewest = np.sort(distance, axis=1)[:, _FEWEST_STATIONS - 1]
        reach = max(0.6 * _WIDEST_PHASE / wavenumber, fewest.min())
        inside = distance <= reach
        count = inside.sum(axis=1)
        offsets = inside * (points - (inside @ points / count)[:, None])
        # Twice the smaller eigenvalue of each group's scatter matrix.
        narrowest = (np.abs(offsets) ** 2).sum(axis=1) - np.abs((offsets**2).sum(axis=1))
        group = inside[np.argmax((count >= _FEWEST_STATIONS) * (1e-9 + narrowest * count))]
        candidates, distance = candidates[group], distance[np.ix_(group, group)]
    if len(candidates) <= _MOST_STATIONS:
        return candidates
    # Spread out, so that the group keeps its aperture.
    kept = [int(distance.max(axis=1).argmax())]
    while len(kept) < _MOST_STATIONS:
        kept.append(int(distance[kept].min(axis=0).argmax()))
    return candidates[np.sort(kept)]


@dataclass(frozen=True)
class Selection:
    """Some stations' verticals or horizontals at one frequency, out of `total` stations."""

    frequency: int
    stations: Integers
    horizontal: bool
    total: int

    @property
    def groups(self) -> Integers:
        return self.stations + self.horizontal * self.total

    @property
    def channels(self) -> Integers:
        north = self.groups
        return np.concatenate([north, north + self.total]) if self.horizontal else north

    def windows(self, whole: Coherency) -> float:
        return float(whole.windows[self.frequency][np.ix_(self.groups, self.groups)].mean())

    def observe(self, geometry: Geometry, whole: Coherency) -> Observation:
        positions_m = geometry.centred_m[self.stations]
        return Observation(
            whole.matrix[self.frequency][np.ix_(self.channels, self.channels)],
            positions_m - positions_m.mean(axis=0),
            self.windows(whole) * float(whole.snapshots[self.frequency]),
        )

    def leaving_out(self, parts: list[CrossSums]) -> tuple[Complexes, Floats]:
        """The matrix without each part in turn, and each part's share of the windows."""
        f, channels = self.frequency, np.ix_(self.channels, self.channels)
        groups = np.ix_(self.groups, self.groups)
        packed = np.array([part.packed[f][channels] for part in parts])
        power = np.array([part.power[f][groups] for part in parts])
        group = np.arange(packed.shape[1]) % len(self.stations)
        used = np.array([part.used[f] for part in parts])
        rest = normalise(packed.sum(axis=0) - packed, power.sum(axis=0) - power, group)
        return rest, used / used.sum()
