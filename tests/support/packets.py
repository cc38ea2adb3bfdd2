"""Made-up stations whose every sample is known, for tests of the buffer and the link."""

import time
import zlib

import numpy as np

from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.streams.packet import Packet

SECOND = 10**9
#: 2017-06-09T22:00:00Z, and a wall clock some years later.
T0 = 1_497_045_600 * SECOND
NOW = 1_750_000_000 * SECOND
RATE = 20.0
CHANNELS = ("HHZ", "HHN", "HHE")


def stations(count=3):
    return tuple(Station(f"XX.S{n}", 10.0 * n, 3.0 * n * n) for n in range(count))


def at(seconds):
    return T0 + round(seconds * SECOND)


def samples(station, channel, first, count):
    """Noise that depends only on the channel and each sample's number."""
    index = np.arange(first, first + count) + zlib.crc32(f"{station}{channel}".encode())
    return ((index % 1_000_003) ** 2 % 1_000_003 % 40_001 - 20_000).astype(np.int32)


def packet(station, channel, start_s, length_s, rate=RATE):
    first = round(start_s * rate)
    data = samples(station, channel, first, round(length_s * rate))
    return Packet(f"XX.S{station}", "", channel, at(first / rate), rate, data)


def recording(start_s, end_s, numbers=range(3), step_s=10, rate=RATE):
    """Packets of three channels for each numbered station, in order of time."""
    return [
        packet(station, channel, start, min(step_s, end_s - start), rate)
        for start in range(start_s, end_s, step_s)
        for station in numbers
        for channel in CHANNELS
    ]


def open_buffer(folder, count=3, now=NOW, **buffer_settings):
    return Buffer(folder, stations(count), Settings(buffer=buffer_settings), lambda: now)


def write(buffer, packets):
    """How many of the packets added samples."""
    return sum(buffer.write(packet) for packet in packets)


def whole_rows(source, start_s, end_s, rate=RATE):
    """The rows that hold this stretch. Any that hold it wrongly fail the test."""
    window = source.window(at(start_s), end_s - start_s)
    rows = [row for row, segment in enumerate(window.channels) if segment is not None]
    for row in rows:
        truth = packet(row // 3, CHANNELS[row % 3], start_s, end_s - start_s, rate)
        segment = window.channels[row]
        assert (segment.start_ns, segment.rate_hz) == (truth.start_ns, rate)
        np.testing.assert_array_equal(segment.samples, truth.samples)
    return rows


def holds(source, start_s, end_s, rate=RATE):
    """Whether every channel holds this stretch."""
    return len(whole_rows(source, start_s, end_s, rate)) == 3 * len(source.stations)


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
