"""The period equations of layered, elastic ground, at many points at once.

P-SV motion is carried from the half-space up as the 2 × 2 minors of its two potentials and their
slopes, the compound-matrix method of Dunkin (1965); SH motion as displacement and traction. Depths
are in units of 1/k and tractions in units of k c².
"""

import math

import numpy as np

from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.jit import kernel, span

#: Rows of a model: thickness (m), Vp, Vs (m/s), density, and 1/Qs.
THICKNESS, VP, VS, DENSITY, DAMPING = range(5)
#: Rows of the points. Given are ω, the slowness 1/c, and a `NUDGE` that makes each layer faster by
#: that many times its damping. The surface compliances, times k c², are then VERTICAL / RAYLEIGH,
#: RADIAL / RAYLEIGH and TRANSVERSE / LOVE, up to sign. A mode's ellipticity is MIXED / VERTICAL.
OMEGA, SLOWNESS, NUDGE, RAYLEIGH, LOVE, VERTICAL, TRANSVERSE, RADIAL, MIXED, SPARE = range(10)
ROWS = 10

# A wave that has decayed by e to this power has lost all memory of what lies beyond.
_MOST_DECAY = 30.0
_HALVINGS = 5
# Taylor's series of 2 cosh x, and of sinh(x) / x over the 2⁵ that the doublings put in, in x².
_COSH = np.array([2 / math.factorial(n) for n in range(12, -1, -2)])
_SINH = np.array([0.5**_HALVINGS / math.factorial(n) for n in range(13, 0, -2)])


@kernel
def _cosh_sinh(square: float, depth: float) -> tuple[float, float]:
    """cosh(r h) and sinh(r h) / r for r² of either sign, by a series, so that loops vectorise."""
    phase = square * depth * depth
    small = min(phase, _MOST_DECAY**2) / 4**_HALVINGS
    twice, sinh = _COSH[0], _SINH[0]
    for power in range(1, 7):
        twice, sinh = twice * small + _COSH[power], sinh * small + _SINH[power]
    for _ in range(_HALVINGS):
        twice, sinh = twice * twice - 2, sinh * twice
    return twice / 2, sinh * (_MOST_DECAY / math.sqrt(square) if phase > _MOST_DECAY**2 else depth)


@kernel
def evaluate(model: Floats, points: Floats, count: int) -> None:
    """Fill the first `count` columns of `points`, (ROWS, any). `model` is (5, layer)."""
    _half_space(model[:, -1], points, count)
    propagate(model, points, count)


@kernel
def propagate(model: Floats, points: Floats, count: int) -> None:
    """As `evaluate`, from the minors that `points` hold for the top of the half-space."""
    for layer in range(model.shape[1] - 2, -1, -1):
        _rise(model[:, layer], model[:, layer + 1], points, count)
    density, vs, damping = model[DENSITY, 0], model[VS, 0], model[DAMPING, 0]
    for i in span(0, count):
        g = 2 * density * (vs * points[SLOWNESS, i] * (1 + points[NUDGE, i] * damping)) ** 2
        x, y, w, a = points[RAYLEIGH, i], points[MIXED, i], points[SPARE, i], density - g
        points[RAYLEIGH, i] = 2 * a * g * x + a * a * y - g * g * w
        points[MIXED, i] = (g - a) * x + a * y + g * w
        points[VERTICAL, i] *= density
        points[RADIAL, i] *= density


@kernel
def ellipticities(models: Floats, omega: Floats, speeds: Floats) -> Floats:
    """Radial over vertical motion at Rayleigh `speeds`, (model, frequency)."""
    points, ratios = np.zeros((ROWS, omega.size)), np.empty(speeds.shape)
    for m in range(len(models)):
        for f in range(omega.size):
            points[OMEGA, f], points[SLOWNESS, f] = omega[f], 1 / speeds[m, f]
        evaluate(models[m], points, omega.size)
        for f in range(omega.size):
            ratios[m, f] = points[MIXED, f] / points[VERTICAL, f]
    return ratios


