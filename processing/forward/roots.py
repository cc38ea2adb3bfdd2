"""The modes of a layered model: roots of its period equations, with residues and damping.

The equations are sampled in even steps of vertical phase and of ln velocity, so that the samples
crowd where modes do. All frequencies and both waves go through each evaluation together.
"""

import math

import numpy as np

from groundhum.processing.forward.period_equation import (
    MIXED,
    NUDGE,
    OMEGA,
    RADIAL,
    RAYLEIGH,
    ROWS,
    SLOWNESS,
    THICKNESS,
    VERTICAL,
    VS,
    evaluate,
)
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.jit import kernel

#: What is found of a mode: its wavenumber (rad/m), the damping of its amplitude (1/m), the residues
#: in k of the surface compliance (vertical or transverse, and radial), and its ellipticity.
WAVENUMBER, ATTENUATION, RESIDUE, RADIAL_RESIDUE, ELLIPTICITY = range(5)
PROPERTIES = 5

# Neighbouring modes differ by about π in vertical phase.
_PHASE_STEP, _LOG_STEP = math.pi / 4, 0.2
# The series of `period_equation` hold to this phase.
_MOST_PHASE = 30.0
# No Rayleigh wave is slower than this share of the least Vs, unless density falls with depth.
_SLOWEST = 0.75
_NODES = 6
# Further samples below the least Vs, where the equation of a thick layer bends sharply.
_SLOW_STEPS = 2.0
_NUDGE, _SHIFT = 1e-5, 1e-6
# Rows of a bracket: slowness and value at its two ends, and at a third point outside it.
_LOW, _HIGH, _OTHER = 0, 2, 4


@kernel
def workspace(frequencies: int, modes: int, fineness: int) -> tuple[Floats, Floats, Integers]:
    """What `find_modes` writes in."""
    samples = frequencies * max(fineness * (4 * modes + 40), 6 * modes) + 8
    roots = 2 * frequencies * modes
    return np.zeros((ROWS, samples)), np.zeros((roots, 6)), np.zeros((roots, 3), np.int64)


@kernel
def find_modes(
    model: Floats,
    omega: Floats,
    fineness: int,
    work: tuple[Floats, Floats, Integers],
    found: Floats,
) -> None:
    """Fill `found`, (frequency, Rayleigh and Love, mode, PROPERTIES). An absent mode is all zero.

    With `fineness` 1, two modes within about 1% of each other can both be missed.
    """
    points, brackets, owners = work
    found[:] = 0.0
    ends = _sample(model, omega, found.shape[2], fineness, points)
    evaluate(model, points, _whole(ends[-1]))
    count = _bracket(points, ends, found.shape[2], brackets, owners)
    for _ in range(1 + min(fineness, 4)):
        for n in range(count):
            points[OMEGA, n], points[SLOWNESS, n] = omega[owners[n, 0]], _guess(brackets, n)
        evaluate(model, points, _whole(count))
        for n in range(count):
            _narrow(brackets, n, points[SLOWNESS, n], points[RAYLEIGH + owners[n, 1], n])
    for n in range(count):
        slowness = _guess(brackets, n)
        for i in range(3 * n, 3 * n + 3):
            points[OMEGA, i], points[SLOWNESS, i] = omega[owners[n, 0]], slowness
        points[SLOWNESS, 3 * n + 1] *= 1 + _SHIFT
        points[NUDGE, 3 * n + 2] = _NUDGE
    evaluate(model, points, _whole(3 * count))
    _describe(points, brackets, owners, count, found)
    points[NUDGE, : 3 * count] = 0.0


