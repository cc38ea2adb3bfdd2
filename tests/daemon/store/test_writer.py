import errno
import os
import shutil
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.daemon.store import history, writer
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.retention import Retention
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing.array.plan import make_plan
from support.stored import FIRST, PLAN, SETTINGS, STATIONS, mark_of, results, token

DAY = 288


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    """Rows hold their blocks' marks in place of estimates, and nothing waits for the disk."""

    def row(plan, blocks, parts, vs30_m_s, ground, same):
        empty = history.history_row(plan, blocks, [], vs30_m_s)
        return replace(empty, windows=np.array([mark_of(parts)]))

    monkeypatch.setattr(writer, "history_row", row)
    monkeypatch.setattr(os, "fsync", lambda _: None)


def fill(store, indices):
    for index in indices:
        assert store.put_block(index, token(index))
    store.update_history()
    store.maintain()


def test_a_second_writer_is_refused_until_the_first_closes(tmp_path):
    with StoreWriter(tmp_path, PLAN), pytest.raises(GroundhumError, match="in use"):
        StoreWriter(tmp_path, PLAN)
    StoreWriter(tmp_path, PLAN).close()


def test_horizons_end_with_the_newest_block_or_the_one_asked_for(tmp_path):
    with StoreWriter(tmp_path, PLAN) as store:
        assert store.parts("all") == []
        fill(store, range(FIRST, FIRST + 300))
        sizes = [mark_of(store.parts(horizon)) for horizon in ("10min", "hour", "day", "all")]
        assert sizes == [2, 12, 288, 300]
        assert mark_of(store.parts("hour", FIRST + 4)) == 5
        assert mark_of(store.parts("hour", FIRST + 305)) == 6


def test_late_data_replaces_its_block_in_sums_history_and_availability(tmp_path):
    with StoreWriter(tmp_path, PLAN) as store:
        fill(store, range(FIRST, FIRST + 27))
        reader = StoredDeployment(tmp_path)
        assert reader.history().windows.tolist() == [12, 12]
        before = reader.revision()
        store.put_block(FIRST + 3, token(FIRST + 3, 101))
        assert reader.revision() != before
        assert store.update_history() == 2
        assert mark_of(store.parts("all")) == 127
        assert reader.history().windows.tolist() == [112, 12]
        assert reader.history("10min").windows.tolist() == [2, 102] + [2] * 11
        assert reader.availability().windows[:5, 0, 0].tolist() == [1, 1, 1, 101, 1]
        assert store.update_history(final=True) == 2
        assert reader.history().windows.tolist() == [112, 12, 3]


def test_a_row_whose_block_changed_while_it_was_estimated_is_not_kept(tmp_path, monkeypatch):
    with StoreWriter(tmp_path, PLAN) as store:
        store.put_block(FIRST + 1, token(FIRST + 1))
        row = writer.history_row
        with monkeypatch.context() as slow:
            slow.setattr(
                writer, "history_row", lambda *a: store.put_block(FIRST, token(FIRST)) and row(*a)
            )
            store.update_history()
        store.update_history()
    assert StoredDeployment(tmp_path).history("10min").windows.tolist() == [2]


def test_a_failure_at_any_write_leaves_the_old_block_or_the_new_and_can_be_retried(
    tmp_path, monkeypatch
):
    with StoreWriter(tmp_path / "sound", PLAN, retention=Retention(block_days=1)) as store:
        fill(store, range(FIRST, FIRST + 50))

    def work(store):
        store.put_block(FIRST + 40, token(FIRST + 40, 101))
        store.update_history()
        store.maintain()

    for failing in count():
        folder = shutil.copytree(tmp_path / "sound", tmp_path / str(failing))
        calls = count()

        def fsync(_, calls=calls, failing=failing):
            if next(calls) >= failing:
                raise OSError(errno.ENOSPC, "No space left on device")

        hasty = Retention(block_days=0)
        with StoreWriter(folder, PLAN, retention=hasty) as store, monkeypatch.context() as full:
            full.setattr(os, "fsync", fsync)
            with suppress(OSError):
                work(store)
                break
        with StoreWriter(folder, PLAN) as store:
            store.update_history()
            total = mark_of(store.parts("all"))
            assert total == 49 + mark_of([store.block(FIRST + 40)])
            assert StoredDeployment(folder).history().windows.sum() == total - 2
            work(store)
            assert mark_of(store.parts("all")) == 150
    assert failing > 12


def test_damage_anywhere_is_counted_and_what_can_be_is_made_again(tmp_path):
    with StoreWriter(tmp_path, PLAN) as store:
        fill(store, range(FIRST, FIRST + 25))
    records = tmp_path / "results.zarr" / "records"
    for pattern in ("manifest.rec", "plans/*/history-hour/*", f"plans/*/sums/0/{FIRST + 24}.rec"):
        (path,) = records.glob(pattern)
        path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(GroundhumError, match="damaged"):
        StoredDeployment(tmp_path)
    with StoreWriter(tmp_path, PLAN) as store:
        store.update_history()
        assert mark_of(store.parts("all")) == 24
        assert FIRST + 24 not in store.block_indices()
        assert store.damaged == 3
    assert StoredDeployment(tmp_path).history().windows.tolist() == [12, 12]