# On the way up, with φ and ψ the potentials, the rows hold these minors: RAYLEIGH [φ, φ'],
# MIXED [φ, ψ], RADIAL [φ, ψ'], VERTICAL [φ', ψ] and SPARE [φ', ψ'].


@kernel
def _half_space(rock: Floats, points: Floats, count: int) -> None:
    vp, vs, density, damping = rock[VP], rock[VS], rock[DENSITY], rock[DAMPING]
    for i in span(0, count):
        square = (points[SLOWNESS, i] * (1 + points[NUDGE, i] * damping)) ** 2
        r = math.sqrt(max(1 - 1 / (square * vp * vp), 0.0))
        s = math.sqrt(max(1 - 1 / (square * vs * vs), 0.0))
        points[RAYLEIGH, i], points[MIXED, i], points[SPARE, i] = 0.0, 1.0, r * s
        points[RADIAL, i], points[VERTICAL, i] = -s, -r
        points[TRANSVERSE, i], points[LOVE, i] = 1.0, -density * vs * vs * square * s


@kernel
def _rise(layer: Floats, below: Floats, points: Floats, count: int) -> None:
    """Across the layer's base and up to its top, scaled so that nothing overflows."""
    thickness, density, damping = layer[THICKNESS], layer[DENSITY], layer[DAMPING]
    p_slowness, s_slowness = 1 / layer[VP] ** 2, 1 / layer[VS] ** 2
    modulus, lower_modulus = density * layer[VS] ** 2, below[DENSITY] * below[VS] ** 2
    lower_density, lower_damping = below[DENSITY], below[DAMPING]
    scale = 1 / (density * lower_density)
    for i in span(0, count):
        slowness, nudge = points[SLOWNESS, i], points[NUDGE, i]
        square = (slowness * (1 + nudge * damping)) ** 2
        speed = 1 / square
        d = 2 * (modulus * square - lower_modulus * (slowness * (1 + nudge * lower_damping)) ** 2)
        a, b = d + lower_density, d - density
        e = a - density
        x, y, w = points[RAYLEIGH, i], points[MIXED, i], points[SPARE, i]
        x, y, w = (
            scale * (a * e * y - (a * b + d * e) * x - b * d * w),
            scale * (a * a * y - 2 * a * d * x - d * d * w),
            scale * (2 * b * e * x + b * b * w - e * e * y),
        )
        u, v = points[RADIAL, i], points[VERTICAL, i]

        depth = points[OMEGA, i] * slowness * thickness
        rr, ss = 1 - p_slowness * speed, 1 - s_slowness * speed
        cosh_p, sinh_p = _cosh_sinh(rr, depth)
        cosh_s, sinh_s = _cosh_sinh(ss, depth)
        y, v = cosh_p * y - sinh_p * v, cosh_p * v - rr * sinh_p * y
        u, w = cosh_p * u - sinh_p * w, cosh_p * w - rr * sinh_p * u
        grown = max(cosh_p, 1.0)
        shrink = 1 / (grown * max(cosh_s, 1.0))
        points[RAYLEIGH, i] = shrink * x
        points[MIXED, i] = shrink * (cosh_s * y - sinh_s * u)
        points[RADIAL, i] = shrink * (cosh_s * u - ss * sinh_s * y)
        points[VERTICAL, i] = shrink * (cosh_s * v - sinh_s * w)
        points[SPARE, i] = shrink * (cosh_s * w - ss * sinh_s * v)

        motion, traction = points[TRANSVERSE, i], points[LOVE, i]
        shrink *= grown
        points[TRANSVERSE, i] = shrink * (cosh_s * motion - sinh_s * traction * speed / modulus)
        points[LOVE, i] = shrink * (cosh_s * traction - modulus * square * ss * sinh_s * motion)
