"""The wavelengths that a target needs, and how long a layout must record to measure them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import j0, j1

from groundhum.config.settings import Settings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.inversion.quantities import HIDDEN_TOP
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.advice import Band

#: Times are given in whole blocks.
STEP_S = 300.0
#: The default analysis ends here.
HIGHEST_HZ = 40.0

# Vs30 is close to the Rayleigh velocity at this wavelength.
_VS30_WAVELENGTH_M = 40.0
# In soil under its own weight the shear modulus grows as the root of depth, so Vs as its fourth
# root, and the phase velocity as that of the wavelength.
_GRADIENT = 0.25
#: A wave feels the ground to half its length, but fixes its velocity only to about a third.
WAVELENGTHS_PER_DEPTH = 3.0
# The half-width of a 90% interval, in standard deviations.
_NINETY_PERCENT = 1.645
# The share of the verticals' power that is taken to be coherent.
_COHERENT = 0.8
# Four blocks: fewer say little of their own scatter, and one lorry spoils too much of them.
_LEAST_RECORD_S = 4 * STEP_S


@dataclass(frozen=True)
class RoughCurve:
    """Phase velocities at rising wavelengths. Beyond them, c ∝ λ^¼."""

    wavelength_m: Floats
    velocity_m_s: Floats

    @classmethod
    def of_vs30(cls, vs30_m_s: float) -> "RoughCurve":
        return cls(np.array([_VS30_WAVELENGTH_M]), np.array([vs30_m_s]))

    def at(self, wavelength_m: float) -> float:
        nearest_m = np.clip(wavelength_m, self.wavelength_m[0], self.wavelength_m[-1])
        velocity = np.interp(nearest_m, self.wavelength_m, self.velocity_m_s)
        return float(velocity * (wavelength_m / nearest_m) ** _GRADIENT)

    def wavelength_at(self, frequency_hz: float) -> float:
        wavelength_m = _VS30_WAVELENGTH_M
        for _ in range(6):
            wavelength_m = self.at(wavelength_m) / frequency_hz
        return wavelength_m


def needed_band(settings: Settings, curve: RoughCurve) -> Band:
    """From three times the depth down to a third of it, or to what Vs30's precision asks.

    An unseen top layer adds λ / (15 c(λ)) to the travel time 30 m / Vs30. At the shortest
    wavelength that may take half of the precision.
    """
    target = settings.target
    if target.depth_m:
        return target.depth_m / WAVELENGTHS_PER_DEPTH, target.depth_m * WAVELENGTHS_PER_DEPTH
    allowed_s = target.vs30_precision / 2 * 30 / curve.at(_VS30_WAVELENGTH_M)
    return curve.wavelength_at(HIDDEN_TOP / allowed_s), 30 * WAVELENGTHS_PER_DEPTH


def recording_s(
    geometry: Geometry, wavelength_m: float, settings: Settings, curve: RoughCurve
) -> float:
    """The time in which the velocity at this wavelength becomes as precise as the target.

    The real coherency ρ = s J0(kr) of n independent spectra has the variance (1 − ρ²)² / 2n, and
    its slope with ln c is s kr J1(kr). A band of ±b gives n = 2 b f T. The N − 1 independent pairs
    of N stations each bring the mean information of all pairs. Neighbouring frequencies share
    their errors, so each must reach the precision alone.
    """
    kr = 2 * np.pi * geometry.distances_m / wavelength_m
    slope, coherency = _COHERENT * kr * j1(kr), _COHERENT * j0(kr)
    information = 2 * (len(geometry.positions_m) - 1) * np.mean((slope / (1 - coherency**2)) ** 2)
    spectra = (_NINETY_PERCENT / settings.target.vs30_precision) ** 2 / information
    per_second = 2 * settings.analysis.bandwidth * curve.at(wavelength_m) / wavelength_m
    return whole_steps(max(spectra / per_second, _LEAST_RECORD_S))


def whole_steps(seconds: float) -> float:
    return STEP_S * math.ceil(seconds / STEP_S)
