"""Every way of storing a recording gives the windows of the clean one."""

import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import obspy
import pymseed
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_RATE_HZ
from groundhum.config.settings import Settings
from groundhum.daemon.files.archive import open_archive
from groundhum.daemon.files.miniseed import MiniSeedFile
from groundhum.processing.array.plan import make_plan
from support.file_forms import (
    a_microsecond_early,
    ascii_lists,
    both_sac_and_miniseed,
    file_per_channel,
    floats,
    gse2,
    gzipped,
    huge_records,
    miniseed3,
    one_file,
    overlapping_files,
    padded,
    sac,
    sds,
    shuffled_and_repeated,
    with_state_of_health,
    zipped,
)
from support.recordings import (
    SECONDS,
    START,
    assert_same_windows,
    noise_stream,
    station_table,
    windows,
    write_miniseed,
)
from support.reference import dataset

PLAN_SETTINGS = Settings.model_validate({"analysis": {"window_s": 30}})


@pytest.fixture
def stream():
    return noise_stream()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data [1]").mkdir()
    return tmp_path / "data [1]"


@pytest.fixture
def read(tmp_path, folder):
    def read_paths(*paths, channels=(), start=None, end=None):
        settings = Settings.model_validate({"array": {"channels": channels}})
        span = (None if s is None else (START + s).ns for s in (start, end))
        return open_archive(paths or [folder], settings, station_table(tmp_path), *span)

    return read_paths


def present(archive, row):
    return [window.channels[row] is not None for window in windows(archive)]


@pytest.mark.parametrize(
    "write",
    [
        one_file, file_per_channel, huge_records, floats, miniseed3, shuffled_and_repeated,
        overlapping_files, sds, padded, a_microsecond_early, sac, both_sac_and_miniseed,
        ascii_lists, gse2, gzipped, zipped, with_state_of_health,
    ],
)  # fmt: skip
def test_forms_read_like_the_clean_recording(stream, folder, read, write):
    write(stream, folder)
    archive = read()
    assert [station.id for station in archive.stations] == ["UT.A1", "UT.B2", "UT.C3"]
    assert_same_windows(archive, stream)
    assert (archive.warnings, archive.damaged) == ((), set())
    assert archive.end_ns == pytest.approx((START + SECONDS).ns, abs=2000)


def test_files_patterns_and_links(stream, tmp_path, read):
    file_per_channel(stream, tmp_path / "d")
    (tmp_path / "d" / "loop").symlink_to(tmp_path / "d")
    assert_same_windows(read(tmp_path / "d"), stream)
    (tmp_path / "d" / "loop").unlink()
    assert_same_windows(read(tmp_path / "d/**/*.HH?"), stream)
    assert_same_windows(read(*tmp_path.glob("d/*/*"), tmp_path / "d/A1"), stream)


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_stray_files_are_named_and_never_run(stream, folder, read):
    one_file(stream, folder)
    strays = {
        "notes.txt": b"Windy.\n",
        "photo.jpg": b"\xff\xd8\xff",
        "empty": b"",
        "random.bin": np.random.default_rng(0).bytes(300_000),
        "stream.pickle": pickle.dumps(["obspy.core.stream", Trap(folder / "ran")], 0),
    }
    for name, content in {**strays, ".DS_Store": b"\0"}.items():
        (folder / name).write_bytes(content)
    archive = read()
    assert_same_windows(archive, stream)
    assert archive.warnings == (
        f"skipped files that hold no waveforms: {', '.join(sorted(strays))}",
    )
    assert not (folder / "ran").exists()


def test_start_and_end_bound_the_windows_and_the_sds_days_opened(stream, folder, read):
    sds(stream, folder)
    (folder / "UT.A1..HHZ.D.2024.100").write_text("This would be reported if it were opened.")
    archive = read(start=15, end=80)
    assert present(archive, 0) == [False] + [True] * 3 + [False] * 7
    assert archive.warnings == ()
    with pytest.raises(GroundhumError, match="recordings run from 2024-02-29T23:59:00Z"):
        read(start=500, end=600)
    with pytest.raises(GroundhumError, match="later than --start"):
        read(start=50, end=20)


