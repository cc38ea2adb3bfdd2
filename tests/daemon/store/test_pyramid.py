import os
import random

import pytest

from groundhum.daemon.store.pyramid import Pyramid
from groundhum.daemon.store.record_files import RecordFiles
from support.stored import FIRST, PLAN, mark_of, token

DAY = 288


class CountingPieces(RecordFiles):
    reads = 0
    before_read = None

    def read(self, path, kind):
        self.reads += 1
        if self.before_read:
            action, self.before_read = self.before_read, None
            action()
        return super().read(path, kind)


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture
def files(tmp_path):
    return CountingPieces(tmp_path / "damaged")


@pytest.fixture
def pyramid(files, tmp_path):
    return Pyramid(files, tmp_path / "sums", PLAN.block_ns)


def merge(pyramid):
    for node in pyramid.unmerged():
        pyramid.merge(node)


def fill(pyramid, indices):
    for index in indices:
        pyramid.put(index, token(index))
    merge(pyramid)


def test_any_range_counts_each_block_once_however_often_it_was_replaced(pyramid):
    generator, marks = random.Random(1), {}
    for _ in range(8):
        for index in generator.sample(range(FIRST - DAY, FIRST + DAY), 70):
            marks[index] = generator.randrange(10**9)
            pyramid.put(index, token(index, marks[index]))
        for _ in range(2):
            blocks = range(*sorted(generator.sample(range(FIRST - DAY - 9, FIRST + DAY + 9), 2)))
            parts = pyramid.parts(blocks)
            assert mark_of(parts) == sum(mark for index, mark in marks.items() if index in blocks)
            assert len(parts) <= 12
            merge(pyramid)


@pytest.mark.parametrize("count", [2, 12, 30, DAY])
def test_parts_are_many_alike_and_in_order(pyramid, count):
    fill(pyramid, range(FIRST, FIRST + count))
    parts = pyramid.parts(range(FIRST, FIRST + count))
    sizes = [part.windows for part in parts]
    assert len(parts) >= min(count, 6)
    assert max(sizes) <= 1.5 * min(sizes)
    assert [part.start_ns for part in parts] == sorted(part.start_ns for part in parts)


@pytest.mark.parametrize("days", [4, 400])
def test_the_whole_record_takes_few_reads_however_long_it_is(pyramid, files, days):
    indices = range(FIRST, FIRST + days * DAY, days * DAY // 96)
    fill(pyramid, indices)
    files.reads = 0
    assert mark_of(pyramid.parts(pyramid.extent(pyramid.listing()))) == len(indices)
    assert files.reads <= 36  # Under 6 nodes of one level, each of up to 6 of the next.


def test_large_sums_come_in_fewer_parts(pyramid, monkeypatch):
    fill(pyramid, range(FIRST, FIRST + 12))
    monkeypatch.setattr("groundhum.daemon.store.pyramid._HELD_BYTES", 100)
    assert [part.windows for part in pyramid.parts(range(FIRST, FIRST + 12))] == [3] * 4


def test_a_final_hour_stands_in_for_its_blocks(pyramid):
    fill(pyramid, range(FIRST, FIRST + 30))
    pyramid.finalise(1, FIRST + 13)
    assert pyramid.listing().indices(0) == list(range(FIRST + 12, FIRST + 30))
    assert [pyramid.is_final(FIRST + n) for n in (-1, 0, 11, 12)] == [False, True, True, False]
    assert pyramid.extent(pyramid.listing()) == range(FIRST, FIRST + 30)
    assert mark_of(pyramid.parts(range(FIRST, FIRST + 30))) == 30
    assert mark_of(pyramid.parts(range(FIRST + 2, FIRST + 4))) == 12
    assert mark_of(pyramid.parts(range(FIRST + 11, FIRST + 23))) == 11


def test_a_damaged_total_is_made_again_and_never_becomes_the_only_copy(pyramid, files, tmp_path):
    fill(pyramid, range(FIRST, FIRST + 96))
    for hour in (0, 1):
        (tmp_path / "sums" / "1" / f"{FIRST // 12 + hour}.rec").write_bytes(b"rot")
    pyramid.finalise(1, FIRST + 12)
    assert mark_of(pyramid.parts(range(FIRST, FIRST + 96))) == 96
    assert files.damaged == 2
    assert pyramid.unmerged() == [(1, FIRST // 12), (1, FIRST // 12 + 1)]


def test_a_reader_misses_nothing_while_the_writer_deletes_what_it_listed(pyramid, tmp_path):
    fill(pyramid, range(FIRST, FIRST + 30))
    reading = CountingPieces()
    reading.before_read = lambda: pyramid.finalise(1, FIRST + 24)
    reader = Pyramid(reading, tmp_path / "sums", PLAN.block_ns)
    assert mark_of(reader.parts(range(FIRST, FIRST + 30))) == 30
