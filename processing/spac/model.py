"""Autocorrelations of an isotropic field, averaged over a ring (eqs 7 to 9 of Köhler et al.)."""

import numpy as np
from scipy.special import j0, j1

from groundhum.processing.numerics.arrays import Floats

# The formulas are 0 / 0 on a circle. A ring this thin differs from one by less than 1e-5.
_THINNEST = 1e-4


def ring_terms(wavenumber: Floats, inner_m: Floats, outer_m: Floats) -> tuple[Floats, Floats]:
    """The means over a ring's area of J₀(kr) and of J₀(kr) + J₂(kr). The arguments broadcast."""
    inner = wavenumber * np.minimum(inner_m, outer_m * (1 - _THINNEST))
    outer = wavenumber * outer_m
    area = outer**2 - inner**2
    return 2 * (outer * j1(outer) - inner * j1(inner)) / area, 4 * (j0(inner) - j0(outer)) / area


def rayleigh_rings(wavenumber: Floats, inner_m: Floats, outer_m: Floats) -> Floats:
    """(..., ring, 3): vertical, radial and tangential autocorrelations of Rayleigh waves alone.

    The radii broadcast to (..., ring, 3), and `wavenumber` (...) is in rad/m.
    """
    z, plus = ring_terms(wavenumber[..., None, None], inner_m, outer_m)
    return z * (1, 2, 0) + plus * (0, -1, 1)


def love_rings(wavenumber: Floats, inner_m: Floats, outer_m: Floats) -> Floats:
    """Like `rayleigh_rings`, for Love waves, which have no vertical motion."""
    z, plus = ring_terms(wavenumber[..., None, None], inner_m, outer_m)
    return z * (0, 0, 2) + plus * (0, 1, -1)


def mix(rayleigh: Floats, love: Floats, alpha: Floats) -> Floats:
    """Both waves, where Rayleigh waves hold the share `alpha` (...) of the horizontal power."""
    share = np.where((True, False, False), 1, alpha[..., None, None])
    return share * rayleigh + (1 - share) * love


def equivalent_radii(mean_m: Floats, std_m: Floats) -> tuple[Floats, Floats]:
    """The ring over whose area the distance has this mean and standard deviation.

    With centre c and half-width h, the mean is c + h² / 3c and the mean square c² + h².
    """
    variance = np.minimum(std_m**2, mean_m**2 / 8)
    centre = (3 * mean_m + np.sqrt(mean_m**2 - 8 * variance)) / 4
    half_width = np.sqrt(np.maximum(mean_m**2 + variance - centre**2, 0))
    return centre - half_width, centre + half_width
