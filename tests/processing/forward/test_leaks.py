"""The leaking waves beside a plain integral of the damped compliance."""

import numpy as np
import pytest

from groundhum.processing.forward import roots
from groundhum.processing.forward.compliance import compliance
from groundhum.processing.forward.leaks import find_leaks
from groundhum.processing.results.layered_model import layered

THIN_SOIL = layered([(4, 450, 210, 1800), (10, 1500, 600, 2100), (0, 2500, 1300, 2300)])
QUALITY = np.array([30.0, 70, 100])


def pieces(hz, count):
    found = np.zeros((len(hz), count, roots.PROPERTIES))
    model = np.array([*THIN_SOIL.columns, 1 / QUALITY])
    find_leaks(model, 2 * np.pi * hz, roots.workspace(len(hz), count, 1)[0], found)
    return found


@pytest.mark.parametrize(("count", "tolerance"), [(6, 0.5), (60, 0.06)])
def test_the_pieces_hold_the_power_of_the_compliance(count, tolerance):
    hz = np.array([3.0, 7, 9, 10, 18])
    for frequency, own in zip(hz, pieces(hz, count), strict=True):
        k = 2 * np.pi * frequency / 1300 * np.linspace(np.sin(np.radians(20)), 1, 4000)
        plain = np.abs(compliance(THIN_SOIL, QUALITY, frequency, k)[:, [0, 2]]) ** 2
        residues = own[:, [roots.RESIDUE, roots.RADIAL_RESIDUE]]
        power = np.pi * residues**2 / own[:, [roots.ATTENUATION]]
        np.testing.assert_allclose(
            power.sum(axis=0), np.trapezoid(plain, k, axis=0), rtol=tolerance
        )
        mean = np.average(own[:, roots.WAVENUMBER], weights=power[:, 0])
        assert mean == pytest.approx(np.average(k, weights=plain[:, 0]), rel=tolerance / 2)
