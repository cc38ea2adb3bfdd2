"""Ways of storing one recording: each writes `stream` into `folder`."""

import gzip
import zipfile

import numpy as np
import obspy
import pymseed

from support.recordings import (
    SECONDS,
    START,
    write_miniseed,
)


def records(path):
    data = path.read_bytes()
    return [data[start : start + 512] for start in range(0, len(data), 512)]


def one_file(stream, folder):
    write_miniseed(stream, folder / "all")


def file_per_channel(stream, folder):
    for trace in stream:
        write_miniseed(trace, folder / trace.stats.station / trace.id, reclen=4096, byteorder="<")


def huge_records(stream, folder):
    write_miniseed(stream, folder / "all", reclen=1 << 18, encoding="INT32")


def floats(stream, folder):
    for trace, kind in zip(stream.copy(), ["f4", "f8", "i2"] * 3, strict=True):
        trace.data = trace.data.astype(kind)
        write_miniseed(trace, folder / trace.id)


def miniseed3(stream, folder):
    traces = pymseed.MS3TraceList()
    for trace in stream:
        source = pymseed.nslc2sourceid(*trace.id.split("."))
        traces.add_data(source, trace.data, "i", 100.0, starttime=START.ns)
    traces.to_file(folder / "all.mseed3", format_version=3, max_record_length=700)


def shuffled_and_repeated(stream, folder):
    path = write_miniseed(stream, folder / "all")
    mixed = records(path) + records(path)[::7]
    np.random.default_rng(0).shuffle(mixed)
    path.write_bytes(b"".join(mixed))


def overlapping_files(stream, folder):
    for number, (first, last) in enumerate([(100, 180), (0, 49.99), (50, 120), (60, 70)]):
        write_miniseed(stream.slice(START + first, START + last), folder / f"{number}.mseed")


def sds(stream, folder):
    for trace in stream:
        for day, first, last in ((60, 0, 59.99), (61, 60, SECONDS)):
            place = folder / "2024/UT" / trace.stats.station / f"{trace.stats.channel}.D"
            part = trace.slice(START + first, START + last)
            write_miniseed(part, place / f"{trace.id}.D.2024.{day:03}")


def padded(stream, folder):
    path = write_miniseed(stream, folder / "all")
    path.write_bytes(path.read_bytes() + bytes(300_000))


def a_microsecond_early(stream, folder):
    early = stream.copy()
    for trace in early:
        trace.stats.starttime -= 1e-6
    write_miniseed(early, folder / "all")


def sac(stream, folder):
    for number, trace in enumerate(stream):
        trace.write(str(folder / f"{number}.sac"), "SAC", byteorder="<>"[number % 2])


def both_sac_and_miniseed(stream, folder):
    sac(stream, folder)
    one_file(stream, folder)


def ascii_lists(stream, folder):
    stream.write(str(folder / "all.txt"), "SLIST")


def gse2(stream, folder):
    stream.copy().write(str(folder / "all.gse"), "GSE2")


def gzipped(stream, folder):
    path = write_miniseed(stream, folder.parent / "all")
    (folder / "all.mseed.gz").write_bytes(gzip.compress(path.read_bytes(), 1))


def zipped(stream, folder):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        archive.write(write_miniseed(stream, folder.parent / "all"), "all")


def with_state_of_health(stream, folder):
    extra = stream[:3].copy()
    for trace, code in zip(extra, ["VMZ", "LCE", "HDF"], strict=True):
        trace.stats.channel = code
    write_miniseed(stream + extra, folder / "all")
    log = obspy.Trace(np.frombuffer(b"GPS locked", "S1"), {"station": "A1", "channel": "LOG"})
    path = write_miniseed(log, folder.parent / "log")
    (folder / "all").write_bytes(path.read_bytes() + (folder / "all").read_bytes())
