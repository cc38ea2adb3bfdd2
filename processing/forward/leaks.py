"""The P-SV waves that are faster than the half-space's S waves, and so leak into it.

Below its cut-off a higher mode lives on as a leaking one. Near the ground's resonance, where the
fundamental hardly moves the surface up and down, it can hold nearly all of the vertical power.

With k = ω sin θ / Vs, the angle θ is cut into pieces. In each the period equation, now complex, is
taken as linear in θ, so the compliance G has one pole, at k₀ + iα. A piece becomes a mode with its
power, ∫ |G|² dk, which fades with distance at the rate |k − k₀ − iα|.
"""

import math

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
from groundhum.processing.numerics.jit import kernel

# From the vertical, of S waves in the half-space. Steeper ones do not come back to the surface.
_STEEPEST = math.radians(20)
_NUDGE = 1e-5


@kernel
def find_leaks(model: Floats, omega: Floats, points: Floats, found: Floats) -> None:
    """Fill `found`, (frequency, piece, PROPERTIES), with modes that stand for the pieces.

    `points` is that of `roots.workspace`. Each end of a piece takes four of them: the real and the
    imaginary part, plain and nudged.
    """
    ends, per_f = found.shape[1] + 1, 4 * found.shape[1] + 4
    step = (math.pi / 2 - _STEEPEST) / (ends - 1)
    for end in range(ends):
        angle = _STEEPEST + step * end
        slowness = math.sin(angle) / model[VS, -1]
        p_square = 1 - 1 / (slowness * model[VP, -1]) ** 2
        r_real, r_imag = math.sqrt(max(p_square, 0.0)), math.sqrt(max(-p_square, 0.0))
        s_imag = 1 / math.tan(angle)
        for f in range(omega.size):
            for part in range(4):
                i, imag = f * per_f + 4 * end + part, part % 2
                points[OMEGA, i], points[SLOWNESS, i] = omega[f], slowness
                points[NUDGE, i], points[RAYLEIGH, i] = _NUDGE * (part // 2), 0.0
                points[MIXED, i], points[RADIAL, i] = 1 - imag, -s_imag * imag
                points[VERTICAL, i] = -r_imag if imag else -r_real
                points[SPARE, i] = s_imag * (r_real if imag else -r_imag)
    propagate(model, points, omega.size * per_f)
    for f in range(omega.size):
        for piece in range(ends - 1):
            i = f * per_f + 4 * piece
            value = _at(points, RAYLEIGH, i, 0.0)
            rise = _at(points, RAYLEIGH, i, 1.0) - value + 1e-100
            inverse = rise.conjugate() * (1 / _size(rise) ** 2)
            # In units of the piece's width, from its start.
            pole = -value * inverse
            nearest = min(max(pole.real, 0.0), 1.0)
            # The power lies at a sharp pole, and evenly where the pole is far.
            share = 0.5 + (nearest - 0.5) / (1 + 2 * _size(pole - nearest))
            nudged = _at(points, RAYLEIGH, i + 2, share) - _at(points, RAYLEIGH, i, share)
            width = abs(pole.imag) + abs((nudged * inverse).real) / (2 * _NUDGE)
            power = math.atan2(width, width**2 + pole.real * (pole.real - 1)) / width
            angle = _STEEPEST + step * (piece + share)
            sine, cosine = math.sin(angle), math.cos(angle)
            # The sine at the pole less that here, to second order.
            away = step * complex(pole.real - share, width)
            fading = _size(away * (cosine - sine / 2 * away)) + sine * model[DAMPING, -1] / 4
            scale = math.sqrt(power * step * cosine * fading / math.pi) * _size(inverse)
            scale *= sine / model[VS, -1] ** 2
            found[f, piece, WAVENUMBER] = omega[f] * sine / model[VS, -1]
            found[f, piece, ATTENUATION] = omega[f] * fading / model[VS, -1]
            found[f, piece, RESIDUE] = scale * _size(_at(points, VERTICAL, i, share))
            found[f, piece, RADIAL_RESIDUE] = scale * _size(_at(points, RADIAL, i, share))
    points[NUDGE, : omega.size * per_f] = 0.0


@kernel
def _size(value: complex) -> float:
    """`abs`, without its slow guard against overflow."""
    return math.sqrt(value.real**2 + value.imag**2)


@kernel
def _at(points: Floats, row: int, i: int, share: float) -> complex:
    """That far along the piece whose first column is `i`."""
    real = points[row, i] + share * (points[row, i + 4] - points[row, i])
    return complex(real, points[row, i + 1] + share * (points[row, i + 5] - points[row, i + 1]))
