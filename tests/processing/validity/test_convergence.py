from types import SimpleNamespace

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.processing.array.plan import FREQUENCIES_PER_OCTAVE, make_plan
from groundhum.processing.results.curves import Curve, Reason
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.validity.convergence import convergence

PLAN = make_plan(Settings(), layout("circle", 7, 50))


def state_with_precise_points(first, last):
    hz = PLAN.frequency_hz
    reason = np.full(len(hz), Reason.ALIASED, dtype=np.uint8)
    reason[first : last + 1] = Reason.VALID
    curve, sampling = Curve(np.full(len(hz), 300.0), np.full(len(hz), 3.0), reason), 0 * hz
    curves = SimpleNamespace(frequency_hz=hz, rayleigh=curve, love=curve)
    fit = SimpleNamespace(dispersion=curves, sampling=(sampling, sampling))
    return convergence(fit, 0.03, 1815).state


@pytest.mark.parametrize(("short_by", "state"), [(0, "converged"), (1, "converging")])
def test_an_octave_is_enough_wherever_it_lies(short_by, state):
    steps = FREQUENCIES_PER_OCTAVE - short_by
    starts = range(len(PLAN.frequency_hz) - steps)
    assert {state_with_precise_points(first, first + steps) for first in starts} == {state}
