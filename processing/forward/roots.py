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
from groundhum.processing.numerics.jit import kernel, span, unsigned
from groundhum.processing.numerics.lanes import LANES, larger, load, smaller, store, zeros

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
# Rows of the brackets: slowness and value at the two ends and at a third point outside, and ω.
_LOW, _HIGH, _OTHER, _OMEGA = 0, 2, 4, 6
_LANE_NUMBERS = np.arange(LANES, dtype=np.float32)


@kernel
def workspace(frequencies: int, modes: int, fineness: int) -> tuple[Floats, Floats, Integers]:
    """What `find_modes` writes in: points, brackets, and their frequency, wave and mode."""
    samples = frequencies * max(fineness * (4 * modes + 40), 6 * modes) + 8
    roots = 2 * frequencies * modes + 8
    return np.zeros((ROWS, samples)), np.zeros((_OMEGA + 1, roots)), np.zeros((3, roots), np.int64)


@kernel
def find_modes(
    model: Floats,
    omega: Floats,
    fineness: int,
    work: tuple[Floats, Floats, Integers],
    found: Floats,
) -> None:
    """Write into `found`, (frequency, Rayleigh and Love, mode, PROPERTIES), the modes that exist.

    With `fineness` 1, two modes within about 1% of each other can both be missed.
    """
    points, brackets, owners = work
    ends = _sample(model, omega, found.shape[2], fineness, points)
    evaluate(model, points, _whole(ends[-1]))
    count = _bracket(points, ends, found.shape[2], brackets, owners)
    for refinements_left in range(1 + min(fineness, 4), -1, -1):
        for n in span(0, count):
            points[OMEGA, n], points[SLOWNESS, n] = brackets[_OMEGA, n], _guess(brackets, n)
        if refinements_left:
            evaluate(model, points, _whole(count))
            _narrow(points, owners, count, brackets)
    shifted, nudged = unsigned(count), unsigned(2 * count)
    for n in span(0, count):
        points[OMEGA, shifted + n] = points[OMEGA, nudged + n] = points[OMEGA, n]
        points[SLOWNESS, shifted + n] = points[SLOWNESS, n] * (1 + _SHIFT)
        points[SLOWNESS, nudged + n], points[NUDGE, nudged + n] = points[SLOWNESS, n], _NUDGE
    evaluate(model, points, _whole(3 * count))
    _describe(points, brackets, owners, count, found)
    for n in span(0, count):
        points[NUDGE, nudged + n] = 0.0


