"""Residues and attenuation beside the poles of the damped compliance."""

import numpy as np
import pytest

from groundhum.processing.forward import roots
from groundhum.processing.forward.compliance import compliance
from groundhum.processing.forward.waves import waves_of_each
from groundhum.processing.simulation.sites import SITES

QUALITY = 400.0


def rows(model):
    return np.array([*model.columns, np.full(len(model.vs_m_s), 1 / QUALITY)])


@pytest.mark.parametrize("site", ["soft", "reversal", "m21"])
@pytest.mark.parametrize("hz", [5.0, 11.0])
def test_each_mode_is_a_pole_of_the_compliance(site, hz):
    model = SITES[site]
    found = waves_of_each(rows(model)[None], np.array([2 * np.pi * hz]), 3, 4, False)[0, 0]
    quality = np.full(len(model.vs_m_s), QUALITY)
    checked = 0
    for wave, column in ((0, 0), (1, 3)):
        for mode in found[wave]:
            k, alpha, residue = mode[[roots.WAVENUMBER, roots.ATTENUATION, roots.RESIDUE]]
            if residue < 0.05 * found[wave, :, roots.RESIDUE].max():
                continue
            # Beside a simple pole, 1 / G is the straight line (k − k₀ − iα) / R.
            below, above = (
                1 / compliance(model, quality, hz, k + np.array([-1, 1]) * alpha / 5)[:, column]
            )
            slope = (above - below) / (0.4 * alpha)
            assert abs(1 / slope) == pytest.approx(residue, rel=0.05)
            offset = (above + below) / 2 / slope
            assert abs(offset.real) < 0.1 * alpha
            # The model here damps P waves as much as S waves, and the compliance half as much.
            assert 0.7 * alpha < abs(offset.imag) < 1.02 * alpha
            checked += 1
    assert checked >= 2


def test_a_stack_gives_what_each_model_gives_alone():
    stack = np.array([rows(SITES[name]) for name in ("soft", "reversal", "reversal", "soft")])
    omega = 2 * np.pi * np.geomspace(2, 30, 9)
    together = waves_of_each(stack, omega, 6, 1, True)
    for model, found in zip(stack, together, strict=True):
        np.testing.assert_array_equal(waves_of_each(model[None], omega, 6, 1, True)[0], found)


@pytest.mark.parametrize("row", range(4))
def test_a_model_with_a_nan_leaves_the_next_one_as_it_is(row):
    sound, omega = rows(SITES["soft"]), 2 * np.pi * np.geomspace(2, 30, 9)
    broken = sound.copy()
    broken[row] = np.nan
    found = waves_of_each(np.array([broken, sound]), omega, 6, 1, True)
    np.testing.assert_array_equal(found[1], waves_of_each(sound[None], omega, 6, 1, True)[0])
