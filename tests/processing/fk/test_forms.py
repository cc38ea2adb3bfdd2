import numpy as np
import pytest

from groundhum.processing.fk.forms import forms


@pytest.mark.parametrize("shape", [(1, 2), (600, 2), (3, 300, 2)])
@pytest.mark.parametrize("stations", [3, 13])
def test_forms_equal_their_definition(stations, shape):
    random = np.random.default_rng(stations)
    matrices = random.normal(size=(3, stations, stations, 2)) @ [1, 1j]
    matrices += matrices.conj().swapaxes(1, 2)
    positions, k = random.uniform(-50, 50, (stations, 2)), random.uniform(-1, 1, shape)
    vectors = np.exp(1j * np.broadcast_to(k, (3, *shape[-2:])) @ positions.T)
    expected = np.einsum("spi,sij,spj->sp", vectors.conj(), matrices, vectors).real
    np.testing.assert_allclose(forms(matrices, positions, k), expected, atol=1e-3)