@kernel
def _whole(count: int) -> int:
    """Whole vectors, since a loop's remainder would cost as much as many of them."""
    return -(-count // 8) * 8


@kernel
def _sample(model: Floats, omega: Floats, modes: int, fineness: int, points: Floats) -> Integers:
    """Lay out each frequency's samples by rising velocity. Returns where each one's end."""
    layers = model.shape[1]
    corners = np.zeros(layers + 1)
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
    for node in span(1, delay.size):
        corner = (node - 1) // _NODES
        share = _eased(node / _NODES - corner)
        speed = corners[corner] + (corners[corner + 1] - corners[corner]) * share
        for layer in span(0, layers - 1):
            vertical = max(1 / model[VS, layer] ** 2 - 1 / speed**2, 0.0)
            delay[node] += model[THICKNESS, layer] * math.sqrt(vertical)
        length[node] = length[node - 1] + 2 * (speed - before) / (speed + before) / _LOG_STEP
        length[node] += _SLOW_STEPS / _NODES * (node <= _NODES)
        before = speed

    ends, at = np.zeros(omega.size, np.int64), 0
    room, places = (
        (points.shape[1] - 8) // omega.size,
        np.empty(points.shape[1] + LANES, np.float32),
    )
    for f in range(omega.size):
        most_delay = min((modes + 0.5) * math.pi, _MOST_PHASE) / omega[f]
        count = _place(length, delay, omega[f], most_delay, fineness, room, places[at:])
        for i in span(at, at + count):
            points[OMEGA, i], points[SLOWNESS, i] = omega[f], corners[0]
        ends[f] = at = at + count
    for corner in range(layers):
        rise = corners[corner + 1] - corners[corner]
        for i in span(0, at):
            points[SLOWNESS, i] += rise * _eased(min(max(places[i] / _NODES - corner, 0.0), 1.0))
    for i in span(0, at):
        points[SLOWNESS, i] = 1 / points[SLOWNESS, i]
    return ends


@kernel
def _eased(share: float) -> float:
    """Slowly near each layer's velocity, where the phase has a square-root kink."""
    return share * share * (3 - 2 * share)


@kernel
def _place(
    length: Floats,
    delay: Floats,
    omega: float,
    most_delay: float,
    fineness: int,
    room: int,
    places: Floats,
) -> int:
    """Even steps of length and phase, to the first past `most_delay`, as fractional node numbers.

    Returns how many there are.
    """
    rate, last = omega / _PHASE_STEP, delay.size - 1
    reach = total = length[last] + rate * delay[last]
    steps = math.ceil(total * fineness)
    if delay[last] > most_delay:
        while delay[last - 1] > most_delay:
            last -= 1
        spare = (delay[last] - most_delay) / (delay[last] - delay[last - 1])
        reach = length[last] - spare * (length[last] - length[last - 1]) + rate * most_delay
    # No fewer than two, even of a model that holds a NaN.
    count = max(min(int(reach / total * steps) + 2, steps + 1, room), 2)
    for first in range(0, count, LANES):
        wanted, place, here = (load(_LANE_NUMBERS, (0,)) + first) * (total / steps), zeros(), 0.0
        for node in span(1, delay.size):
            ahead = length[node] + rate * delay[node]
            place += smaller(larger((wanted - here) * (1 / (ahead - here + 1e-12)), 0.0), 1.0)
            here = ahead
        store(places, (first,), place)
    return count


@kernel
def _bracket(points: Floats, ends: Integers, modes: int, brackets: Floats, owners: Integers) -> int:
    """Changes of sign, and dips whose parabola crosses zero, which are two close roots."""
    count, first, likely = 0, 0, np.zeros(ends[-1], np.int64)
    one, two = unsigned(1), unsigned(2)
    for f in range(ends.size):
        for wave in range(2):
            # Few samples are either, and a loop without branches is quick to list those.
            row, mode, listed = unsigned(RAYLEIGH + wave), 0, unsigned(0)
            for at in span(first, ends[f] - 1):
                here, after, third = points[row, at], points[row, at + one], points[row, at + two]
                is_dip = abs(after) < min(abs(here), abs(third))
                likely[listed] = at
                listed += unsigned(is_dip | ((here > 0) != (after > 0)))
            for n in range(listed):
                i = likely[n]
                j = i + 2 if i + 2 < ends[f] else max(i - 1, first)
                a, b, c = points[SLOWNESS, i], points[SLOWNESS, i + 1], points[SLOWNESS, j]
                here, after, third = points[row, i], points[row, i + 1], points[row, j]
                roots = 1
                if (here > 0) == (after > 0):
                    slope = (after - here) / (b - a)
                    bend = ((third - after) / (c - b) - slope) / (c - a)
                    vertex = (a + b) / 2 - slope / (2 * bend)
                    least = here + (vertex - a) * (slope + bend * (vertex - b))
                    roots = 2 if j > i and after * third > 0 and least * here < 0 else 0
                    b, after, c, third = vertex, least, b, after
                for _ in range(min(roots, modes - mode)):
                    brackets[_LOW, count], brackets[_LOW + 1, count] = a, here
                    brackets[_HIGH, count], brackets[_HIGH + 1, count] = b, after
                    brackets[_OTHER, count], brackets[_OTHER + 1, count] = c, third
                    brackets[_OMEGA, count] = points[OMEGA, i]
                    owners[0, count], owners[1, count], owners[2, count] = f, wave, mode
                    # A dip's second root lies beyond its vertex.
                    count, mode, a, here = count + 1, mode + 1, points[SLOWNESS, j], points[row, j]
        first = ends[f]
    return count


@kernel
def _guess(brackets: Floats, n: int) -> float:
    """Where the parabola through the three points is zero between the first two (Muller 1956)."""
    a, at_a = brackets[_LOW, n], brackets[_LOW + 1, n]
    width, rise = brackets[_HIGH, n] - a, brackets[_HIGH + 1, n] - at_a
    t = (brackets[_OTHER, n] - a) / width
    bend = (brackets[_OTHER + 1, n] - at_a - rise * t) / (t * (t - 1))
    slope = rise - bend
    root = -2 * at_a / (slope + math.copysign(math.sqrt(slope * slope - 4 * bend * at_a), rise))
    # Once an end has converged, the third point is the same one and the parabola is noise.
    if not ((root >= 0) & (root <= 1) & (abs(t * (t - 1)) > _SHIFT)):
        root = -at_a / rise
    return a + width * min(root, 1.0) if root >= 0 else a


@kernel
def _narrow(points: Floats, owners: Integers, count: int, brackets: Floats) -> None:
    """Each point replaces the end of its bracket that has its sign."""
    for n in span(0, count):
        value = points[unsigned(RAYLEIGH + owners[1, n]), n]
        end = unsigned(_HIGH * ((value > 0) != (brackets[_LOW + 1, n] > 0)))
        at_end = end + unsigned(1)
        brackets[_OTHER, n], brackets[_OTHER + 1, n] = brackets[end, n], brackets[at_end, n]
        brackets[end, n], brackets[at_end, n] = points[SLOWNESS, n], value


@kernel
def _describe(
    points: Floats, brackets: Floats, owners: Integers, count: int, found: Floats
) -> None:
    """From `count` evaluations at the roots, as many at larger wavenumbers, and as many nudged."""
    for n in span(0, count):
        wave, shifted = owners[1, n], n + unsigned(count)
        row, mode = unsigned(RAYLEIGH + wave), found[owners[0, n], wave, owners[2, n]]
        value, slowness = points[row, n], points[SLOWNESS, n]
        per_change = 1 / (points[row, shifted] - value + 1e-300)
        # Newton's last step, in units of the shift. One that leaves the bracket is not taken.
        steps = -value * per_change
        if not abs(steps) * _SHIFT * slowness < abs(brackets[_HIGH, n] - brackets[_LOW, n]):
            steps = 0.0
        own = _moved(points, VERTICAL + wave, n, shifted, steps)
        per_slope, nudged = _SHIFT * abs(per_change), points[row, shifted + unsigned(count)]
        mode[WAVENUMBER] = points[OMEGA, n] * slowness * (1 + steps * _SHIFT)
        mode[ATTENUATION] = mode[WAVENUMBER] * abs(nudged - value) / _NUDGE * per_slope / 2
        mode[RESIDUE] = abs(own) * per_slope * slowness**2
        if wave == 0:
            radial = _moved(points, RADIAL, n, shifted, steps)
            mode[RADIAL_RESIDUE] = abs(radial) * per_slope * slowness**2
            mode[ELLIPTICITY] = _moved(points, MIXED, n, shifted, steps) / own


@kernel
def _moved(points: Floats, row: int, plain: int, shifted: int, steps: float) -> float:
    return float(points[row, plain] + steps * (points[row, shifted] - points[row, plain]))
