"""What a branch's waves do to an array: steering vectors, coherencies and their derivatives.

Positions and offsets are (2, station) or (2, pair), east then north. `toward` and `motion` come
from `branches.directions`. Channels are all north, then all east. All is in single precision.
"""

import numpy as np

from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.jit import kernel, unsigned
from groundhum.processing.numerics.trigonometry import cos_sin

#: The terms of a coherency: its derivatives by ln wavenumber and by the squared width, and itself.
BY_WAVENUMBER, BY_WIDTH, VALUE = range(3)


@kernel
def steer(positions_m: Floats, toward: Floats, motions: Floats, wavenumbers: Floats) -> Complexes:
    """(channel, wavenumber and direction). `motions` has one `motion` for each wavenumber."""
    stations, count = positions_m.shape[1], toward.shape[1]
    waves = np.empty((motions.shape[1] * stations, wavenumbers.size * count), dtype=np.complex64)
    cos, sin = np.empty(stations * count, np.float32), np.empty(stations * count, np.float32)
    along = np.empty(stations * count, np.float32)
    for n in range(stations):
        for d in range(count):
            along[n * count + d] = (
                positions_m[0, n] * toward[0, d] + positions_m[1, n] * toward[1, d]
            )
    for w in range(wavenumbers.size):
        wavenumber = np.float32(wavenumbers[w])
        for i in range(along.size):
            cos[i], sin[i] = cos_sin(wavenumber * along[i])
        for c in range(motions.shape[1]):
            for n in range(stations):
                for d in range(count):
                    size, at = motions[w, c, d], unsigned(n * count + d)
                    waves[c * stations + n, unsigned(w * count + d)] = complex(
                        size * cos[at], size * sin[at]
                    )
    return waves


@kernel
def pair_terms(
    offsets_m: Floats,
    toward: Floats,
    motion: Floats,
    power: Floats,
    wavenumber: float,
    width: float,
) -> Floats:
    """(product, real and imaginary, term, pair), for ZZ, or else for NN, NE and EE.

    Waves at k(1 ± w) in equal parts give a pair exp(iφ) cos(wφ), with φ its phase at k. The
    derivative by wavenumber is that of waves with no width.
    """
    pairs, half = offsets_m.shape[1], toward.shape[1] // 2
    products = 2 * motion.shape[0] - 1
    terms = np.zeros((products, 2, 3 * pairs), dtype=np.float32)
    unit = np.empty((2, 3 * pairs), dtype=np.float32)
    half_width = np.float32(max(width, 1e-6) / 2)
    per_squared_width = np.float32(0.25 / half_width**2)
    second, third = unsigned(pairs), unsigned(2 * pairs)
    for d in range(half):
        east, north = np.float32(wavenumber * toward[0, d]), np.float32(wavenumber * toward[1, d])
        for p in range(second):
            phase = east * offsets_m[0, p] + north * offsets_m[1, p]
            cos, sin = cos_sin(phase)
            lost = np.float32(2) * cos_sin(half_width * phase)[1] ** 2
            unit[0, p], unit[1, p] = -phase * sin, phase * cos
            unit[0, second + p] = -lost * per_squared_width * cos
            unit[1, second + p] = -lost * per_squared_width * sin
            unit[0, third + p], unit[1, third + p] = cos - lost * cos, sin - lost * sin
        for product in range(products):
            size = motion[product // 2, d] * motion[(product + 1) // 2, d]
            # The opposite direction gives the conjugate.
            even = np.float32(size * (power[d] + power[d + half]))
            odd = np.float32(size * (power[d] - power[d + half]))
            for i in range(3 * pairs):
                terms[product, 0, i] += even * unit[0, i]
                terms[product, 1, i] += odd * unit[1, i]
    return terms.reshape(products, 2, 3, pairs)


@kernel
def matrix_terms(
    positions_m: Floats,
    toward: Floats,
    motion: Floats,
    power: Floats,
    wavenumber: float,
    width: float,
) -> Complexes:
    """(term, channel, channel): `pair_terms` of all pairs, each station with itself included."""
    stations, channels = positions_m.shape[1], motion.shape[0]
    # Padded to whole vectors, since a loop's remainder would cost more than the rest of it.
    offsets_m = np.zeros((2, -(-stations * (stations + 1) // 32) * 16), dtype=np.float32)
    pair = 0
    for i in range(stations):
        for j in range(i + 1):
            for axis in range(2):
                offsets_m[axis, pair] = positions_m[axis, i] - positions_m[axis, j]
            pair += 1
    terms = pair_terms(offsets_m, toward, motion, power, wavenumber, width)
    matrices = np.empty((3, channels * stations, channels * stations), dtype=np.complex64)
    for term in range(3):
        for a in range(channels):
            for b in range(channels):
                pair = 0
                for i in range(stations):
                    for j in range(i + 1):
                        real, imag = terms[a + b, 0, term, pair], terms[a + b, 1, term, pair]
                        matrices[term, a * stations + j, b * stations + i] = complex(real, -imag)
                        matrices[term, a * stations + i, b * stations + j] = complex(real, imag)
                        pair += 1
    return matrices


@kernel
def ring_matrices(
    positions_m: Floats,
    toward: Floats,
    motion: Floats,
    power: Floats,
    wavenumbers: Floats,
    width: float,
) -> Complexes:
    """(wavenumber, channel, channel): the coherency of waves from these directions at each k.

    Their wavenumbers spread by the share `width` (RMS), which leaves about exp(−(wφ)²/2) of a
    pair whose phase is φ.
    """
    stations, channels, half = positions_m.shape[1], motion.shape[0], toward.shape[1] // 2
    count, size = -(-wavenumbers.size // 16) * 16, channels * stations
    padded = np.zeros(count, dtype=np.float32)
    for n in range(wavenumbers.size):
        padded[n] = wavenumbers[n]
    matrices = np.empty((wavenumbers.size, size, size), dtype=np.complex64)
    cos, sin = np.empty(count, np.float32), np.empty(count, np.float32)
    sums = np.empty((2 * channels - 1, 2, count), dtype=np.float32)
    spread, one = np.float32(width * width / 8), np.float32(1)
    for i in range(stations):
        for j in range(i + 1):
            sums[:] = 0
            east, north = (
                positions_m[0, i] - positions_m[0, j],
                positions_m[1, i] - positions_m[1, j],
            )
            for d in range(half):
                along = east * toward[0, d] + north * toward[1, d]
                for n in range(count):
                    phase = padded[n] * along
                    quarter = spread * phase * phase
                    left = one / (one + quarter * (one + np.float32(0.5) * quarter))
                    left *= left
                    real, imag = cos_sin(phase)
                    cos[n], sin[n] = left * left * real, left * left * imag
                for product in range(len(sums)):
                    weight = motion[product // 2, d] * motion[(product + 1) // 2, d]
                    even = np.float32(weight * (power[d] + power[d + half]))
                    odd = np.float32(weight * (power[d] - power[d + half]))
                    for n in range(count):
                        sums[product, 0, n] += even * cos[n]
                        sums[product, 1, n] += odd * sin[n]
            for a in range(channels):
                for b in range(channels):
                    for n in range(wavenumbers.size):
                        real, imag = sums[a + b, 0, n], sums[a + b, 1, n]
                        matrices[n, a * stations + j, b * stations + i] = complex(real, -imag)
                        matrices[n, a * stations + i, b * stations + j] = complex(real, imag)
    return matrices
