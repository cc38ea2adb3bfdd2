import errno
import os
import random
import shutil
import time
from types import SimpleNamespace

import numpy as np
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.daemon.buffer import layout, page_writer
from groundhum.daemon.buffer.reader import BufferReader
from support.packets import at, holds, open_buffer, packet, recording, stations, write


def filled(folder, seconds=300, **settings):
    buffer = open_buffer(folder, **settings)
    write(buffer, recording(0, seconds, step_s=60))
    buffer.close()
    return buffer


def page(folder, number):
    return sorted(folder.glob("2017*"))[number]


def disk_use(folder):
    return sum(path.stat().st_blocks * 512 for path in folder.glob("2017*/*"))


def finish(buffer, unfinished=()):
    buffer.take_changes()
    buffer.checkpoint(unfinished)
    buffer.flush()


@pytest.fixture
def disk(monkeypatch):
    """Writes fail with ENOSPC, half done, while `disk.full()` is true."""

    def write_file(path, data, real=layout._write):
        if write_file.full():
            path.write_bytes(bytes(data)[:10])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(path, data)

    write_file.full = lambda: False
    monkeypatch.setattr(layout, "_write", write_file)
    return write_file


def test_zarr_reads_the_buffer(tmp_path):
    import zarr

    filled(tmp_path, 120)
    group = zarr.open_group(tmp_path, mode="r")
    assert group.attrs["format_version"] == 1
    _, array = sorted(group.arrays())[1]
    first = array.attrs["streams"][0]
    assert first == {"stream": ["XX.S0", "", "HHE"], "runs": [[at(60), 20.0, 1200, "<i4"]]}
    np.testing.assert_array_equal(array[:1200], packet(0, "HHE", 60, 60).samples)


def test_a_newer_format_is_refused_and_left_alone(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(layout, "FORMAT_VERSION", 2)
        filled(tmp_path, 120)
    before = sorted(tmp_path.rglob("*"))
    for opening in (open_buffer, lambda folder: BufferReader(folder, stations())):
        with pytest.raises(GroundhumError, match="buffer format 2"):
            opening(tmp_path)
    assert sorted(tmp_path.rglob("*")) == before


def test_data_older_than_the_age_go_and_are_not_taken_back(tmp_path):
    buffer = filled(tmp_path, 3600, max_age_hours=0.25)
    finish(buffer)
    assert buffer.spans() == [(at(2700), at(3600))]
    assert len(list(tmp_path.glob("2017*"))) == 15
    again = open_buffer(tmp_path, max_age_hours=0.25)
    assert again.evicted_ns == at(2700)
    assert write(again, recording(2600, 2700)) == 0
    assert not any(reach.gaps for reach in again.reaches())


def test_the_age_bound_holds_with_a_wall_clock_in_1970(tmp_path):
    buffer = filled(tmp_path, 3600, now=0, max_age_hours=0.25)
    finish(buffer)
    assert 15 <= len(list(tmp_path.glob("2017*"))) <= 17


def test_what_the_engine_has_not_finished_outlives_its_age(tmp_path):
    buffer = filled(tmp_path, 3600, max_age_hours=0.25)
    assert holds(buffer, 0, 3600)
    finish(buffer, [(at(630), at(3600))])
    assert buffer.spans() == [(at(600), at(3600))]


def test_a_full_buffer_waits_for_the_engine_then_keeps_its_size(tmp_path):
    buffer = filled(tmp_path, 3600, max_size_mb=1)
    assert not buffer.has_room()
    assert holds(buffer, 0, 3600)
    buffer.take_changes()
    buffer.checkpoint([(at(3300), at(3600))])
    assert buffer.has_room()
    assert 0.6e6 < disk_use(tmp_path) <= buffer.state().size_bytes <= 1e6
    assert holds(buffer, 3000, 3600)
    assert buffer.state().lost_minutes == 0


def test_a_hung_engine_does_not_stop_ingest_for_ever(tmp_path, monkeypatch):
    buffer = filled(tmp_path, 3600, max_size_mb=1)
    later = time.monotonic() + page_writer.PATIENCE_S + 1
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert buffer.has_room()
    buffer.flush()
    assert buffer.state().size_bytes <= 1e6
    assert buffer.state().lost_minutes > 0


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) * 3 // 4] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "flipped": flip,
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "empty": lambda path: os.truncate(path, 0),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "missing": os.unlink,
}


