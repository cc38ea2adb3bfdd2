"""SeedLink into the durable buffer, beside ObsPy's client only receiving and decoding.

The server is `replay`'s, in a process of its own, so the CPU times are the client's alone. The last
rows are the cost of ingest in real time, over two minutes of each array.

    python benchmarks/ingest.py [--no-real-time]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import math
import multiprocessing
import re
import sys
import tempfile
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.config.times import format_time
from groundhum.daemon.buffer.reader import BufferReader
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.replay.recordings import from_packets
from groundhum.daemon.replay.server import ReplayServer
from groundhum.daemon.seedlink.ingest import Ingest
from groundhum.daemon.streams.packet import Packet

START_NS = 1_704_067_200 * 10**9
#: Samples in each record: about what a digitiser's Steim-2 fits into 512 bytes.
RECORD_SAMPLES = 200
SPAWN = multiprocessing.get_context("spawn")


def packets(count, rate_hz, seconds):
    random = np.random.default_rng(0)
    for first in range(0, seconds * rate_hz, RECORD_SAMPLES):
        noise = random.normal(0, 1500, (count, 3, RECORD_SAMPLES)).astype(np.int32)
        for station, channels in enumerate(noise):
            for code, samples in zip(("HHZ", "HHN", "HHE"), channels, strict=True):
                start_ns = START_NS + first * 10**9 // rate_hz
                yield Packet(f"XX.S{station}", "", code, start_ns, rate_hz, samples)


def serve(array, speed, pipe):
    records = list(from_packets(packets(*array)))
    with ReplayServer(records, speed=speed) as server:
        while math.isinf(speed) and not server.ring.finished:
            time.sleep(0.01)
        pipe.send((server.address, len(records)))
        pipe.recv()


@contextmanager
def served(array, speed=math.inf):
    ours, theirs = SPAWN.Pipe()
    process = SPAWN.Process(target=serve, args=(array, speed, theirs), daemon=True)
    process.start()
    yield ours.recv()
    ours.send(None)
    process.join()


def checksums(named_samples):
    sums = {}
    for name, samples in named_samples:
        sums[name] = zlib.crc32(samples.astype("<i4"), sums.get(name, 0))
    return sums


def clocks():
    return np.array([time.perf_counter(), time.process_time()])


def with_groundhum(address, record_count, station_count, poll_s=0.005):
    """Wall and CPU seconds until the last sample is synced to disk, peak MB, and checksums."""
    stations = [Station(f"XX.S{n}", n, 0) for n in range(station_count)]
    settings = Settings(seedlink={"servers": address, "start": format_time(START_NS)})
    with tempfile.TemporaryDirectory(dir=".") as folder:
        began = clocks()
        buffer = Buffer(Path(folder), stations, settings)
        ingest = Ingest(settings.seedlink, buffer)
        ingest.start()
        while ingest.links()[0].records < record_count:
            time.sleep(poll_s)
        ingest.stop()
        buffer.close()
        spent = clocks() - began
        peak_mb = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
        stored = BufferReader(Path(folder), stations).packets()
        return spent, peak_mb, checksums((f"{p.station}..{p.channel}", p.samples) for p in stored)


def with_obspy(address, record_count, station_count):
    from obspy.clients.seedlink.client.seedlinkconnection import SeedLinkConnection

    connection = SeedLinkConnection(timeout=60)
    connection.set_sl_address(address)
    connection.parse_stream_list(",".join(f"XX_S{n}" for n in range(station_count)), "HH?")
    began = clocks()
    traces = [connection.collect().get_trace() for _ in range(record_count)]
    spent = clocks() - began
    connection.close()
    return spent, checksums((trace.id, trace.data) for trace in traces)


def backfill(count=12, rate_hz=100, seconds=1800):
    truth = checksums(
        (f"{p.station}..{p.channel}", p.samples) for p in packets(count, rate_hz, seconds)
    )
    with served((count, rate_hz, seconds)) as (address, record_count):
        peer, peer_sums = with_obspy(address, record_count, count)
        ours, _, our_sums = with_groundhum(address, record_count, count)
    if not peer_sums == our_sums == truth:
        sys.exit("the two clients did not receive the same samples")
    for clock, theirs, mine in zip(("wall", "CPU"), peer, ours, strict=True):
        print(
            f"| SeedLink into the durable buffer, {record_count} records, {clock} time "
            f"| ObsPy's client {theirs:.2f} s | {mine:.2f} s | {theirs / mine:.1f}x | faster |"
        )


def real_time(count, rate_hz, seconds=120):
    with served((count, rate_hz, seconds), 1) as server, ProcessPoolExecutor(1, SPAWN) as fresh:
        (wall_s, cpu_s), peak_mb, _ = fresh.submit(with_groundhum, *server, count, 0.5).result()
    print(
        f"| Ingest alone in real time, {count} stations at {rate_hz} Hz | "
        f"| {cpu_s / wall_s:.1%} of a core, {peak_mb:.0f} MB | | keeps up |"
    )


if __name__ == "__main__":
    print("| work | peer | groundhum | ratio | target |\n|---|---|---|---|---|")
    backfill()
    if "--no-real-time" not in sys.argv:
        real_time(12, 100)
        real_time(100, 200)
