"""Picks, confidence regions and pictures from the slowness maps of averaged matrices."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundhum.processing.array_response import array_limits
from groundhum.processing.arrays import Floats
from groundhum.processing.cross import Coherency
from groundhum.processing.fk import beamformers
from groundhum.processing.fk.beamformers import Beamformer
from groundhum.processing.fk.grid import search_grid, search_limits
from groundhum.processing.fk.matrices import Matrices, averaged
from groundhum.processing.fk.picks import Picks
from groundhum.processing.fk.search import evaluate, find_peaks
from groundhum.processing.plan import Plan
from groundhum.processing.results.fk import Region, SlownessMap

# Standard deviations above the beam of incoherent noise; a map has some hundreds of tries.
_LEAST_SIGNIFICANCE = 5.0
_MOST_ERROR = 0.05
# A peak this high, at a wavenumber this much different, is a second answer.
_RIVAL_HEIGHT, _RIVAL_DISTANCE = 0.85, 0.15
_REGION_SHARE = 0.02
# The region's polar grid, about the peak: every 5°, and out to twice its slowness.
_REGION_TURNS = np.radians(np.arange(0, 360, 5))
_REGION_RADII = np.arange(1, 41) / 20
_PICTURE_SIZE = 45


@dataclass(frozen=True, eq=False)
class MatrixMethods:
    """The methods that work on one horizon's coherency.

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
        return self._on_vertical("cvfk2", beamformers.conventional(self.vertical), self.vertical)

    def capon(self) -> Picks:
        return self._on_vertical("capon", beamformers.capon(self.vertical), self.vertical)

    def music2(self) -> Picks:
        return self._on_vertical("music2", beamformers.music(self.vertical), self.vertical)

    def rayleigh(self) -> Picks:
        matrices = averaged(self.coherency, self.plan.geometry.centred_m, range(3))
        beamformer = beamformers.Rayleigh(matrices)
        picks = self._on_vertical("rtbf", beamformer, matrices)
        # Coherency has lost the ratio of horizontal to vertical power.
        power = (self.coherency.power * matrices.live[:, None]).sum(axis=2)
        ratio = power[:, 1:].mean(axis=1) / np.where(power[:, 0] > 0, power[:, 0], np.nan)
        ellipticity = beamformer.ellipticity(self._wavenumber(picks))[:, 0] * np.sqrt(ratio)
        return replace(picks, ellipticity=ellipticity)

    def love(self) -> Picks:
        across = beamformers.projected(self.horizontals, transverse=True)
        along = beamformers.projected(self.horizontals, transverse=False)
        beamformer = beamformers.love(self.horizontals)
        picks = self._pick("rtbf", "transverse", beamformer, self.horizontals, across)
        radial = along(self._wavenumber(picks))[:, 0]
        return replace(picks, alone=picks.alone & (picks.semblance > radial))

    def _wavenumber(self, picks: Picks) -> Floats:
        """(frequency, 1, 2)"""
        k = 2 * math.pi * self.plan.frequency_hz / picks.velocity_m_s
        return _vectors(k, np.radians(picks.backazimuth_deg))[:, None]

    def _on_vertical(self, method: str, beamformer: Beamformer, matrices: Matrices) -> Picks:
        n = len(self.plan.stations)
        beam = beamformers.conventional(replace(matrices, matrix=matrices.matrix[:, :n, :n]))
        return self._pick(method, "vertical", beamformer, matrices, beam)

    def _pick(
        self,
        method: str,
        component: str,
        beamformer: Beamformer,
        matrices: Matrices,
        beam: Beamformer,
    ) -> Picks:
        plan = self.plan
        omega, k_min = 2 * math.pi * plan.frequency_hz, array_limits(plan.geometry).k_min
        limit = search_limits(plan) * matrices.live.any(axis=1)
        peaks = find_peaks(search_grid(plan), beamformer, limit)
        radii = np.linalg.norm(peaks.wavenumber, axis=2)
        k = np.where(radii[:, 0] > omega / plan.settings.analysis.max_velocity_m_s, 1, np.nan)
        k *= radii[:, 0]
        direction = np.where(np.isfinite(k), np.arctan2(*peaks.wavenumber[:, 0].T), np.nan)
        rivals = peaks.height > _RIVAL_HEIGHT * peaks.height[:, :1]
        rivals &= np.abs(radii - k[:, None]) > _RIVAL_DISTANCE * k[:, None]

        # Noise gives a beam of one over the channels, which varies by 1 / √snapshots.
        semblance = beam(peaks.wavenumber[:, :1])[:, 0].astype(np.float64)
        channels = matrices.live.sum(axis=1) * (1 if component == "vertical" else 2)
        significance = (semblance * channels - 1) * np.sqrt(matrices.snapshots)
        region = self._region(beamformer, k, direction, limit) * (omega / k)[:, None]
        shown = np.fmax(2 * np.fmax(k, self.expected_k), 1.5 * k_min)
        return Picks(
            method,
            component,
            omega / k,
            np.median(np.abs(region - (omega / k)[:, None]), axis=1),
            np.degrees(direction) % 360,
            semblance,
            matrices.live,
            matrices.windows * plan.step_ns / plan.window_ns,
            significant=significance > _LEAST_SIGNIFICANCE,
            # Noise moves a peak by about half its width over its significance.
            precise=k_min / 2 < _MOST_ERROR * k * significance,
            alone=~rivals.any(axis=1),
            region=Region(region.min(axis=1), region.max(axis=1)),
            slowness_map=self._picture(beamformer, np.minimum(shown, limit)),
        )

    def _region(self, beamformer: Beamformer, k: Floats, turn: Floats, limit: Floats) -> Floats:
        """(frequency, cell): the velocities of the highest cells, over the peak's."""
        radii = np.repeat(_REGION_RADII, len(_REGION_TURNS))
        turns = np.tile(_REGION_TURNS, len(_REGION_RADII))
        cells = _vectors(np.outer(k, radii), turn[:, None] + turns)
        heights = evaluate(search_grid(self.plan), beamformer, cells, len(k))
        heights = np.where(np.outer(k, radii) <= limit[:, None], heights, -np.inf)
        count = round(_REGION_SHARE * len(radii))
        return 1 / radii[np.argpartition(-heights, count)[:, :count]]

    def _picture(self, beamformer: Beamformer, limit: Floats) -> SlownessMap:
        axis = np.linspace(-1, 1, _PICTURE_SIZE, dtype=np.float32)
        cells = limit[:, None, None] * np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        heights = np.maximum(evaluate(search_grid(self.plan), beamformer, cells, len(limit)), 0)
        heights *= (limit > 0)[:, None] * 255 / (heights.max(axis=1, keepdims=True) + 1e-30)
        return SlownessMap(
            np.rint(heights).astype(np.uint8).reshape(-1, _PICTURE_SIZE, _PICTURE_SIZE),
            np.where(limit > 0, limit, np.nan) / (2 * math.pi * self.plan.frequency_hz),
        )


def _vectors(length: Floats, azimuth: Floats) -> Floats:
    length, azimuth = length.astype(np.float32), azimuth.astype(np.float32)
    return np.stack([length * np.sin(azimuth), length * np.cos(azimuth)], axis=-1)
