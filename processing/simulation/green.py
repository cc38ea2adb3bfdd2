"""The motion of the surface around a point force on it, by integration over wavenumber.

Every mode, leaky and body waves and the near field are in the integral. Damping gives each pole a
width of about 1 / 2Q in ln k, so equal steps in ln k resolve them all, and on such steps SciPy's
fast Hankel transform gives every distance at once.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from groundhum.processing.forward.compliance import compliance, static_limit
from groundhum.processing.forward.modes import phase_velocity
from groundhum.processing.numerics.arrays import Complexes, Floats, Integers
from groundhum.processing.results.layered_model import LayeredModel

# Three steps to a pole's width: what they miss has been damped to exp(−3π). Longer steps than the
# second would not follow the waves' phase between distances.
_STEPS_PER_Q, _LONGEST_STEP = 6, 0.004
# The poles lie between these shares of the least and the greatest slowness of the body waves.
_POLES = (0.7, 1.35)
# Away from the poles the integrand is smooth, and is computed at steps of this share of the way.
_SMOOTH_STEP = 0.08
# The steps run on past every scale of the problem by this factor, at which the integrand is spent.
_BELOW, _ABOVE = 1e4, 30.0
_STENCIL = 6
_FREQUENCIES_AT_ONCE = 16
# A pole is read off three wavenumbers this far apart, on ground with so many times its Q.
_AROUND_POLE, _SHARPENING = 1 + 1e-3 * np.array([-1, 0.3, 1]), 100


def green_functions(
    model: LayeredModel, quality: Floats, frequency_hz: Floats, distance_m: Floats
) -> Iterator[Complexes]:
    """At each frequency in turn, (4, *distance_m.shape): zz, rz, rr and tt, in m/N.

    The first letter is the motion and the second the force: z is down, r points away from the
    force and t across. By reciprocity zr is −rz. With the surface's `compliance`,

        zz = 1/2π ∫ C_zz J₀(kr) k dk        rz = 1/2π ∫ C_xz J₁(kr) k dk
        rr, tt = 1/4π ∫ [(C_xx + C_yy) J₀(kr) ∓ (C_xx − C_yy) J₂(kr)] k dk

    The static part of each integrand never dies away. It is taken out, and integrated exactly.
    `quality` (layer,) is Qs. Frequencies and distances must be positive.
    """
    from scipy.fft import fht

    step = min(1 / (_STEPS_PER_Q * quality.max()), _LONGEST_STEP)
    # Wavenumbers are exp(step * (place + shift)), with one shift for each frequency.
    shifts = np.rint(np.log(2 * np.pi * frequency_hz) / step).astype(np.int64)
    places = _places(model, step, 2 * np.pi * frequency_hz, distance_m)
    nodes = _nodes(model, step, places)
    to_places = _interpolation(nodes, places)
    r = distance_m.ravel()
    steps_out = np.log(r) / step
    rows = np.arange(math.floor(steps_out.min()) - _STENCIL, math.ceil(steps_out.max()) + _STENCIL)
    to_distances = _interpolation(rows, steps_out)
    static, orders = _by_order(static_limit(model, quality)), np.array([0, 1, 0, 2])

    for first in range(0, len(shifts), _FREQUENCIES_AT_ONCE):
        batch = slice(first, first + _FREQUENCIES_AT_ONCE)
        # The static part fades out at wavenumbers under the top layer's own.
        fade_m = model.vs_m_s[0] / (2 * np.pi * frequency_hz[batch])
        integrands = np.empty((len(fade_m), 4, 2, len(places)))
        for out, hz, shift, depth_m in zip(
            integrands, frequency_hz[batch], shifts[batch], fade_m, strict=True
        ):
            k = np.exp(step * (nodes + shift))
            rest = k[:, None] * _by_order(compliance(model, quality, hz, k))
            rest += np.outer(np.expm1(-k * depth_m), static)
            out[:] = (to_places @ rest.view(np.float64)).T.reshape(out.shape)
        for part, order in enumerate(orders):
            integrands[:, part] = fht(integrands[:, part], step, order)
        for transformed, shift, depth_m in zip(integrands, shifts[batch], fade_m, strict=True):
            table = transformed[..., rows + places[-1] + shift]
            out_m = np.exp(step * rows)[:, None]
            slant_m = np.hypot(out_m, depth_m)
            exact = 1 - (out_m / (slant_m + depth_m)) ** orders * out_m / slant_m
            zz, rz, mean, split = (table[:, 0] + 1j * table[:, 1]) + (static * exact).T
            table = np.column_stack([zz, rz, mean - split, mean + split]) / (2 * np.pi * out_m)
            values = (to_distances @ table.view(np.float64)).view(np.complex128)
            yield values.T.reshape(4, *distance_m.shape)


def fundamental_green_functions(
    model: LayeredModel, quality: Floats, frequency_hz: Floats, distance_m: Floats
) -> Iterator[Complexes]:
    """The far field of the two fundamental modes alone, as a sum over modes gives it.

    It is laid out as `green_functions`. A pole at k with residue R adds −i k R H₀⁽²⁾(kr) / 2.
    Frequencies must rise.
    """
    waves = ("rayleigh", [0, 1, 2], [1, 1j, 1]), ("love", [3], [1])
    velocities = [phase_velocity(model, frequency_hz, wave) for wave, *_ in waves]
    for hz, *speeds in zip(frequency_hz, *velocities, strict=True):
        motion = np.zeros((4, *distance_m.shape), dtype=np.complex128)
        for (_, columns, phases), speed in zip(waves, speeds, strict=True):
            if np.isnan(speed):
                continue
            near = 2 * np.pi * hz / speed * _AROUND_POLE
            values = compliance(model, _SHARPENING * quality, hz, near)[:, columns]
            # Through three points passes one curve a + R / (k − pole).
            first, second = np.diff(values[:, ::2].sum(axis=1)) / np.diff(near)
            pole = (first * near[0] - second * near[2]) / (first - second)
            residues = (values[2] - values[0]) / (1 / (near[2] - pole) - 1 / (near[0] - pole))
            k = complex(pole.real, _SHARPENING * pole.imag)
            wave = np.exp(-1j * (k * distance_m + np.pi / 4)) / np.sqrt(2 * np.pi * distance_m)
            motion[columns] = np.multiply.outer(np.sqrt(k) * residues * phases, wave)
        yield motion


def _by_order(values: Complexes) -> Complexes:
    """From zz, xz, xx and yy to the factors of J₀, J₁, J₀ and J₂."""
    zz, xz, xx, yy = values.T
    return np.stack([zz, xz, (xx + yy) / 2, (xx - yy) / 2], axis=-1)


def _places(model: LayeredModel, step: float, omega: Floats, distance_m: Floats) -> Integers:
    """ln slowness in steps, over all that matters at any of the frequencies and distances."""
    from scipy.fft import next_fast_len

    finest_m = min(distance_m.min(), model.thickness_m[0] or math.inf)
    low = min(1 / model.vp_m_s.max(), 1 / (omega.max() * distance_m.max())) / _BELOW
    high = max(10 / model.vs_m_s.min(), 1 / (omega.min() * finest_m)) * _ABOVE
    count = next_fast_len(math.ceil(math.log(high / low) / step), real=True)
    return math.ceil(math.log(high) / step) - np.arange(count)[::-1]


def _nodes(model: LayeredModel, step: float, places: Integers) -> Integers:
    """The places at which the compliance is computed: all of them among the poles."""
    low, high = np.log([_POLES[0] / model.vp_m_s.max(), _POLES[1] / model.vs_m_s.min()]) / step
    nodes = [int(places[0])]
    while nodes[-1] < places[-1]:
        away = min(max(low - nodes[-1], nodes[-1] - high), 1 / step)
        nodes.append(nodes[-1] + max(int(_SMOOTH_STEP * away), 1))
    return np.array(nodes)


def _interpolation(nodes: Integers, at: Floats | Integers) -> Any:
    """The sparse matrix (at, node) of Lagrange's polynomials through the nearest nodes."""
    from scipy.sparse import csr_array

    first = np.clip(np.searchsorted(nodes, at) - _STENCIL // 2, 0, len(nodes) - _STENCIL)
    columns = first[:, None] + np.arange(_STENCIL)
    near, weights = nodes[columns].T, np.ones((_STENCIL, len(at)))
    for own, weight in enumerate(weights):
        for other in np.delete(near, own, axis=0):
            weight *= (at - other) / (near[own] - other)
    starts = _STENCIL * np.arange(len(at) + 1)
    return csr_array((weights.T.ravel(), columns.ravel(), starts), shape=(len(at), len(nodes)))
