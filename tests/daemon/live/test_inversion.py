from dataclasses import replace

import numpy as np

from groundhum.daemon.live.inversion import is_due
from groundhum.processing.results.curves import Reason
from groundhum.processing.results.findings import Finding
from support.small_array import SECOND, results


def later(seconds, factor=1.0, valid=True):
    old = results()
    curves = {
        name: replace(
            curve,
            value=curve.value * factor,
            reason=curve.reason if valid else np.full_like(curve.reason, Reason.ALIASED),
        )
        for name, curve in (("rayleigh", old.dispersion.rayleigh), ("love", old.dispersion.love))
    }
    return replace(
        old, end_ns=old.end_ns + seconds * SECOND, dispersion=replace(old.dispersion, **curves)
    )


def test_it_starts_with_the_first_measurement_and_follows_a_doubling_record_or_a_new_array():
    assert not is_due(replace(results(), dispersion=None), None, 0, 1800)
    assert is_due(later(0, valid=False), None, 0, 1800)
    assert is_due(replace(later(15), setups=(results(), results())), results(), 0, 1800)
    faulty = (Finding("XX.S02", "clock", 1, "s", "", left_out=True),)
    assert is_due(replace(later(15), findings=faulty), results(), 0, 1800)
    assert is_due(replace(later(600), windows=2 * results().windows), results(), 0, 1800)


def test_steady_curves_are_inverted_daily_and_changed_ones_at_the_interval():
    assert not is_due(later(80_000), results(), 0, 1800)
    assert is_due(later(86_400), results(), 0, 1800)
    assert not is_due(later(1700, factor=0.8), results(), 0, 1800)
    assert is_due(later(1800, factor=0.8), results(), 0, 1800)
    assert is_due(later(1800, valid=False), results(), 0, 1800)


def test_the_same_results_are_never_inverted_twice():
    assert not is_due(results(), results(), 10**6, 1800)
