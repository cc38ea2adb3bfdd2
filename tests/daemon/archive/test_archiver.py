import errno
import os
import random
import shutil
import signal
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.clients.filesystem.sds import Client
from pymseed import MS3Record

from groundhum.config.settings import Settings
from groundhum.daemon.archive import day_file
from groundhum.daemon.archive.archiver import Archiver
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.seedlink.records import Decoder
from groundhum.daemon.streams.miniseed import pack
from groundhum.processing.spectra.header_flags import CLIPPING, CLOCK_LOCKED, HeaderFlags
from support.packets import CHANNELS, NOW, RATE, at, holds, packet, recording, stations, write

MIDNIGHT_S = 7200
VERTICAL = "2017/XX/S0/HHZ.D/XX.S0..HHZ.D.2017.160"


class Site:
    """Making another one on the same folder is a restart after a kill: nothing is closed."""

    def __init__(self, folder, max_size_mb=None, **buffer):
        self.root = folder / "sds"
        settings = Settings(archive={"path": self.root, "max_size_mb": max_size_mb}, buffer=buffer)
        self.buffer = Buffer(folder / "buffer", stations(2), settings, lambda: NOW)
        self.archiver = Archiver(settings.archive, self.buffer)

    def record(self, *spans, copy=True):
        for span in spans:
            write(self.buffer, recording(*span, range(2)))
        if copy:
            self.archiver.copy(everything=True)

    def analyse(self):
        self.buffer.take_changes()
        self.buffer.checkpoint([])
        self.buffer.flush()

    def assert_holds(self, start_s, end_s):
        """Exactly these samples, each once, in records that are in order."""
        count = 0
        for path in self.root.glob("*/XX/*/*/*"):
            records = [(r.starttime, r.samplecnt) for r in MS3Record.from_file(str(path))]
            assert records == sorted(records)
            count += sum(samples for _, samples in records)
        assert count == 6 * (end_s - start_s) * RATE
        times = (UTCDateTime(ns=at(time_s)) for time_s in (start_s, end_s))
        stream = Client(str(self.root)).get_waveforms("XX", "*", "", "HH?", *times)
        assert len(stream) == 2 * len(CHANNELS)
        for trace in stream:
            truth = packet(
                int(trace.stats.station[1]), trace.stats.channel, start_s, end_s - start_s
            )
            assert trace.stats.starttime.ns == truth.start_ns
            np.testing.assert_array_equal(trace.data, truth.samples)


def test_obspy_reads_each_sample_once_after_backfill_and_late_data_across_midnight(tmp_path):
    site = Site(tmp_path)
    for start_s, end_s in [(-50, 30), (130, 200), (10, 150), (-205, -45), (-205, 200)]:
        site.record((MIDNIGHT_S + start_s, MIDNIGHT_S + end_s))
    site.assert_holds(MIDNIGHT_S - 205, MIDNIGHT_S + 200)
    assert site.archiver.state().size_bytes == sum(
        p.stat().st_size for p in site.root.glob("2*/*/*/*/*")
    )
    assert site.archiver.state().waiting_minutes == 0


def test_a_minute_is_copied_when_it_is_complete_or_quiet(tmp_path):
    site = Site(tmp_path)
    site.record((0, 90), copy=False)
    site.archiver.copy()
    site.assert_holds(0, 60)
    site.archiver.copy()
    site.assert_holds(0, 90)


def test_a_slow_backlog_does_not_rewrite_a_file_at_every_look(tmp_path, monkeypatch):
    monkeypatch.setattr(day_file, "_REWRITE_BYTES_PER_S", 1)
    site = Site(tmp_path)
    site.record((120, 240))
    site.record((60, 120))
    site.record((0, 60), copy=False)
    site.archiver.copy()
    site.assert_holds(60, 240)
    assert site.archiver.state().waiting_minutes == 1
    site.archiver.start()
    site.archiver.stop()
    site.assert_holds(0, 240)


