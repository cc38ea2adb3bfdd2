"""The part of the cross-spectral matrices that a beamformer can use."""

from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.array.plan import MIN_ARRAY_STATIONS
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats
from groundhum.processing.spectra.cross import Coherency

# A pair with fewer windows than this share of the best pair's would bring in more noise than it
# brings resolution.
_LEAST_SHARE_OF_WINDOWS = 0.2


@dataclass(frozen=True, eq=False)
class Matrices:
    """A stack of matrices, one for each frequency or window.

    matrix     (stack, channel, channel), channel = component * N + station. The rows and columns of
               a station that is not `live` are zero, so steering vectors need no mask.
    live       (stack, station)
    windows    (stack,) windows behind a typical pair.
    snapshots  (stack,) independent samples behind it.
    """

    positions_m: Floats
    matrix: Complexes
    live: Flags
    windows: Floats
    snapshots: Floats

    def thinned(self, most: int) -> "Matrices":
        """Of a fixed random draw of the stations, those with most data first."""
        stations = len(self.positions_m)
        drawn = np.random.default_rng(0).permutation(stations)
        kept = np.sort(drawn[np.argsort(-self.live.sum(axis=0)[drawn], kind="stable")[:most]])
        channels = np.add.outer(np.arange(0, self.matrix.shape[1], stations), kept).ravel()
        matrix = self.matrix[:, channels[:, None], channels]
        return replace(
            self, positions_m=self.positions_m[kept], matrix=matrix, live=self.live[:, kept]
        )


def averaged(coherency: Coherency, positions_m: Floats, components: range) -> Matrices:
    """Each frequency's matrix of these components (0 up, 1 north, 2 east)."""
    frequencies, stations = len(coherency.matrix), len(positions_m)
    groups = slice(min(components.start, 1), min(components.stop, 2))
    by_group = coherency.windows.reshape(frequencies, 2, stations, 2, stations)
    shared = by_group[:, groups, :, groups].min(axis=(1, 3)) * (1 - np.eye(stations))
    live = np.array([_complete_subarray(windows) for windows in shared])
    pairs = live[:, :, None] & live[:, None, :]
    count = live.sum(axis=1)
    windows = (shared * pairs).sum(axis=(1, 2)) / np.maximum(count * (count - 1), 1)
    channels = slice(components.start * stations, components.stop * stations)
    matrix = coherency.matrix[:, channels, channels] * np.tile(pairs, (len(components),) * 2)
    return Matrices(positions_m, matrix, live, windows, windows * coherency.snapshots)


def _complete_subarray(windows: Floats) -> Flags:
    """Stations of which every pair has windows enough; none, if too few are left."""
    lacking = windows <= _LEAST_SHARE_OF_WINDOWS * windows.max()
    np.fill_diagonal(lacking, False)
    live = np.ones(len(windows), dtype=bool)
    counts = lacking.sum(axis=1)
    while counts.max() > 0:
        worst = counts.argmax()
        live[worst], counts[worst] = False, 0
        counts -= lacking[worst] & live
    return live & (live.sum() >= MIN_ARRAY_STATIONS)


def single_windows(band: Complexes, positions_m: Floats) -> Matrices:
    """Each window's matrix from (window, station, bin), scaled to a mean power of 1."""
    power = (np.abs(band) ** 2).sum(axis=2)
    live = power > 0
    live &= live.sum(axis=1, keepdims=True) >= MIN_ARRAY_STATIONS
    mean = power.sum(axis=1) / np.maximum(live.sum(axis=1), 1)
    scale = live / np.sqrt(np.where(mean > 0, mean, 1))[:, None]
    scaled = (band * scale[:, :, None]).astype(np.complex64)
    bins = np.count_nonzero(band.any(axis=1), axis=1).astype(float)
    matrix = scaled @ scaled.conj().swapaxes(1, 2)
    return Matrices(positions_m, matrix, live, np.ones(len(band)), bins)
