"""Picks, confidence regions and pictures from the slowness maps of averaged matrices."""

import math
from dataclasses import dataclass, replace

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.array.response import array_limits
from groundhum.processing.fk import beamformers, rtbf
from groundhum.processing.fk.beamformers import Beamformer
from groundhum.processing.fk.grid import search_grid, search_limits
from groundhum.processing.fk.matrices import Matrices, averaged
from groundhum.processing.fk.picks import Picks
from groundhum.processing.fk.search import evaluate, find_peaks
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.results.fk import Region, SlownessMap
from groundhum.processing.spectra.cross import Coherency

# Standard deviations above the beam of incoherent noise; a map has some hundreds of tries.
_LEAST_SIGNIFICANCE = 5.0
# Waves of one mode from several directions put peaks on a ring. Where peaks measure power and have
# no side lobes, the ring's radius is steadier than that of whichever peak is highest.
_POWER_METHODS = ("capon", "rtbf")
_RING_WIDTH, _RING_HEIGHT = 0.22, 0.4
_REGION_SHARE = 0.02
# The region's polar grid, about the peak: every 5°, and out to twice its slowness.
_REGION_TURNS = np.radians(np.arange(0, 360, 5))
_REGION_RADII = (np.arange(40) + 0.5) / 20
_PICTURE_SIZE = 45


