import errno
import os

import pytest

from groundhum.config.errors import GroundhumError
from groundhum.config.stations import Station
from groundhum.daemon.store import record_files
from groundhum.daemon.store.record_files import RecordFiles

STATION = Station("XX.A", 1.0, 2.0)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "deep" / "folder" / "1.rec"
    RecordFiles().write(path, STATION)
    return path


def test_every_flipped_bit_and_every_cut_is_noticed(path):
    sound = path.read_bytes()
    assert RecordFiles().read(path, Station) == STATION
    for at in range(len(sound)):
        flipped = sound[:at] + bytes([sound[at] ^ 1 << at % 8]) + sound[at + 1 :]
        for damaged in (flipped, sound[:at]):
            path.write_bytes(damaged)
            assert RecordFiles().read(path, Station) is None


def test_only_a_writer_sets_damage_aside_and_it_keeps_few(path, tmp_path):
    writer = RecordFiles(tmp_path / "damaged")
    path.write_bytes(b"")
    RecordFiles().read(path, Station)
    assert path.exists()
    for number in range(30):
        path.with_stem(str(number)).write_bytes(b"")
        writer.read(path.with_stem(str(number)), Station)
    assert list(path.parent.iterdir()) == []
    assert writer.damaged == 30
    assert len(list((tmp_path / "damaged").iterdir())) == 20


def test_a_newer_format_is_refused_and_left_alone(path, tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(record_files, "FORMAT_VERSION", record_files.FORMAT_VERSION + 1)
        RecordFiles().write(path, STATION)
    with pytest.raises(GroundhumError, match="Upgrade groundhum"):
        RecordFiles(tmp_path / "damaged").read(path, Station)
    assert path.exists()


def test_a_full_disk_leaves_the_earlier_piece_and_no_litter(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*1\.rec"):
        RecordFiles().write(path, Station("XX.B", 0.0, 0.0))
    assert RecordFiles().read(path, Station) == STATION
    assert list(path.parent.iterdir()) == [path]