def test_a_gap_or_a_late_start_costs_only_its_own_windows(stream, folder, read):
    stream[3].trim(START + 20.5)
    first = stream.pop(0)
    stream.extend([first.slice(endtime=START + 99.99), first.slice(START + 100.01)])
    one_file(stream, folder)
    archive = read()
    assert present(archive, 0) == [True] * 5 + [False] * 2 + [True] * 4
    assert present(archive, 3) == [False] * 2 + [True] * 9
    assert all(present(archive, 1))


def test_each_record_keeps_its_own_stamp(stream, folder, read):
    late = stream[0].slice(START + 90)
    late.stats.starttime += 0.003
    stream[0].trim(endtime=START + 89.99)
    one_file(stream[:1] + obspy.Stream([late]) + stream[1:], folder)
    offsets = [window.channels[0].start_ns - window.start_ns for window in windows(read())]
    assert offsets == [0] * 6 + [3_000_000] * 5


def test_overlaps_that_disagree_are_not_used(stream, folder, read):
    one_file(stream, folder)
    other = stream[0].slice(START + 100, START + 101).copy()
    other.data += 1
    write_miniseed(other, folder / "other")
    archive = read()
    assert present(archive, 0) == [True] * 5 + [False] * 2 + [True] * 4
    assert "UT.A1 HHZ" in min(archive.damaged)


@pytest.mark.parametrize("write", [one_file, miniseed3])
@pytest.mark.parametrize("place", ["first header", "header", "samples", "end"])
def test_a_corrupt_record_costs_only_its_own_windows(stream, folder, read, write, place):
    write(stream, folder)
    (path,) = folder.iterdir()
    data = bytearray(path.read_bytes())
    lengths = [record.reclen for record in pymseed.MS3Record.from_buffer(bytes(data))]
    start = 0 if place == "first header" else sum(lengths[:40])
    if place == "end":
        del data[-20:]
    elif place == "samples":
        data[start + 203] ^= 0x10
    else:
        data[start : start + 30] = b"\xff" * 30
    path.write_bytes(data)
    archive = read()
    lost = 0
    for number, window in enumerate(windows(archive)):
        for segment, trace in zip(window.channels, stream, strict=True):
            lost += segment is None
            expected = trace.data[1500 * number :][:3000]
            assert segment is None or np.array_equal(segment.samples, expected)
    assert 1 <= lost <= 3
    assert str(path) in min([*archive.warnings, *archive.damaged])


@pytest.mark.parametrize("factor", [30_000, -30_000])
def test_a_corrupt_sample_rate_costs_only_its_own_windows(stream, folder, read, factor):
    path = write_miniseed(stream, folder / "all")
    data = bytearray(path.read_bytes())
    data[40 * 512 + 32 : 40 * 512 + 34] = factor.to_bytes(2, signed=True)
    path.write_bytes(data)
    archive = read()
    assert (archive.max_rate_hz, archive.end_ns) == (100, (START + SECONDS).ns)
    assert 1 <= present(archive, 0).count(False) <= 3


def test_a_truncated_sac_file_is_reported(stream, folder, read):
    sac(stream, folder)
    (folder / "0.sac").write_bytes((folder / "0.sac").read_bytes()[:5000])
    assert "0.sac" in read().warnings[0]


def test_blocks_skip_empty_stretches_and_false_stamps(stream, folder, read):
    later, stray = stream.copy(), stream[0].slice(endtime=START + 2).copy()
    for trace in later:
        trace.stats.starttime += 400 * 86400
    stray.stats.starttime = obspy.UTCDateTime(0)
    one_file(stream + later + stray, folder)
    archive = read()
    plan = make_plan(PLAN_SETTINGS, archive.stations)
    first = START.ns // plan.block_ns
    assert archive.blocks(plan) == [first + days * 288 + n for days in (0, 400) for n in (0, 1)]
    assert archive.start_ns == START.ns
    assert "1970" in archive.warnings[0]