@pytest.mark.parametrize("file", ["0", "zarr.json"])
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_page_is_set_aside_counted_and_wanted_again(tmp_path, file, damage):
    filled(tmp_path)
    damage(page(tmp_path, 2) / file)
    assert not holds(BufferReader(tmp_path, stations()), 120, 180)
    buffer = open_buffer(tmp_path)
    while not buffer.state().damaged_files:
        buffer.flush()
    assert len(list((tmp_path / "damaged").iterdir())) == buffer.state().damaged_files == 1
    assert holds(buffer, 0, 120)
    assert holds(buffer, 180, 300)
    # The gap is remembered even where the daemon is killed before it can note it.
    again = open_buffer(tmp_path)
    assert {reach.gaps for reach in again.reaches()} == {((at(120), at(180)),)}
    write(again, recording(100, 200))
    assert holds(again, 0, 300)


def test_no_flipped_bit_gives_wrong_samples(tmp_path):
    filled(tmp_path, 60)
    chance = random.Random(1)
    for path in page(tmp_path, 0).iterdir():
        sound = path.read_bytes()
        for place in {*range(40), *range(-40, 0), *chance.sample(range(len(sound)), 150)}:
            data = bytearray(sound)
            data[place] ^= 1 << chance.randrange(8)
            path.write_bytes(data)
            with pytest.raises(layout.DamagedError):
                layout.read_page(path.parent)
        path.write_bytes(sound)


def test_a_damaged_page_that_is_still_in_memory_is_written_again(tmp_path):
    buffer = filled(tmp_path)
    flip(page(tmp_path, 4) / "0")
    for _ in range(12):
        buffer.flush()
    assert buffer.state().damaged_files == 1
    assert holds(open_buffer(tmp_path), 0, 300)


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_ledger_is_rebuilt_from_the_pages(tmp_path, damage):
    finish(filled(tmp_path))
    damage(tmp_path / "zarr.json")
    buffer = open_buffer(tmp_path)
    assert buffer.state().damaged_files == (damage is not os.unlink)
    assert buffer.ends() == (at(300),) * 9
    assert buffer.data_time_ns == at(300)
    assert buffer.take_changes() == [(at(0), at(300))]


def test_a_flush_cut_short_at_any_step_loses_nothing_durable(tmp_path, monkeypatch):
    buffer = filled(tmp_path / "live", 90)
    finish(buffer)
    write(buffer, recording(90, 150))
    copies = []

    def copy_then_sync(descriptor):
        copies.append(shutil.copytree(tmp_path / "live", tmp_path / str(len(copies))))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", copy_then_sync)
        buffer.flush()
    # Two files, their folder and its name for each page, then the ledger and its name.
    assert len(copies) == 2 * 4 + 2
    for copy in copies:
        again = open_buffer(copy)
        (end_ns,) = set(again.ends())
        assert end_ns >= at(90)
        assert holds(again, 0, (end_ns - at(0)) // 10**9)
        changes = again.take_changes()
        assert changes == [] if end_ns == at(90) else changes[0][0] == at(60)
        assert end_ns == at(90) or changes[0][1] >= end_ns
        assert again.state().damaged_files == 0
        assert not list(copy.glob("*.partial"))


def test_a_full_disk_is_ridden_out_in_memory(tmp_path, disk):
    buffer = filled(tmp_path)
    disk.full = lambda: True
    write(buffer, recording(300, 600))
    buffer.flush()
    assert "No space left" in buffer.state().write_error
    assert holds(buffer, 0, 600)
    assert open_buffer(tmp_path).ends() == (at(300),) * 9
    disk.full = lambda: False
    buffer.flush()
    assert buffer.state().write_error == ""
    assert holds(open_buffer(tmp_path), 0, 600)


def test_a_disk_that_stays_full_costs_bounded_memory_and_leaves_a_gap_to_fetch(tmp_path, disk):
    buffer = filled(tmp_path)
    disk.full = lambda: True
    write(buffer, recording(300, 6000, step_s=60))
    buffer.flush()
    assert buffer.state().lost_minutes == 35
    assert {reach.gaps for reach in buffer.reaches()} == {((at(300), at(2400)),)}
    assert holds(buffer, 0, 300)
    assert holds(buffer, 2400, 6000)


def test_on_a_disk_smaller_than_its_bound_the_buffer_shrinks_gently_and_rolls_on(
    tmp_path, monkeypatch
):
    buffer = filled(tmp_path, 70 * 60)
    finish(buffer)

    def with_room_for_65_pages(folder):
        return SimpleNamespace(free=10**9 * (len(list(folder.glob("2017*"))) < 65))

    monkeypatch.setattr(shutil, "disk_usage", with_room_for_65_pages)
    counts = []
    for minute in range(70, 78):
        write(buffer, recording(60 * minute, 60 * minute + 60))
        finish(buffer)
        finish(buffer)
        counts.append(len(list(tmp_path.glob("2017*"))))
    assert counts == [69, 68, 67, 66, 65, 65, 65, 65]
    assert holds(open_buffer(tmp_path), 13 * 60, 78 * 60)
