"""How the horizontal motion keeps step with the waves on the verticals.

A Rayleigh wave of any mode moves the ground in an ellipse, so its radial motion is a quarter period
from its vertical one. A body wave from below moves it along a line, with both in phase.
"""

import math

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.response import steering
from groundhum.processing.dispersion.branches import DIRECTIONS, Motion, directions
from groundhum.processing.dispersion.points import Point
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.spectra.cross import Coherency

#: The kind of finding that says that the motion is not elliptical.
NOT_SURFACE_WAVES = "not_surface_waves"

_LOADING = 0.1
# Pairs within a wavelength.
_NEAR_PHASE = 2 * math.pi
# The pairs together must see as much of the ellipse as one station would of a single wave.
_LEAST_LEVERAGE = 1.0
# A smaller radial share is too poorly known to divide by.
_LEAST_SHARE = 0.05


def beams(geometry: Geometry, matrix: Complexes, point: Point) -> Complexes:
    """(north and east, direction): cross-spectra of the horizontal beams with the vertical one, at
    the wavenumber of the verticals' `point`. `matrix` is the whole coherency at its frequency."""
    count, toward = len(geometry.positions_m), directions(DIRECTIONS)[0]
    waves = steering(geometry.centred_m, point.wave.wavenumber * toward.T).T
    # Capon's weights keep the waves of other directions out of each beam.
    sharp = np.linalg.solve(matrix[:count, :count] + _LOADING * np.eye(count), waves)
    sharp /= np.sum(waves.conj() * sharp, axis=0)
    crossed = (matrix[count:, :count] @ sharp).reshape(2, count, -1)
    return np.sum(waves.conj() * crossed, axis=1)


def ellipse(geometry: Geometry, whole: Coherency, f: int, vertical: Point, level: Point) -> Floats:
    """(2,): the horizontal motion a quarter period from the strongest vertical wave, as its
    ellipticity, and as its coherence with the radial waves of the horizontals' point, `level`.

    It is a least-squares fit to the coherencies of horizontals with verticals, from that wave's
    directions, and does not depend on how the sensors are turned or which way is up.
    """
    count, branch = len(geometry.positions_m), vertical.branch
    toward = directions(len(branch.power))[0]
    waves = steering(geometry.centred_m, branch.wavenumber * toward.T).T
    crossed = whole.matrix[f, count:, :count].reshape(2, count, count)
    # Far pairs have lost their coherence, which would pass for a flat ellipse.
    distance_m = np.linalg.norm(geometry.centred_m - geometry.centred_m[:, None], axis=2)
    used = (crossed[0] != 0) & (branch.wavenumber * distance_m < _NEAR_PHASE)
    east, north = used * ((waves * (toward * branch.power)[:, None]) @ waves.conj().T)
    norm = np.vdot(east, east).real + np.vdot(north, north).real
    if norm < _LEAST_LEVERAGE * branch.share**2:
        return np.full(2, np.nan)
    along = np.vdot(north, crossed[0]) + np.vdot(east, crossed[1])
    across = np.vdot(north, crossed[1]) - np.vdot(east, crossed[0])
    size = math.hypot(along.imag, across.imag) / norm
    power = whole.power[f].sum(axis=1) / np.maximum((whole.power[f] > 0).sum(axis=1), 1)
    radial = max(sum(w.share for w in level.waves if w.motion == Motion.RADIAL), _LEAST_SHARE)
    return size * np.sqrt([power[1:].mean() / power[0], branch.share / (2 * radial)])
