"""Roots of disba's period equations, and the ellipticity there, for many models at once.

disba's own search walks in one fixed step, which is either slow or strides over two close modes.
Here the step shrinks wherever modes crowd. A model is (4, layer): thickness, Vp, Vs and density,
in km, km/s and g/cm³.
"""

import numpy as np
from disba._cps._surf96 import dltar1, dltar4
from disba._cps._swegn96 import svup

from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.jit import kernel

# Neighbouring modes differ by about π in vertical phase.
_PHASE_STEP = np.pi / 4
_NO_WATER = -1


@kernel
def _period_equation(model: Floats, omega: float, speed: float, love: bool, work: Floats) -> float:
    if love:
        return dltar1(omega / speed, omega, model[0], model[1], model[2], model[3], _NO_WATER)
    return dltar4(omega / speed, omega, model[0], model[1], model[2], model[3], _NO_WATER, work)


@kernel
def _vertical_phase(model: Floats, omega: float, speed: float) -> float:
    delay = 0.0
    for layer in range(model.shape[1] - 1):
        if model[2, layer] < speed:
            delay += model[0, layer] * np.sqrt(1 / model[2, layer] ** 2 - 1 / speed**2)
    return omega * delay


@kernel
def _root_near(
    model: Floats,
    omega: float,
    love: bool,
    start: float,
    floor: float,
    sign_below: float,
    step: float,
    work: Floats,
) -> float:
    """The root next to `start` under which the equation has `sign_below`, or NaN."""
    ceiling = model[2, -1] * (1 - 1e-10)
    far = min(max(start, floor), ceiling)
    at_far = _period_equation(model, omega, far, love, work)
    direction = 1.0 if at_far * sign_below > 0 else -1.0
    near, at_near = far, at_far
    while (at_near > 0) == (at_far > 0):
        if (far >= ceiling) if direction > 0 else (far <= floor):
            return np.nan
        near, at_near = far, at_far
        far = min(max(near * (1 + direction * step), floor), ceiling)
        phase = _vertical_phase(model, omega, near)
        while abs(_vertical_phase(model, omega, far) - phase) > _PHASE_STEP:
            far = 0.5 * (near + far)
        at_far = _period_equation(model, omega, far, love, work)

    # Regula falsi, Illinois variant. A finer step asks for a finer root.
    for _ in range(60):
        root = (near * at_far - far * at_near) / (at_far - at_near)
        if abs(far - near) < step**3 * 10 * root:
            break
        value = _period_equation(model, omega, root, love, work)
        if (value > 0) == (at_far > 0):
            at_near *= 0.5
        else:
            near, at_near = far, at_far
        far, at_far = root, value
    return root


@kernel
def mode_speeds(models: Floats, omega: Floats, love: bool, step: float, speeds: Floats) -> None:
    """Fill `speeds` (model, mode, frequency), following each mode down from the last frequency."""
    work = np.empty((5, 5))
    for m in range(len(models)):
        model = models[m]
        slowest = model[2, 0]
        for layer in range(model.shape[1]):
            slowest = min(slowest, model[2, layer])
        # No Love wave is slower than every layer, and no Rayleigh wave much slower.
        slowest *= 1.0 if love else 0.75
        sign_below = _period_equation(model, omega[-1], slowest, love, work)
        for mode in range(speeds.shape[1]):
            start = slowest
            for f in range(len(omega) - 1, -1, -1):
                floor = speeds[m, mode - 1, f] * (1 + 20 * step**3) if mode else slowest
                root = np.nan
                if floor < model[2, -1]:
                    root = _root_near(model, omega[f], love, start, floor, sign_below, step, work)
                speeds[m, mode, f] = root
                start = model[2, -1] if np.isnan(root) else root * (1 - step / 4)
            sign_below = -sign_below


@kernel
def surface_ratios(models: Floats, omega: Floats, speeds: Floats, ratios: Floats) -> None:
    """Fill `ratios` (model, frequency) with radial over vertical motion at Rayleigh `speeds`."""
    for m in range(len(models)):
        model = models[m]
        for f in range(len(omega)):
            ratios[m, f] = np.nan
            if speeds[m, f] > 0:
                wavenumber = omega[f] / speeds[m, f]
                minors = svup(omega[f], wavenumber, model[0], model[1], model[2], model[3])[0]
                ratios[m, f] = minors[0, 2] / minors[0, 1]
