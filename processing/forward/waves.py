"""The waves of many models at once. Python enters the forward model here, so it compiles once."""

import numpy as np

from groundhum.processing.forward.leaks import find_leaks
from groundhum.processing.forward.roots import PROPERTIES, find_modes, workspace
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.jit import kernel

#: Where the pieces of the leaking waves are, after the Rayleigh and the Love modes.
LEAKS = 2


@kernel
def waves_of_each(models: Floats, omega: Floats, modes: int, fineness: int, leaks: bool) -> Floats:
    """(model, frequency, wave, mode, PROPERTIES) of `models`, (model, 5, layer).

    The waves are Rayleigh, Love and, with `leaks`, LEAKS. An absent mode is all zero.
    """
    found = np.zeros((len(models), omega.size, LEAKS + leaks, modes, PROPERTIES))
    work = workspace(omega.size, modes, fineness)
    for m in range(len(models)):
        # Finite differences in the sources leave the ground as it is.
        is_new = m == 0
        for row in range(models.shape[1]):
            for layer in range(models.shape[2]):
                is_new |= models[m, row, layer] != models[m - 1, row, layer]
        if is_new:
            find_modes(models[m], omega, fineness, work, found[m])
            if leaks:
                find_leaks(models[m], omega, work[0], found[m, :, LEAKS])
        else:
            own, before = found[m].flat, found[m - 1].flat
            for i in range(found[m].size):
                own[i] = before[i]
    return found
