"""The peaks of single windows, as histograms that merge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.fk import beamformers
from groundhum.processing.fk.cvfk import cvfk_peaks
from groundhum.processing.fk.grid import Grid, search_grid, search_limits
from groundhum.processing.fk.matrices import single_windows
from groundhum.processing.fk.search import find_peaks
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers, Sums, axes
from groundhum.processing.results.fk import FK_COMPONENTS
from groundhum.processing.spectra.window import Spectra

#: The method and component of each series. Stores hold the positions: only append.
SERIES = (*(("cvfk", component) for component in FK_COMPONENTS), ("music", "vertical"))
BACKAZIMUTH_DEG = np.arange(0.0, 360.0, 5.0)

_VELOCITY_STEP = 0.025
_SEMBLANCE_CLASSES = 50
# Shares of a pick are sixteenths: they add exactly in any order, and compress well.
_SHARES = 16


@dataclass(frozen=True)
class FkSums(Sums):
    """For each of `SERIES`. A pick is shared between the two nearest values of a histogram.

    velocity, backazimuth  the histograms. A pick at zero slowness has no back-azimuth.
    semblance              the picks' summed semblance.
    class_picks            vertical CVFK's picks by their semblance, from 0 to 1.
    class_slowness         their summed slowness.
    """

    velocity: Floats = axes("fk_series", "frequency", "fk_velocity")
    backazimuth: Floats = axes("fk_series", "frequency", "fk_backazimuth")
    semblance: Floats = axes("fk_series", "frequency")
    class_picks: Floats = axes("frequency", "semblance_class")
    class_slowness: Floats = axes("frequency", "semblance_class", units="s/m")


def velocity_axis(plan: Plan) -> Floats:
    low, high = plan.settings.analysis.min_velocity_m_s, plan.settings.analysis.max_velocity_m_s
    return np.geomspace(low, high, math.ceil(math.log(high / low) / _VELOCITY_STEP) + 1)


def fk_sums(plan: Plan, spectra: Sequence[Spectra], left_out: Flags) -> FkSums:
    """The peaks of CVFK and MUSIC in those windows that do not overlap, as histograms.

    CVFK's peak is that of the semblance Σ_f |aᴴX|² / (N Σ_f |X|²) over a band's bins (Kværna &
    Ringdahl 1986). `spectra` are in order of time, and `left_out` is (station, group).
    """
    windows = _apart(spectra, plan.window_ns)
    shape = len(SERIES), len(plan.frequency_hz), len(windows)
    wavenumber, semblance = np.full((*shape, 2), np.nan), np.full(shape, np.nan)
    methods = plan.settings.fk.methods
    if windows and ("cvfk" in methods or "music" in methods):
        grid, limits = search_grid(plan), search_limits(plan)
        balanced = np.stack([window.balanced for window in windows]).swapaxes(1, 2)
        usable = np.stack([window.usable for window in windows]) & ~left_out
        usable = usable.transpose(1, 0, 3, 2)[:, :, (0, 1, 1), :, None]
        for f, (first, stop) in enumerate(plan.bands):
            if not (limits[f] and usable[f].any()):
                continue
            band = balanced[..., first:stop] * usable[f]
            scale = np.arange(first, stop) / (plan.frequency_hz[f] * plan.window_s)
            if "cvfk" in methods:
                k, height = cvfk_peaks(grid, band, scale, limits[f])
                wavenumber[:-1, f], semblance[:-1, f] = k.swapaxes(0, 1), height.T
            if "music" in methods:
                k, height = _music_peaks(grid, band[:, 0], limits[f])
                wavenumber[-1, f], semblance[-1, f] = k / scale.mean(), height
    return _count(plan, wavenumber, semblance)


def _apart(spectra: Sequence[Spectra], window_ns: int) -> list[Spectra]:
    chosen: list[Spectra] = []
    for window in spectra:
        if window.usable.any() and (
            not chosen or window.start_ns >= chosen[-1].start_ns + window_ns
        ):
            chosen.append(window)
    return chosen


def _music_peaks(grid: Grid, vertical: Complexes, limit: float) -> tuple[Floats, Floats]:
    matrices = single_windows(vertical, grid.geometry.centred_m)
    peaks = find_peaks(
        grid, beamformers.music(matrices), np.where(matrices.live.any(axis=1), limit, 0.0)
    )
    best = peaks.wavenumber[:, :1]
    return best[:, 0], beamformers.conventional(matrices)(best)[:, 0]


def _count(plan: Plan, wavenumber: Floats, semblance: Floats) -> FkSums:
    series, frequency, _ = picked = np.nonzero(np.isfinite(semblance))
    east, north = wavenumber[picked].T
    slowness = np.hypot(east, north) / (2 * math.pi * plan.frequency_hz[frequency])
    nodes = velocity_axis(plan)
    moving = slowness > 1 / nodes[-1]
    rows = series * len(plan.frequency_hz) + frequency

    def histogram(rows: Integers, place: Floats, size: int) -> Floats:
        below, share = np.divmod(np.rint(place * _SHARES).astype(np.int64), _SHARES)
        cells = rows * size + np.array([below, below + 1]) % size
        shares = np.append(_SHARES - share, share) / _SHARES
        counts = np.bincount(cells.ravel(), shares, len(semblance) * len(plan.frequency_hz) * size)
        return counts.astype(np.float32).reshape(*semblance.shape[:2], size)

    log_velocity = -np.log(np.maximum(slowness, 1 / nodes[-1]))
    velocity = np.interp(log_velocity, np.log(nodes), np.arange(len(nodes)))
    backazimuth = np.degrees(np.arctan2(east, north)) / BACKAZIMUTH_DEG[1]

    vertical = series == 0
    grade = np.minimum(semblance[picked] * _SEMBLANCE_CLASSES, _SEMBLANCE_CLASSES - 1)
    cell = frequency[vertical], grade[vertical].astype(np.int64)
    classes = np.zeros((2, len(plan.frequency_hz), _SEMBLANCE_CLASSES), dtype=np.float32)
    np.add.at(classes[0], cell, 1)
    np.add.at(classes[1], cell, slowness[vertical])
    return FkSums(
        histogram(rows, velocity, len(nodes)),
        histogram(rows[moving], backazimuth[moving], len(BACKAZIMUTH_DEG)),
        np.nansum(semblance, axis=2),
        *classes,
    )
