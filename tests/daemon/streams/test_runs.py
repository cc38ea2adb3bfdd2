from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundhum.daemon.streams.runs import Run, add, by_minute, cut, joined
from groundhum.daemon.streams.spans import exclude, include
from support.packets import SECOND, at


def ramp(start_s, count, rate=100.0, first=0):
    return Run(at(start_s), rate, np.arange(first, first + count, dtype=np.int32))


@pytest.mark.parametrize(
    ("offset_s", "first", "stamp_s"),
    [(-1e-6, 100, 1 - 1e-6), (0.003, 100, 1.003), (0.007, 99, 0.997)],
)
def test_a_window_starts_at_the_nearest_sample_with_its_own_stamp(offset_s, first, stamp_s):
    segment = cut([ramp(offset_s, 500)], at(1), 2)
    assert segment.start_ns == at(stamp_s)
    np.testing.assert_array_equal(segment.samples, np.arange(first, first + 200))


def test_jitter_around_half_a_sample_is_neither_gap_nor_overlap():
    jitter = [1e-6, -1e-6, 1e-6, 1e-6, -1e-6]
    runs = []
    for second, error in enumerate(jitter):
        assert add(runs, ramp(second + 0.005 + error, 100, first=100 * second))
    for start in (1, 2):
        assert (np.diff(cut(runs, at(start), 2).samples) == 1).all()


def test_a_drifting_clock_keeps_the_stamp_of_each_record():
    runs = joined(ramp(n * 1.00002, 100, first=100 * n) for n in range(60))
    assert cut(runs, at(50), 5).start_ns == at(50.001)


def test_a_measured_rate_that_wanders_does_not_break_a_window():
    runs = [ramp(0, 100, 100.0002), ramp(1, 100, 99.9997, first=100)]
    np.testing.assert_array_equal(cut(runs, at(0), 2).samples, np.arange(200))


@pytest.mark.parametrize(
    "runs",
    [
        [ramp(0, 100), ramp(1.01, 200)],
        [ramp(0.01, 300)],
        [ramp(0, 199)],
        [ramp(0, 100), ramp(1, 100, rate=50)],
        [ramp(0, 300), ramp(1, 10, first=7)],
        [ramp(-1, 110, first=7), ramp(0, 300)],
        [],
    ],
    ids=["gap", "late start", "early end", "new rate", "dispute", "dispute at start", "empty"],
)
def test_no_window_is_cut_across(runs):
    assert cut(runs, at(0), 2) is None


def test_only_the_unknown_parts_of_an_overlap_are_added():
    runs = [ramp(1, 100, first=100)]
    parts = add(runs, ramp(0, 300))
    assert [(part.start_ns, len(part.samples)) for part in parts] == [(at(0), 100), (at(2), 100)]
    assert add(runs, ramp(0.5, 200, first=50)) == []
    assert len(joined(runs)) == 1


def test_a_stopped_clock_cannot_fill_a_minute_without_bound():
    runs = []
    for number in range(200):
        add(runs, ramp(0, 1000, first=number))
    assert len(runs) < 25


@given(st.floats(0, 120), st.integers(1, 30_000), st.sampled_from([1, 100, 800 / 7, 3000]))
def test_cutting_by_minute_keeps_every_sample_in_its_own_minute(start_s, count, rate):
    run = ramp(start_s, count, rate)
    parts = list(by_minute(run))
    np.testing.assert_array_equal(np.concatenate([p.samples for _, p in parts]), run.samples)
    for minute, part in parts:
        assert part.start_ns == run.stamp(int(part.samples[0]))
        for stamp in (part.start_ns, part.stamp(len(part.samples) - 1)):
            assert minute * 60 * SECOND - 1000 <= stamp < (minute + 1) * 60 * SECOND


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 40), st.integers(1, 10))))
def test_spans_agree_with_a_set_of_points(steps):
    spans, points = [], set()
    for adding, start, length in steps:
        (include if adding else exclude)(spans, start, start + length)
        (points.update if adding else points.difference_update)(range(start, start + length))
    assert [point for span in spans for point in range(*span)] == sorted(points)
    assert all(a[1] < b[0] for a, b in pairwise(spans))
