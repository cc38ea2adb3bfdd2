"""How the surface of damped, layered ground yields to a load of one wavenumber.

Each layer has a dynamic stiffness matrix, and the layers are condensed onto the surface from the
half-space up. A layer's motion is split into the parts that are even and odd about its middle,
which leaves only hyperbolic tangents, so no thickness or wavenumber overflows.

Time enters as exp(+iωt), as in NumPy's spectra, and z points down.
"""

import numpy as np

from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.numerics.jit import kernel
from groundhum.processing.results.layered_model import LayeredModel

#: Qp over Qs. It is 9/4 in a Poisson solid that loses energy in shear alone.
QP_OVER_QS = 2.0


def compliance(
    model: LayeredModel, quality: Floats, frequency_hz: float, wavenumber: Floats
) -> Complexes:
    """(wavenumber, 4): the surface's displacement over its load, in m/Pa, as zz, xz, xx and yy.

    Under a load (X sin kx, Z cos kx) the surface moves by (xx X + xz Z) sin kx along x, and by
    (xz X + zz Z) cos kx along z. yy is the same for SH motion. The poles of the first three are
    the Rayleigh modes, and those of yy the Love modes. `wavenumber` is in rad/m.

    `quality` (layer,) is Qs. It makes a velocity v (1 + i / 2Q), the same at every frequency.
    """
    values = np.empty((len(wavenumber), 4), dtype=np.complex128)
    omega, (vp, vs) = 2 * np.pi * frequency_hz, _damped(model, quality)
    rigidity = model.density_kg_m3 * vs**2
    _condense(model.thickness_m, rigidity, (omega / vp) ** 2, (omega / vs) ** 2, wavenumber, values)
    return values


def static_limit(model: LayeredModel, quality: Floats) -> Complexes:
    """(4,): what wavenumber times `compliance` tends to, as the load feels only the top layer."""
    vp, vs = (velocity[0] for velocity in _damped(model, quality))
    ratio = (vs / vp) ** 2
    direct = 0.5 / (1 - ratio)
    return np.array([direct, -ratio * direct, direct, 1]) / (model.density_kg_m3[0] * vs**2)


def _damped(model: LayeredModel, quality: Floats) -> tuple[Complexes, Complexes]:
    loss: Complexes = 0.5j / quality.astype(np.complex128)
    vp, vs = (np.asarray(v, dtype=np.complex128) for v in (model.vp_m_s, model.vs_m_s))
    return vp * (1 + loss / QP_OVER_QS), vs * (1 + loss)


@kernel
def _face(
    rigidity: complex, shear_squared: complex, k: float, a: complex, b: complex
) -> tuple[complex, complex, complex]:
    """The stiffness xx, xz, zz of a face below which the P and S potentials fall at these rates."""
    scale = rigidity * _inverse(k * k - a * b)
    coupling = k * (2 * k * k - shear_squared - 2 * a * b)
    return scale * shear_squared * a, scale * coupling, scale * shear_squared * b


@kernel
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@kernel
def _root(z: complex) -> complex:
    """The principal root where the imaginary part is positive, as damping makes it."""
    larger = np.sqrt(0.5 * (np.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    smaller = 0.5 * z.imag / larger
    return complex(larger, smaller) if z.real > 0 else complex(smaller, larger)


@kernel
def _even_and_odd(rate: complex, thickness: float) -> tuple[complex, complex]:
    """`rate` times tanh and coth of half the layer."""
    across = np.exp(-rate * thickness)
    tanh = (1 - across) * _inverse(1 + across)
    return rate * tanh, rate * _inverse(tanh)


@kernel
def _condense(
    thickness: Floats,
    rigidity: Complexes,
    p_squared: Complexes,
    s_squared: Complexes,
    wavenumber: Floats,
    values: Complexes,
) -> None:
    """With A and C half the sum and half the difference of a layer's even and odd stiffness, the
    stiffness K below it becomes A − C (A + K̄)⁻¹ C above it. K̄ is K with xz reversed."""
    last = len(thickness) - 1
    for n, k in enumerate(wavenumber):
        p, s = _root(k * k - p_squared[last]), _root(k * k - s_squared[last])
        xx, xz, zz = _face(rigidity[last], s_squared[last], k, p, s)
        yy = rigidity[last] * s
        for layer in range(last - 1, -1, -1):
            half = rigidity[layer] / 2
            p_tanh, p_coth = _even_and_odd(_root(k * k - p_squared[layer]), thickness[layer])
            s_tanh, s_coth = _even_and_odd(_root(k * k - s_squared[layer]), thickness[layer])
            even = _face(half, s_squared[layer], k, p_tanh, s_coth)
            odd = _face(half, s_squared[layer], k, p_coth, s_tanh)
            axx, axz, azz = even[0] + odd[0], even[1] + odd[1], even[2] + odd[2]
            cxx, cxz, czz = even[0] - odd[0], even[1] - odd[1], even[2] - odd[2]
            xx, xz, zz = axx + xx, axz - xz, azz + zz
            scale = _inverse(xx * zz - xz * xz)
            first = (zz * cxx - xz * cxz) * scale, (xx * cxz - xz * cxx) * scale
            second = (zz * cxz - xz * czz) * scale, (xx * czz - xz * cxz) * scale
            xx = axx - cxx * first[0] - cxz * first[1]
            xz = axz - cxx * second[0] - cxz * second[1]
            zz = azz - cxz * second[0] - czz * second[1]
            ayy, cyy = half * (s_tanh + s_coth), half * (s_tanh - s_coth)
            yy = ayy - cyy * cyy * _inverse(ayy + yy)
        scale = _inverse(xx * zz - xz * xz)
        values[n, 0], values[n, 1], values[n, 2] = xx * scale, -xz * scale, zz * scale
        values[n, 3] = _inverse(yy)
