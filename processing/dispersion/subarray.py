"""The stations that the local fit uses at one frequency and wavelength."""

from functools import lru_cache

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.limits import Limits
from groundhum.processing.dispersion.branches import by_axis
from groundhum.processing.dispersion.scoring import Observation
from groundhum.processing.numerics.arrays import Complexes, Floats, Integers
from groundhum.processing.spectra.cross import Coherency, CrossSums, normalise, turned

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
    if not scarce.any():
        return stations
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


class Subarray:
    """Some stations' verticals or horizontals."""

    def __init__(self, geometry: Geometry, stations: tuple[int, ...], horizontal: bool) -> None:
        total = len(geometry.positions_m)
        own = Geometry(geometry.positions_m[list(stations)])
        self._positions_m = by_axis(own.centred_m).T
        self._stations, self._limits = stations, Limits.of(own)
        groups = np.array(stations) + horizontal * total
        channels = np.concatenate([groups, groups + total]) if horizontal else groups
        # Positions in the flattened matrices of the whole array.
        self._group_pairs = groups[:, None] * 2 * total + groups
        self._channel_pairs = channels[:, None] * 3 * total + channels
        self._group = np.arange(len(channels)) % len(stations)

    def observe(self, whole: Coherency, f: int, frame: Floats | None = None) -> Observation:
        snapshots = whole.windows[f].take(self._group_pairs).mean() * whole.snapshots[f]
        matrix = turned(whole.matrix[f].take(self._channel_pairs), frame)
        return Observation(
            matrix, self._positions_m, self._limits, float(snapshots), stations=self._stations
        )

    def leaving_out(
        self, parts: list[CrossSums], f: int, frame: Floats | None = None
    ) -> tuple[Complexes, Floats]:
        """The matrix without each part in turn, and each part's share of the windows."""
        packed = np.array([part.packed[f].take(self._channel_pairs) for part in parts])
        power = np.array([part.power[f].take(self._group_pairs) for part in parts])
        used = np.array([part.used[f] for part in parts])
        rest = normalise(packed.sum(axis=0) - packed, power.sum(axis=0) - power, self._group)
        return turned(rest, frame), used / used.sum()


subarray = lru_cache(maxsize=256)(Subarray)