@dataclass(frozen=True, eq=False)
class MatrixMethods:
    """The methods that work on one averaging period's coherency.

    `expected_k` is (frequency,): a wavenumber that pictures should take in, or NaN.
    """

    plan: Plan
    coherency: Coherency
    expected_k: Floats

    @cached_property
    def vertical(self) -> Matrices:
        return averaged(self.coherency, self.plan.geometry.centred_m, range(1))

    @cached_property
    def horizontals(self) -> Matrices:
        return averaged(self.coherency, self.plan.geometry.centred_m, range(1, 3))

    @cached_property
    def cvfk2(self) -> Picks:
        beam = beamformers.conventional(self.vertical)
        return self._pick("cvfk2", "vertical", self.vertical, beam, beam)[0]

    @cached_property
    def capon(self) -> Picks:
        return self._on_vertical("capon", self.vertical, beamformers.capon(self.vertical))[0]

    def music2(self) -> Picks:
        return self._on_vertical("music2", self.vertical, beamformers.music(self.vertical))[0]

    def rayleigh(self) -> Picks:
        matrices = averaged(self.coherency, self.plan.geometry.centred_m, range(3))
        beamformer = rtbf.Rayleigh(matrices)
        picks, peak = self._on_vertical("rtbf", matrices, beamformer)
        # Coherency has lost the ratio of horizontal to vertical power.
        power = (self.coherency.power * matrices.live[:, None]).sum(axis=2)
        ratio = power[:, 1:].mean(axis=1) / np.where(power[:, 0] > 0, power[:, 0], np.nan)
        ratio[np.isnan(picks.velocity_m_s)] = np.nan
        return replace(picks, ellipticity=beamformer.ellipticity(peak)[:, 0] * np.sqrt(ratio))

    def love(self) -> Picks:
        matrices = self.horizontals
        beam = beamformers.transverse(matrices)
        return self._pick("rtbf", "transverse", matrices, rtbf.Love(matrices), beam)[0]

    def _on_vertical(
        self, method: str, matrices: Matrices, beamformer: Beamformer
    ) -> tuple[Picks, Floats]:
        n = len(self.plan.stations)
        beam = beamformers.conventional(replace(matrices, matrix=matrices.matrix[:, :n, :n]))
        return self._pick(method, "vertical", matrices, beamformer, beam)

    def _pick(
        self,
        method: str,
        component: str,
        matrices: Matrices,
        beamformer: Beamformer,
        beam: Beamformer,
    ) -> tuple[Picks, Floats]:
        """The picks, and the highest peaks, (frequency, 1, 2). `beam` gives their semblance."""
        plan = self.plan
        omega, k_min = 2 * math.pi * plan.frequency_hz, array_limits(plan.geometry).k_min
        limit = search_limits(plan) * matrices.live.any(axis=1)
        peaks = find_peaks(search_grid(plan), beamformer, limit)
        radii, heights = np.linalg.norm(peaks.wavenumber, axis=2), peaks.height
        on_ring = np.abs(radii - radii[:, :1]) <= _RING_WIDTH * radii[:, :1]
        k = radii[:, 0]
        if method in _POWER_METHODS:
            weights = np.where(on_ring, np.maximum(heights - _RING_HEIGHT * heights[:, :1], 0), 0)
            k = np.nansum(weights * radii, axis=1) / np.maximum(weights.sum(axis=1), 1e-30)
        k = np.where(k > omega / plan.settings.analysis.max_velocity_m_s, k, np.nan)
        direction = np.where(np.isfinite(k), np.arctan2(*peaks.wavenumber[:, 0].T), np.nan)

        # Noise gives a beam of one over the channels, which varies by 1 / √snapshots.
        semblance = beam(peaks.wavenumber[:, :1])[:, 0].astype(np.float64)
        channels = matrices.live.sum(axis=1) * (1 if component == "vertical" else 2)
        significance = (semblance * channels - 1) * np.sqrt(matrices.snapshots)
        slowest, fastest, deviation = self._region(beamformer, k, direction, limit) * omega / k
        shown = np.fmax(2 * np.fmax(k, self.expected_k), 1.5 * k_min)
        picks = Picks(
            method,
            component,
            omega / k,
            deviation,
            np.degrees(direction) % 360,
            semblance,
            matrices.live,
            matrices.windows * plan.step_ns / plan.window_ns,
            significant=significance > _LEAST_SIGNIFICANCE,
            region=Region(slowest, fastest),
            slowness_map=self._picture(beamformer, np.minimum(shown, limit)),
        )
        return picks, peaks.wavenumber[:, :1]

    def _region(self, beamformer: Beamformer, k: Floats, turn: Floats, limit: Floats) -> Floats:
        """(3, frequency): the highest cells' least and greatest velocity, and the median of their
        deviations weighted by their height above the rest. All are shares of the pick's velocity.
        """
        radii = np.repeat(_REGION_RADII, len(_REGION_TURNS))
        turns = np.tile(_REGION_TURNS, len(_REGION_RADII))
        cells = _vectors(np.outer(k, radii), turn[:, None] + turns)
        heights = evaluate(beamformer, cells)
        heights = np.where(np.outer(k, radii) <= limit[:, None], heights, 0)
        floor = np.quantile(heights, 1 - _REGION_SHARE, axis=1, keepdims=True)
        weights = np.maximum(heights - floor, 0).reshape(len(k), len(_REGION_RADII), -1).sum(axis=2)
        inside = np.where(weights > 0, 1 / _REGION_RADII, np.nan)
        deviations = np.abs(1 / _REGION_RADII - 1)
        order = np.argsort(deviations)
        reached = np.cumsum(weights[:, order], axis=1)
        median = deviations[order][np.argmax(reached >= reached[:, -1:] / 2, axis=1)]
        return np.array([np.fmin.reduce(inside, axis=1), np.fmax.reduce(inside, axis=1), median])

    def _picture(self, beamformer: Beamformer, limit: Floats) -> SlownessMap:
        axis = np.linspace(-1, 1, _PICTURE_SIZE, dtype=np.float32)
        cells = limit[:, None, None] * np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        heights = np.maximum(evaluate(beamformer, cells), 0)
        heights *= (limit > 0)[:, None] * 255 / (heights.max(axis=1, keepdims=True) + 1e-30)
        return SlownessMap(
            np.rint(heights).astype(np.uint8).reshape(-1, _PICTURE_SIZE, _PICTURE_SIZE),
            np.where(limit > 0, limit, np.nan) / (2 * math.pi * self.plan.frequency_hz),
        )


def _vectors(length: Floats, azimuth: Floats) -> Floats:
    length, azimuth = length.astype(np.float32), azimuth.astype(np.float32)
    return np.stack([length * np.sin(azimuth), length * np.cos(azimuth)], axis=-1)