def test_a_restart_copies_what_was_left_and_cuts_a_torn_record(tmp_path):
    site = Site(tmp_path)
    site.record((0, 120))
    site.record((120, 170), copy=False)
    site.buffer.flush()
    site.record((170, 200))
    os.truncate(site.root / VERTICAL, (site.root / VERTICAL).stat().st_size - 700)

    site = Site(tmp_path)
    assert site.archiver.state().waiting_minutes == 1
    site.record((165, 240))
    site.assert_holds(0, 240)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_sync_leaves_each_sample_once(tmp_path):
    def until_killed(syncs):
        def fsync(_):
            nonlocal syncs
            if (syncs := syncs - 1) < 0:
                os.kill(os.getpid(), signal.SIGKILL)

        os.fsync = fsync
        site = Site(tmp_path)
        for span in [(0, 70), (150, 220), (65, 155)]:
            site.record(span)
            site.buffer.flush()

    for syncs in random.Random(0).choices(range(30), k=12):
        if not (child := os.fork()):
            try:
                until_killed(syncs)
            finally:
                os._exit(0)
        status = os.waitpid(child, 0)[1]
        assert os.WIFSIGNALED(status) or (tmp_path / "sds" / VERTICAL).exists()
    site = Site(tmp_path)
    site.record((0, 220))
    site.assert_holds(0, 220)


def test_flags_and_both_values_of_a_disputed_instant_are_kept(tmp_path):
    site = Site(tmp_path)
    site.record((0, 10))
    flagged = replace(packet(0, "HHZ", 10, 5), flags=HeaderFlags(CLIPPING | CLOCK_LOCKED, 80))
    stepped = replace(packet(0, "HHZ", 15, 5), start_ns=at(14))
    write(site.buffer, [flagged, stepped])
    site.buffer.flush()
    for _ in range(2):
        Site(tmp_path).archiver.copy(everything=True)
    data = (site.root / VERTICAL).read_bytes()
    found = [Decoder().decode(data[n : n + 512]) for n in range(0, len(data), 512)]
    assert sum(len(p.samples) for p in found) == 20 * RATE
    assert [(p.start_ns, p.flags) for p in found[-2:]] == [
        (at(10), flagged.flags),
        (at(14), (0, 0)),
    ]


@pytest.mark.parametrize("fault", ["full", "reserve", "file"])
def test_the_archive_catches_up_after_a_fault(tmp_path, monkeypatch, fault):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    site = Site(tmp_path)
    site.record((0, 60))
    site.buffer.flush()
    with monkeypatch.context() as patch:
        if fault == "full":
            patch.setattr(os, "fsync", full)
        elif fault == "reserve":
            patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=250e6))
        else:
            site.root.rename(tmp_path / "unmounted")
            site.root.touch()
        site.record((60, 180))
    assert site.archiver.state().error.startswith(str(site.root))
    assert holds(site.buffer, 0, 180)
    if fault == "file":
        site.root.unlink()
    else:
        site.assert_holds(0, 60)
    site.record()
    site.assert_holds(0, 180)
    assert not site.archiver.state().error


def test_the_buffer_waits_for_an_archive_that_works_and_not_for_one_that_fails(tmp_path):
    site = Site(tmp_path, max_age_hours=0.25)
    site.record((0, 1800), copy=False)
    site.analyse()
    site.record()
    site.assert_holds(0, 1800)

    shutil.rmtree(site.root)
    site.root.touch()
    site.record((1800, 3000))
    site.analyse()
    assert site.buffer.evicted_ns == at(2100)
    assert site.archiver.state().lost_minutes == 5
    assert site.buffer.has_room()


def test_the_size_limit_deletes_the_oldest_day_and_no_file_of_others(tmp_path):
    site = Site(tmp_path, max_size_mb=1)
    theirs = site.root / VERTICAL
    theirs.parent.mkdir(parents=True)
    theirs.write_bytes(before := b"".join(pack(packet(0, "HHZ", MIDNIGHT_S - 100, 50), 4096)))
    site.record((MIDNIGHT_S - 1200, MIDNIGHT_S + 60))
    assert theirs.read_bytes().startswith(before)
    assert sum(r.samplecnt for r in MS3Record.from_file(str(theirs))) == 1200 * RATE
    assert len(list(site.root.rglob("*.160"))) == 6

    site.record((MIDNIGHT_S + 60, MIDNIGHT_S + 2400))
    assert list(site.root.rglob("*.160")) == [theirs]
    assert site.archiver.state().size_bytes < 1e6
    theirs.unlink()
    site.assert_holds(MIDNIGHT_S, MIDNIGHT_S + 2400)
