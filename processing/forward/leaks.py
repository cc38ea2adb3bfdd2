"""The P-SV waves that are faster than the half-space's S waves, and so leak into it.

Below its cut-off a higher mode lives on as a leaking one. Near the ground's resonance, where the
fundamental hardly moves the surface up and down, it can hold nearly all of the vertical power.

With k = ω sin θ / Vs, the angle θ is cut into pieces. In each the period equation, now complex, is
taken as linear in θ, so the compliance G has one pole, at k₀ + iα. A piece becomes a mode with its
power, ∫ |G|² dk, which fades with distance at the rate |k − k₀ − iα|.
"""

import math

import numpy as np

from groundhum.processing.forward.period_equation import (
    DAMPING,
    MIXED,
    NUDGE,
    OMEGA,
    RADIAL,
    RAYLEIGH,
    SLOWNESS,
    SPARE,
    VERTICAL,
    VP,
    VS,
    propagate,
)
from groundhum.processing.forward.roots import ATTENUATION, RADIAL_RESIDUE, RESIDUE, WAVENUMBER
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.jit import kernel, span, unsigned
from groundhum.processing.numerics.trigonometry import angle_of

# From the vertical, of S waves in the half-space. Steeper ones do not come back to the surface.
_STEEPEST = math.radians(20)
_NUDGE = 1e-5


@kernel
def find_leaks(model: Floats, omega: Floats, points: Floats, found: Floats) -> None:
    """Fill `found`, (frequency, piece, PROPERTIES), with modes that stand for the pieces.

    `points` is that of `roots.workspace`. It takes (part, end of a piece, frequency), where the
    parts are the real and the imaginary one, plain and then nudged.
    """
    ends, per_end = found.shape[1] + 1, omega.size
    step, per_part = (math.pi / 2 - _STEEPEST) / (ends - 1), ends * per_end
    for end in range(ends):
        sine, cosine = math.sin(_STEEPEST + step * end), math.cos(_STEEPEST + step * end)
        slowness, s_imag = sine / model[VS, -1], cosine / sine
        p_square = 1 - 1 / (slowness * model[VP, -1]) ** 2
        r_real, r_imag = math.sqrt(max(p_square, 0.0)), math.sqrt(max(-p_square, 0.0))
        for part in range(4):
            first, imag = unsigned(part * per_part + end * per_end), part % 2
            for f in span(0, per_end):
                i = first + f
                points[OMEGA, i], points[SLOWNESS, i] = omega[f], slowness
                points[NUDGE, i], points[RAYLEIGH, i] = _NUDGE * (part // 2), 0.0
                points[MIXED, i], points[RADIAL, i] = 1 - imag, -s_imag * imag
                points[VERTICAL, i] = -r_imag if imag else -r_real
                points[SPARE, i] = s_imag * (r_real if imag else -r_imag)
    propagate(model, points, 4 * per_part)
    for i in span(2 * per_part, 4 * per_part):
        points[NUDGE, i] = 0.0
    pieces = np.zeros((RADIAL_RESIDUE + 1, per_part - per_end))
    _describe(model[VS, -1], model[DAMPING, -1], step, points, unsigned(per_end), pieces)
    for piece in span(0, ends - 1):
        for f in span(0, per_end):
            for row in range(RADIAL_RESIDUE + 1):
                found[f, piece, row] = pieces[row, piece * unsigned(per_end) + f]


@kernel
def _describe(
    vs: float, damping: float, step: float, points: Floats, per_end: int, pieces: Floats
) -> None:
    """Fill `pieces`, (property, piece and frequency). The half-space has this Vs and damping."""
    part = unsigned(pieces.shape[1]) + per_end
    for i in span(0, pieces.shape[1]):
        end = i + per_end
        value = complex(points[RAYLEIGH, i], points[RAYLEIGH, i + part])
        rise = complex(points[RAYLEIGH, end], points[RAYLEIGH, end + part]) - value + 1e-100
        per_square = 1 / _square(rise)
        inverse = rise.conjugate() * per_square
        # In units of the piece's width, from its start.
        pole = -value * inverse
        nearest = min(max(pole.real, 0.0), 1.0)
        # The power lies at a sharp pole, and evenly where the pole is far.
        share = 0.5 + (nearest - 0.5) / (1 + 2 * math.sqrt(_square(pole - nearest)))
        nudged = _along(points, RAYLEIGH, i + part + part, per_end, part, share)
        nudged -= _along(points, RAYLEIGH, i, per_end, part, share)
        width = abs(pole.imag) + abs((nudged * inverse).real) / (2 * _NUDGE)
        power = angle_of(width**2 + pole.real * (pole.real - 1), width) / width
        first, turn = points[SLOWNESS, i] * vs, step * share
        other, lost = math.sqrt(1 - first * first), turn * turn / 2
        # The piece's start, turned by an angle so small that a short series serves.
        cos = 1 - lost * (1 - lost / 6 * (1 - lost / 15))
        sin = turn * (1 - lost / 3 * (1 - lost / 10 * (1 - lost / 21)))
        sine, cosine = first * cos + other * sin, abs(other * cos - first * sin)
        # The sine at the pole less that here, to second order.
        away = complex(step * (pole.real - share), step * width)
        fading = math.sqrt(_square(away) * _square(cosine - sine / 2 * away)) + sine * damping / 4
        scale = power * step * cosine * fading / math.pi * per_square * (sine / vs**2) ** 2
        vertical = _along(points, VERTICAL, i, per_end, part, share)
        radial = _along(points, RADIAL, i, per_end, part, share)
        pieces[WAVENUMBER, i] = points[OMEGA, i] * sine / vs
        pieces[ATTENUATION, i] = points[OMEGA, i] * fading / vs
        pieces[RESIDUE, i] = math.sqrt(scale * _square(vertical))
        pieces[RADIAL_RESIDUE, i] = math.sqrt(scale * _square(radial))


@kernel
def _square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def _along(points: Floats, row: int, i: int, per_end: int, part: int, share: float) -> complex:
    """That far along the piece that starts at column `i`."""
    real, imag = points[row, i], points[row, i + part]
    real += share * (points[row, i + per_end] - real)
    return complex(real, imag + share * (points[row, i + part + per_end] - imag))
