from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import OpenBlock
from groundhum.processing.estimate import estimate_curves
from groundhum.processing.simulation.faults import Dropout
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.spectra.cross import coherency, cross_sums
from groundhum.processing.spectra.transform import transform
from groundhum.processing.spectra.window import Segment, Window
from support.sweep import recorded_blocks

STATIONS = layout("random", 6, 50)
SETTINGS = Settings.model_validate({"analysis": {"min_frequency_hz": 2, "max_frequency_hz": 14}})
PLAN = make_plan(SETTINGS, STATIONS)
SCENARIO = Scenario(STATIONS, SITES["soft"], rate_hz=40)
FIRST = SCENARIO.start_ns // PLAN.block_ns


def windows(scenario=SCENARIO):
    simulator = Simulator(scenario)
    return [simulator.window(start, PLAN.window_s) for start in PLAN.window_starts(FIRST)]


def test_coherency_equals_a_plain_sum_over_each_pairs_own_windows():
    faults = (Dropout(1, start_s=40, end_s=120), Dropout(4, "NE", start_s=100, end_s=200))
    spectra = [transform(PLAN, w) for w in windows(replace(SCENARIO, faults=faults))]
    result = coherency(cross_sums(PLAN, spectra))
    for f in (0, 17, 39):
        centre, bins = PLAN.frequency_hz[f] * PLAN.window_s, np.arange(PLAN.bin_count)
        weight = np.minimum(bins + 0.5, 1.04 * centre) - np.maximum(bins - 0.5, 0.96 * centre)
        x = np.array([s.balanced for s in spectra]) * np.sqrt(np.maximum(weight, 0))
        usable = np.array([s.usable[f] for s in spectra])
        expected = np.zeros((18, 18), dtype=complex)
        for c, i, d, j in np.ndindex(3, 6, 3, 6):
            both = x[usable[:, i, min(c, 1)] & usable[:, j, min(d, 1)]]
            powers = [
                (abs(both[:, s, slice(1, 3) if e else slice(1)]) ** 2).sum(axis=(0, 2)).mean()
                for e, s in ((c, i), (d, j))
            ]
            product = np.vdot(both[:, j, d], both[:, i, c])
            expected[6 * c + i, 6 * d + j] = product / np.sqrt(np.prod(powers))
        np.testing.assert_allclose(result.matrix[f], expected, atol=1e-4)
    assert result.windows[39, 0, 2] == 20
    assert result.windows[39, 0, 1] == 13


def test_snapshots_predict_the_scatter_of_noise():
    spectra = [transform(PLAN, w) for w in windows(replace(SCENARIO, noise=1.0))]
    result = coherency(cross_sums(PLAN, spectra))
    first, second = np.triu_indices(6, 1)
    squares = abs(result.matrix[:, first, second]) ** 2
    count = result.snapshots[:, None] * result.windows[:, first, second]
    assert (squares * count).mean() == pytest.approx(1, abs=0.15)


def test_running_sums_end_at_the_closed_block():
    block = OpenBlock(PLAN, FIRST)
    for window in windows():
        block.add(window)
        running = block.sums()
    closed = block.close(optional=False)
    assert (running.start_ns, running.end_ns, running.windows) == (
        closed.start_ns,
        closed.end_ns,
        20,
    )
    np.testing.assert_allclose(running.cross.packed, closed.cross.packed, atol=1e-3)
    np.testing.assert_array_equal(running.quality.windows, closed.quality.windows)


def test_an_empty_block_counts_gaps_and_adds_nothing_else():
    block = OpenBlock(PLAN, FIRST + 9)
    block.add(Window((FIRST + 9) * PLAN.block_ns, (None,) * 18))
    (full,) = recorded_blocks(PLAN, Simulator(SCENARIO), 5)
    total = full + block.close()
    assert (total.end_ns, total.windows) == (full.end_ns, 20)
    assert (total.quality.windows[:, 1] == 1).all()


class Rearranged:
    """The stations in reverse order and with other gains, and the whole site turned by 90°."""

    def __init__(self, simulator):
        self.simulator, self.scenario = simulator, simulator.scenario
        self.stations = stations_at(np.array([(s.y_m, -s.x_m) for s in reversed(STATIONS)]))

    def window(self, start_ns, length_s):
        rows = self.simulator.samples(start_ns, round(40 * length_s)).reshape(6, 3, -1)[::-1]
        rows = rows[:, (0, 2, 1)] * [[1], [-1], [1]] * np.linspace(0.7, 1.4, 6)[:, None, None]
        return Window(start_ns, tuple(Segment(r, 40.0, start_ns) for r in rows.reshape(18, -1)))


def test_curves_do_not_depend_on_order_rotation_or_gain():
    simulator = Simulator(SCENARIO)
    other = Rearranged(simulator)
    plain, changed = (
        estimate_curves(plan, recorded_blocks(plan, source, 15))[0]
        for plan, source in ((PLAN, simulator), (make_plan(SETTINGS, other.stations), other))
    )
    for name, tolerance in (("rayleigh", 0.01), ("love", 0.01), ("love_fraction", 0.03)):
        a, b = getattr(plain, name), getattr(changed, name)
        both = a.valid & b.valid
        assert both.sum() >= max(a.valid.sum() - 2, 15)
        np.testing.assert_allclose(b.value[both], a.value[both], rtol=tolerance)


def test_the_fingerprint_follows_what_enters_the_sums():
    def fingerprint(stations=STATIONS, **tables):
        return make_plan(Settings.model_validate(tables), stations).fingerprint

    moved = (replace(STATIONS[0], x_m=STATIONS[0].x_m + 0.1), *STATIONS[1:])
    different = [
        fingerprint(),
        fingerprint(moved),
        fingerprint(STATIONS[1:]),
        fingerprint(analysis={"bandwidth": 0.1}),
        fingerprint(corrections={STATIONS[0].id: {"gain": 2}}),
    ]
    assert len(set(different)) == len(different)
    assert fingerprint(analysis={"precision": 0.01}, array={"name": "quarry"}) == different[0]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"corrections": {"XX.NONE": {}}}, "no such station"),
        ({"analysis": {"window_s": 2, "min_frequency_hz": 0.5}}, "under two periods"),
        ({"mspac": {"rings_m": [[400, 500]]}}, "no two stations"),
    ],
)
def test_settings_that_do_not_fit_the_array_are_refused(tables, words):
    with pytest.raises(GroundhumError, match=words):
        make_plan(Settings.model_validate(tables), STATIONS)
