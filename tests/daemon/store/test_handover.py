"""Stored sums follow changes of the set-ups, and none is lost."""

from dataclasses import replace

import pytest

from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.retention import Retention
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing.setups.periods import ALL_TIME, EVER
from groundhum.processing.setups.planned import plan_setups
from groundhum.processing.setups.timeline import Placement
from support.release import unpack_release
from support.stored import FIRST, PLAN, SETTINGS, STATIONS, block

CORRECTED = (replace(STATIONS[0], x_m=STATIONS[0].x_m + 0.8), *STATIONS[1:])


def time(blocks):
    return (FIRST + blocks) * PLAN.block_ns


@pytest.fixture
def store(tmp_path):
    """Four hours, of which the first two are final."""
    with StoreWriter(tmp_path, PLAN, retention=Retention(block_days=0)) as store:
        for number in range(48):
            store.put_block(FIRST + number, block(0))
        store.maintain()
        assert (store.is_final(FIRST + 23), store.is_final(FIRST + 24)) == (True, False)
        yield store


def arranged(store, kept_from, *placements):
    setups = plan_setups(SETTINGS, placements, store.setups(), time(kept_from))
    return store.arrange(setups, (), time(kept_from))


def blocks(writer):
    return sum(part.windows for part in writer.parts("all")) // block(0).windows


def test_a_correction_takes_over_what_cannot_be_computed_again(store):
    (writer,) = arranged(store, 40, Placement(CORRECTED, (ALL_TIME,)))
    assert blocks(writer) == 40
    assert writer.is_final(FIRST)
    assert all(part.rings is None and part.cross is not None for part in writer.parts("all"))
    (writer,) = arranged(store, 40, Placement(STATIONS, (ALL_TIME,)))
    assert blocks(writer) == 48


def test_a_period_left_out_is_hidden_where_old_and_removed_where_it_can_be_computed_again(store):
    spans = (-EVER, time(5)), (time(6), time(30)), (time(31), time(44)), (time(45), EVER)
    (writer,) = arranged(store, 40, Placement(STATIONS, spans))
    # A whole final hour, one old block, and a new one with the block whose windows reach into it.
    assert blocks(writer) == 48 - 12 - 1 - 2
    (writer,) = arranged(store, 40, Placement(STATIONS, (ALL_TIME,)))
    assert blocks(writer) == 48 - 2


def test_a_move_that_is_declared_late_divides_the_old_sums(store):
    first, second = (
        Placement(STATIONS, ((-EVER, time(30)),)),
        Placement(CORRECTED, ((time(30), EVER),)),
    )
    assert list(map(blocks, arranged(store, 48, first, second))) == [30, 18]


def test_a_store_of_the_first_release_is_one_setup_for_all_time(tmp_path):
    folder = unpack_release(tmp_path) / "site-data"
    deployment = StoredDeployment(folder)
    before = deployment.results("all")
    assert (before.setups, before.placed) == ((), True)
    with StoreWriter(folder, deployment.plan, keep_setups=True) as store:
        (setup,) = store.setups()
        assert setup.spans == (ALL_TIME,)
        (writer,) = store.arrange([setup], (), -EVER)
        assert sum(part.windows for part in writer.parts("all")) == before.windows
