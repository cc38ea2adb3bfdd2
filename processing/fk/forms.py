"""The form aᴴQa at many wavenumbers, with a as `array.response.steering` gives it."""

import numpy as np

from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.jit import kernel, unsigned
from groundhum.processing.numerics.trigonometry import cos_sin

# So many points' steering vectors stay in the fastest cache.
_POINTS = 256


def forms(matrices: Complexes, positions_m: Floats, k: Floats) -> Floats:
    """(stack, point) of Hermitian `matrices`. `k` is (stack, point, 2), or (point, 2) for all."""
    by_axis = np.ascontiguousarray(k.reshape(-1, *k.shape[-2:]).swapaxes(1, 2), dtype=np.float32)
    values = np.empty((len(matrices), k.shape[-2]), dtype=np.float32)
    positions_m = np.ascontiguousarray(positions_m, dtype=np.float32)
    _forms(np.ascontiguousarray(matrices, dtype=np.complex64), positions_m, by_axis, values)
    return values


@kernel
def _forms(matrices: Complexes, positions_m: Floats, k: Floats, values: Floats) -> None:
    stations = len(positions_m)
    cos, sin = np.empty((stations, _POINTS), np.float32), np.empty((stations, _POINTS), np.float32)
    real, imag = np.empty(_POINTS, np.float32), np.empty(_POINTS, np.float32)
    for first in range(0, values.shape[1], _POINTS):
        count, at = min(_POINTS, values.shape[1] - first), unsigned(first)
        for s in range(len(matrices)):
            for n in range(stations if s < len(k) else 0):
                east, north = positions_m[n, 0], positions_m[n, 1]
                for p in range(unsigned(count)):
                    cos[n, p], sin[n, p] = cos_sin(k[s, 0, at + p] * east + k[s, 1, at + p] * north)
            total, trace = values[s, first : first + count], np.float32(0)
            for i in range(stations):
                trace += matrices[s, i, i].real
            for p in range(count):
                total[p] = trace
            # What lies above the diagonal adds as much as what lies below.
            for i in range(1, stations):
                for p in range(count):
                    real[p] = imag[p] = 0
                for j in range(i):
                    both = matrices[s, i, j] + matrices[s, j, i].conjugate()
                    for p in range(count):
                        real[p] += both.real * cos[j, p] - both.imag * sin[j, p]
                        imag[p] += both.real * sin[j, p] + both.imag * cos[j, p]
                for p in range(count):
                    total[p] += cos[i, p] * real[p] + sin[i, p] * imag[p]