@kernel
def _whole(count: int) -> int:
    """Whole vectors, since a loop's remainder would cost as much as many of them."""
    return -(-count // 8) * 8


@kernel
def _sample(model: Floats, omega: Floats, modes: int, fineness: int, points: Floats) -> Integers:
    """Lay out each frequency's samples by rising velocity. Returns where each one's end."""
    layers = model.shape[1]
    corners = np.empty(layers + 1)
    # In loops: to assign an array to a slice takes Numba two seconds to compile.
    for layer in range(layers):
        corners[layer + 1] = min(model[VS, layer], model[VS, -1])
    for i in range(2, layers + 1):
        for j in range(i, 1, -1):
            if corners[j] < corners[j - 1]:
                corners[j], corners[j - 1] = corners[j - 1], corners[j]
    corners[0] = _SLOWEST * corners[1]
    delay, length = np.zeros(layers * _NODES + 1), np.zeros(layers * _NODES + 1)
    before = corners[0]
    for node in range(1, delay.size):
        speed = _speed(corners, node / _NODES)
        for layer in range(layers - 1):
            vertical = max(1 / model[VS, layer] ** 2 - 1 / speed**2, 0.0)
            delay[node] += model[THICKNESS, layer] * math.sqrt(vertical)
        length[node] = length[node - 1] + 2 * (speed - before) / (speed + before) / _LOG_STEP
        length[node] += _SLOW_STEPS / _NODES * (node <= _NODES)
        before = speed

    ends, at = np.empty(omega.size, np.int64), 0
    room = (points.shape[1] - 8) // omega.size
    for f in range(omega.size):
        rate, stop = omega[f] / _PHASE_STEP, at + room
        most_delay = min((modes + 0.5) * math.pi, _MOST_PHASE) / omega[f]
        total = length[-1] + rate * delay[-1]
        steps = math.ceil(total * fineness)
        node = 0
        for step in range(steps + 1):
            wanted = total * step / steps
            while node < delay.size - 2 and length[node + 1] + rate * delay[node + 1] < wanted:
                node += 1
            here = length[node] + rate * delay[node]
            share = (wanted - here) / (length[node + 1] + rate * delay[node + 1] - here + 1e-12)
            points[OMEGA, at] = omega[f]
            points[SLOWNESS, at] = 1 / _speed(corners, (node + share) / _NODES)
            at += 1
            if at == stop or delay[node] + share * (delay[node + 1] - delay[node]) > most_delay:
                break
        ends[f] = at
    return ends


@kernel
def _speed(corners: Floats, position: float) -> float:
    """Between the layers' velocities, slowly near each, where the phase has a square-root kink."""
    corner = min(int(position), corners.size - 2)
    t = position - corner
    return float(corners[corner] + (corners[corner + 1] - corners[corner]) * t * t * (3 - 2 * t))


@kernel
def _bracket(points: Floats, ends: Integers, modes: int, brackets: Floats, owners: Integers) -> int:
    """Changes of sign, and dips whose parabola crosses zero, which are two close roots."""
    count, first = 0, 0
    for f in range(ends.size):
        for wave in range(2):
            row, mode = RAYLEIGH + wave, 0
            for i in range(first, ends[f] - 1):
                here, after = points[row, i], points[row, i + 1]
                j = i + 2 if i + 2 < ends[f] else max(i - 1, first)
                a, b, c = points[SLOWNESS, i], points[SLOWNESS, i + 1], points[SLOWNESS, j]
                third = points[row, j]
                if (here > 0) != (after > 0):
                    if mode < modes:
                        _put(brackets, count, a, here, b, after, c, third)
                        owners[count, 0], owners[count, 1], owners[count, 2] = f, wave, mode
                        count, mode = count + 1, mode + 1
                elif j > i and after * third > 0 and abs(after) < min(abs(here), abs(third)):
                    slope = (after - here) / (b - a)
                    bend = ((third - after) / (c - b) - slope) / (c - a)
                    vertex = (a + b) / 2 - slope / (2 * bend)
                    least = here + (vertex - a) * (slope + bend * (vertex - b))
                    for side in range(2 if least * here < 0 else 0):
                        if mode < modes:
                            end, value = (c, third) if side else (a, here)
                            _put(brackets, count, end, value, vertex, least, b, after)
                            owners[count, 0], owners[count, 1], owners[count, 2] = f, wave, mode
                            count, mode = count + 1, mode + 1
        first = ends[f]
    return count


@kernel
def _put(
    brackets: Floats, n: int, a: float, at_a: float, b: float, at_b: float, c: float, at_c: float
) -> None:
    brackets[n, _LOW], brackets[n, _LOW + 1] = a, at_a
    brackets[n, _HIGH], brackets[n, _HIGH + 1] = b, at_b
    brackets[n, _OTHER], brackets[n, _OTHER + 1] = c, at_c


@kernel
def _guess(brackets: Floats, n: int) -> float:
    """Where the parabola through the three points is zero between the first two (Muller 1956)."""
    a, at_a = brackets[n, _LOW], brackets[n, _LOW + 1]
    width, rise = brackets[n, _HIGH] - a, brackets[n, _HIGH + 1] - at_a
    t = (brackets[n, _OTHER] - a) / width
    bend = (brackets[n, _OTHER + 1] - at_a - rise * t) / (t * (t - 1))
    slope = rise - bend
    root = -2 * at_a / (slope + math.copysign(math.sqrt(slope * slope - 4 * bend * at_a), rise))
    # Once an end has converged, the third point is the same one and the parabola is noise.
    if not (0 <= root <= 1 and abs(t * (t - 1)) > _SHIFT):
        root = -at_a / rise
    return float(a + width * min(root, 1.0) if root >= 0 else a)


@kernel
def _narrow(brackets: Floats, n: int, slowness: float, value: float) -> None:
    end = _LOW if (value > 0) == (brackets[n, _LOW + 1] > 0) else _HIGH
    brackets[n, _OTHER], brackets[n, _OTHER + 1] = brackets[n, end], brackets[n, end + 1]
    brackets[n, end], brackets[n, end + 1] = slowness, value


@kernel
def _describe(
    points: Floats, brackets: Floats, owners: Integers, count: int, found: Floats
) -> None:
    """From three evaluations at each root: plain, at a larger wavenumber, and nudged."""
    for n in range(count):
        f, wave, mode, i = owners[n, 0], owners[n, 1], owners[n, 2], 3 * n
        value, slowness = points[RAYLEIGH + wave, i], points[SLOWNESS, i]
        change = points[RAYLEIGH + wave, i + 1] - value
        # Newton's last step, in units of the shift. One that leaves the bracket is not taken.
        steps = -value / change
        if not abs(steps) * _SHIFT * slowness < abs(brackets[n, _HIGH] - brackets[n, _LOW]):
            steps = 0.0
        own, radial = _moved(points, VERTICAL + wave, i, steps), _moved(points, RADIAL, i, steps)
        wavenumber = points[OMEGA, i] * slowness * (1 + steps * _SHIFT)
        per_slope = _SHIFT / (abs(change) + 1e-300)
        nudged = abs(points[RAYLEIGH + wave, i + 2] - value) / _NUDGE
        found[f, wave, mode, WAVENUMBER] = wavenumber
        found[f, wave, mode, ATTENUATION] = wavenumber * nudged * per_slope / 2
        found[f, wave, mode, RESIDUE] = abs(own) * per_slope * slowness**2
        if wave == 0:
            found[f, 0, mode, RADIAL_RESIDUE] = abs(radial) * per_slope * slowness**2
            found[f, 0, mode, ELLIPTICITY] = _moved(points, MIXED, i, steps) / own


@kernel
def _moved(points: Floats, row: int, i: int, steps: float) -> float:
    return float(points[row, i] + steps * (points[row, i + 1] - points[row, i]))