@pytest.mark.parametrize("write", [one_file, sac])
def test_mixed_sample_rates(folder, read, write):
    mixed = noise_stream(128)[:3] + noise_stream(40)[3:6] + noise_stream(1000)[6:]
    write(mixed, folder)
    assert_same_windows(read(), mixed)
    assert read().max_rate_hz == 1000


def test_a_change_of_rate_costs_the_windows_across_it(stream, folder, read):
    faster = noise_stream(200)[0].slice(START + 100)
    stream[0].trim(endtime=START + 99.99)
    one_file(stream + faster, folder)
    rates = [window.channels[0] and window.channels[0].rate_hz for window in windows(read())]
    assert rates == [100] * 5 + [None] * 2 + [200] * 4


def test_a_rate_past_the_limit(folder, read):
    one_file(noise_stream(2 * MAX_RATE_HZ, 1), folder)
    with pytest.raises(GroundhumError, match="8000 Hz is above the limit"):
        read()


def test_nothing_to_read(folder, read):
    with pytest.raises(GroundhumError, match="absent: no such file"):
        read(folder.parent / "absent")
    with pytest.raises(GroundhumError, match="no file matches"):
        read(folder.parent / "*.mseed")
    with pytest.raises(GroundhumError, match="no waveforms in"):
        read()


def test_a_worker_gets_the_same_windows_without_the_samples(stream, folder, read):
    one_file(stream, folder)
    archive = read()
    windows(archive)
    assert len(pickle.dumps(archive)) < 10_000
    assert_same_windows(pickle.loads(pickle.dumps(archive)), stream)
    part = pickle.loads(pickle.dumps(archive.between(START.ns, (START + 30).ns)))
    assert np.array_equal(part.window(START.ns, 30).channels[8].samples, stream[8].data[:3000])


def test_the_fingerprint_follows_the_files_and_the_span(stream, folder, read):
    one_file(stream, folder)
    before = read().fingerprint
    assert before == read().fingerprint != read(start=30).fingerprint
    one_file(stream[::-1] + stream[:1], folder)
    assert read().fingerprint != before


@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_memory_does_not_grow_with_one_long_file(tmp_path, kind):
    def peak_bytes(seconds):
        path = tmp_path / str(seconds)
        noise_stream(100, seconds)[0].write(str(path), kind)
        tracemalloc.start()
        archive = open_archive([path])
        assert all(
            archive.window(START.ns + s * 10**9, 30).channels[0] for s in range(0, seconds, 30)
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak_bytes(30)
    assert peak_bytes(18_000) < 1.2 * peak_bytes(1800)


def test_each_part_is_decoded_once(stream, folder, read, monkeypatch):
    one_file(stream, folder)
    archive, offsets, decode = read(), [], MiniSeedFile.read
    monkeypatch.setattr(MiniSeedFile, "read", lambda *a: offsets.append(a[1]) or decode(*a))
    windows(archive)
    # Here a part may hold the end of one channel and the start of the next.
    assert len(offsets) <= len(set(offsets)) + len(stream)


def test_miniseed_needs_no_obspy(stream, folder):
    one_file(stream, folder)
    script = (
        "import sys; from groundhum.daemon.files.archive import open_archive;"
        "a = open_archive(sys.argv[1:2], None, sys.argv[2]);"
        "assert all(a.window(a.start_ns, 30).channels) and 'obspy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, folder, station_table(folder)], check=True)


def test_a_field_recording_reads_as_obspy_reads_it():
    data = dataset("wghs-c50")
    archive = open_archive([data / "waveforms"], None, data / "stations.txt")
    expected = obspy.read(str(data / "waveforms" / "*STN17*"))
    window = archive.window(obspy.UTCDateTime("2017-06-09T22:25:00").ns, 2100)
    for segment, component in zip(window.channels[15:18], "ZNE", strict=True):
        assert np.array_equal(segment.samples, expected.select(component=component)[0].data)