def test_another_plan_starts_new_sums_and_leaves_the_history_readable(tmp_path):
    with StoreWriter(tmp_path, PLAN) as store:
        fill(store, range(FIRST, FIRST + 12))
    reader = StoredDeployment(tmp_path)
    analysis = SETTINGS.analysis.model_copy(update={"frequency_count": 5})
    other = make_plan(SETTINGS.model_copy(update={"analysis": analysis}), STATIONS[1:])
    with StoreWriter(tmp_path, other) as store:
        assert store.parts("all") == []
    assert reader.plan.station_ids == other.station_ids
    assert reader.history().rayleigh.value.shape == (0, 5)
    assert [h.rayleigh.value.shape for h in reader.earlier_history()] == [(1, 12)]
    with StoreWriter(tmp_path, PLAN) as store:
        assert mark_of(store.parts("all")) == 12


def test_retention_merges_old_sums_without_losing_any_and_spares_the_first_days(tmp_path):
    indices = [FIRST + day * DAY + 11 for day in range(21)]
    retention = Retention(block_days=0.125, history_days=5)
    with StoreWriter(tmp_path, PLAN, retention=retention) as store:
        for first in range(0, 21, 3):
            fill(store, indices[first : first + 3])
        assert store.block_indices() == indices[-4:]
        assert not store.put_block(indices[0], token(indices[0], 7))
        assert mark_of(store.parts("all")) == 21
        assert store.update_history() == 0
    reader = StoredDeployment(tmp_path)
    days = (reader.history().start_ns // PLAN.block_ns - FIRST) // DAY
    assert days.tolist() == [*range(8), *range(15, 21)]
    assert len(reader.history("10min").start_ns) == 3
    assert len(reader.availability().start_ns) == 6


def test_blocks_from_years_ahead_evict_nothing_and_can_be_forgotten(tmp_path):
    ahead = FIRST + 7000 * DAY
    with StoreWriter(tmp_path, PLAN) as store:
        fill(store, [*range(FIRST, FIRST + 15), ahead, ahead + 1])
        store.publish("hour", replace(results(), end_ns=(ahead + 2) * PLAN.block_ns))
        store.forget_after(FIRST + 14)
        assert store.block_indices() == list(range(FIRST, FIRST + 15))
        assert mark_of(store.parts("all")) == 15
    reader = StoredDeployment(tmp_path)
    assert reader.history().windows.tolist() == [12]
    assert reader.history("10min").windows.tolist() == [2] * 7
    assert len(reader.availability().start_ns) == 15
    assert not list(tmp_path.rglob("hour.rec"))


def test_over_its_size_the_store_merges_sooner(tmp_path):
    def heavy(index):
        sums = token(index)
        return replace(sums, quality=replace(sums.quality, excess=np.ones(20_000)))

    with StoreWriter(tmp_path, PLAN, retention=Retention(max_bytes=8e6)) as store:
        for index in range(FIRST, FIRST + 150):
            store.put_block(index, heavy(index))
        assert store.size_bytes() > 2e7
        store.maintain()
        assert 4e6 < store.size_bytes() <= 8e6
        assert mark_of(store.parts("all")) == 150
        assert mark_of(store.parts("hour")) == 12


def test_a_batch_run_keeps_only_its_own_blocks_and_spares_a_daemons(tmp_path):
    with StoreWriter(tmp_path / "batch", PLAN, source="these files") as store:
        fill(store, [FIRST])
    for source, kept in (("these files", [FIRST]), ("other files", [])):
        with StoreWriter(tmp_path / "batch", PLAN, source=source) as store:
            assert store.block_indices() == kept

    with StoreWriter(tmp_path / "live", PLAN) as store:
        fill(store, [FIRST])
    with pytest.raises(GroundhumError, match="a daemon's results"):
        StoreWriter(tmp_path / "live", PLAN, source="these files")
    with StoreWriter(tmp_path / "live", PLAN) as store:
        assert store.block_indices() == [FIRST]


def test_a_backlog_stays_replaceable_behind_newer_blocks(tmp_path):
    with StoreWriter(tmp_path, PLAN, retention=Retention(block_days=0)) as store:
        for index in (FIRST + 8 * DAY, FIRST + 9 * DAY, *range(FIRST, FIRST + 15)):
            store.put_block(index, token(index))
        store.maintain(unfinished_from=FIRST + 15)
        assert [store.is_final(FIRST + number) for number in (11, 12)] == [True, False]
