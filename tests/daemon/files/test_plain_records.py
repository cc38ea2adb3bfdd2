"""The quick way through miniSEED beside the loop over its records."""

import io

import numpy as np
import obspy
import pytest

from groundhum.daemon.files import miniseed

RECORDS, RECORD_BYTES, SAMPLES = 300, 512, 100


def records(late_s=lambda number: 0, dtype=np.int32):
    """Two channels in turn, at 100 Hz."""
    random, made = np.random.default_rng(0), []
    for number in range(RECORDS):
        start = obspy.UTCDateTime(2024, 1, 1) + number // 2 + late_s(number // 2)
        header = {"station": "A", "channel": "HH" + "ZN"[number % 2], "sampling_rate": 100}
        trace = obspy.Trace(random.normal(0, 99, SAMPLES).astype(dtype), header)
        trace.stats.starttime = start
        trace.write(file := io.BytesIO(), "MSEED", reclen=RECORD_BYTES)
        made.append(file.getvalue())
    return made


def changed(change):
    made = records()
    change(made)
    return made


def flip(made):
    made[40] = made[40][:150] + bytes([made[40][150] ^ 4]) + made[40][151:]


CASES = {
    "plain": records,
    "floats": lambda: records(dtype=np.float32),
    "gap": lambda: records(lambda number: 5 * (number > 30)),
    "one late stamp": lambda: records(lambda number: 0.002 * (number == 30)),
    "drift": lambda: records(lambda number: 1e-6 * number),
    "repeat": lambda: changed(lambda made: made.insert(50, made[20])),
    "out of order": lambda: changed(lambda made: made.insert(50, made.pop(20))),
    "flipped bit": lambda: changed(flip),
    "junk": lambda: changed(lambda made: made.insert(9, b"x" * RECORD_BYTES)),
    "cut short": lambda: changed(lambda made: made.append(made.pop()[:200])),
}


def everything(path):
    """Each sample with its stream and time, in order, and the complaints."""
    file, damaged, rows = miniseed.MiniSeedFile(path), set(), []
    runs = list(file.runs(damaged))
    for part in sorted({(run.offset, run.length) for run in runs}):
        for packet in file.read(*part, damaged):
            times = packet.start_ns + 10**7 * np.arange(len(packet.samples))
            assert any(
                run.start_ns - 5e6 < times[0] and times[-1] < run.end_ns
                for run in runs
                if run.stream[2] == packet.channel
            )
            rows += zip([packet.channel] * len(times), times.tolist(), packet.samples, strict=True)
    return sorted(rows), damaged


@pytest.mark.parametrize("case", CASES)
def test_it_reads_what_the_loop_reads(case, tmp_path, monkeypatch):
    path = tmp_path / "a.mseed"
    path.write_bytes(b"".join(CASES[case]()))
    quick = everything(path)
    monkeypatch.setattr(miniseed, "plain_stretches", lambda *_: None)
    assert quick == everything(path)
    assert len(quick[0]) >= (RECORDS - 1) * SAMPLES
    assert bool(quick[1]) == (case in ("flipped bit", "junk", "cut short"))


def test_ordinary_records_take_it():
    stretches = miniseed.plain_stretches(b"".join(records()), RECORD_BYTES, decode=True)
    assert [len(stretch.data) for stretch in stretches] == [4 * SAMPLES * RECORDS // 2] * 2
