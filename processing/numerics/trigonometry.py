"""Sine, cosine and arctangent for kernels. Those of the C library keep a loop from vectorising."""

import math

import numpy as np

from groundhum.processing.numerics.jit import kernel

_TURNS_PER_RAD = np.float32(0.5 / math.pi)
# Taylor's series of sin(πt) / t and cos(πt) in t², highest power first, for |t| up to a half.
_SERIES = [(-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(13, -1, -1)]
_SINE, _COSINE = np.array(_SERIES[::2], np.float32), np.array(_SERIES[1::2], np.float32)


@kernel
def cos_sin(angle: np.float32) -> tuple[np.float32, np.float32]:
    """In single precision, to 1e-6 plus the rounding of the angle itself."""
    turns = angle * _TURNS_PER_RAD
    turns -= np.rint(turns)
    square, sine, cosine = turns * turns, _SINE[0], _COSINE[0]
    for power in range(1, 7):
        sine, cosine = sine * square + _SINE[power], cosine * square + _COSINE[power]
    # Those are of half the angle.
    sine *= turns
    return cosine * cosine - sine * sine, (sine + sine) * cosine


@kernel
def angle_of(x: float, y: float) -> float:
    """Of the point (x, y) with y > 0, to 1e-9 of itself."""
    tangent = y / (abs(x) + math.sqrt(x * x + y * y))
    tangent /= 1 + math.sqrt(1 + tangent * tangent)
    # That is of a quarter of the angle to the axis.
    square, series = tangent * tangent, 1 / 21
    for odd in range(19, 0, -2):
        series = 1 / odd - square * series
    return 4 * tangent * series if x >= 0 else math.pi - 4 * tangent * series
