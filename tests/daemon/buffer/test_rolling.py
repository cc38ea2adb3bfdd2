import io
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundhum.config.settings import Settings
from groundhum.daemon.buffer.reader import BufferReader
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.streams.miniseed import write_miniseed
from groundhum.daemon.streams.spans import merged
from support.packets import (
    CHANNELS,
    RATE,
    at,
    holds,
    open_buffer,
    packet,
    recording,
    stations,
    whole_rows,
    write,
)


def contents(source):
    return [
        (p.station, p.channel, p.start_ns, p.rate_hz, p.samples.dtype, p.samples.tobytes())
        for p in source.packets()
    ]


@st.composite
def deliveries(draw):
    """Two stations' 150 s, with a true gap, cut anywhere, partly twice, in any order."""
    packets = []
    for station in (0, 1):
        for channel in CHANNELS[:2]:
            for first, stop in ((0, 1700), (1750, 3000)):
                places = st.integers(first, stop)
                edges = sorted({first, stop, *draw(st.lists(places, max_size=5))})
                parts = list(pairwise(edges))
                parts += map(sorted, draw(st.lists(st.tuples(places, places), max_size=3)))
                packets += [packet(station, channel, a / RATE, (b - a) / RATE) for a, b in parts]
    restarts = draw(st.sets(st.integers(0, len(packets)), max_size=2))
    return draw(st.permutations(packets)), restarts


@settings(max_examples=40)
@given(deliveries(), st.sampled_from([0, -1000, 17_000_000, 25_000_000]))
def test_order_size_duplication_and_restarts_do_not_change_what_is_stored(delivery, offset_ns):
    def shifted(packets):
        return [replace(p, start_ns=p.start_ns + offset_ns) for p in packets]

    packets, restarts = delivery
    plain = [
        packet(station, channel, *stretch)
        for station in (0, 1)
        for channel in CHANNELS[:2]
        for stretch in ((0, 85), (87.5, 62.5))
    ]
    with tempfile.TemporaryDirectory() as name:
        expected, buffer = open_buffer(Path(name, "plain"), 2), open_buffer(Path(name, "any"), 2)
        write(expected, shifted(plain))
        for number, item in enumerate(shifted(packets)):
            # Until two stations have agreed on the time, nothing is stored.
            if number in restarts and buffer.data_time_ns:
                buffer.close()
                buffer = open_buffer(Path(name, "any"), 2)
            buffer.write(item)
        buffer.close()
        assert contents(BufferReader(Path(name, "any"), stations(2))) == contents(expected)
        changes = buffer.take_changes()
        assert merged(changes + expected.take_changes()) == changes
        assert {reach.gaps for reach in buffer.reaches()} <= {
            (),
            ((at(85) + offset_ns, at(87.5) + offset_ns),),
        }


@given(st.permutations(range(5)))
@settings(max_examples=10)
def test_a_leap_second_spoils_only_the_windows_that_touch_it_in_any_order(order):
    # After the leap second the digitiser's stamps repeat one second, with other samples.
    before = [packet(0, "HHZ", start, 20) for start in (0, 20, 40)]
    after = [replace(packet(0, "HHZ", start, 20), start_ns=at(start - 1)) for start in (60, 80)]
    with tempfile.TemporaryDirectory() as name:
        buffer = open_buffer(Path(name), 1)
        write(buffer, [(before + after)[number] for number in order])
        assert whole_rows(buffer, 29, 59) == [0]
        assert buffer.window(at(45), 30).channels[0] is None
        later = buffer.window(at(60), 30).channels[0]
        np.testing.assert_array_equal(later.samples, packet(0, "HHZ", 61, 30).samples)
        assert sum(len(p.samples) for p in buffer.packets()) == 100 * RATE


def test_windows_come_from_memory_at_once_and_from_disk_after_a_restart(tmp_path):
    buffer = open_buffer(tmp_path)
    write(buffer, recording(0, 130))
    assert not list(tmp_path.iterdir())
    assert holds(buffer, 45, 130)
    assert whole_rows(buffer, 110, 140) == []
    buffer.close()
    again = open_buffer(tmp_path)
    assert holds(again, 0, 130)
    assert again.ends() == (at(130),) * 9
    assert again.data_time_ns == at(130)
    assert again.spans() == [(at(0), at(180))]


def test_samples_of_every_type_are_kept_bit_for_bit(tmp_path):
    kinds = {
        "HHZ": np.array([-(2**31), 2**31 - 1, 0, 16_777_217] * 50, np.int32),
        "HHN": np.array([1e-30, np.nan, -np.inf, 0.1] * 50, np.float32),
        "HHE": np.array([1e-300, np.pi, -0.0, 0.1] * 50, np.float64),
    }
    packets = [replace(packet(0, code, 0, 10), samples=data) for code, data in kinds.items()]
    buffer = open_buffer(tmp_path, 1)
    write(buffer, packets)
    buffer.close()
    again = open_buffer(tmp_path, 1)
    for segment, data in zip(again.window(at(0), 10).channels, kinds.values(), strict=True):
        assert (segment.samples.dtype, segment.samples.tobytes()) == (data.dtype, data.tobytes())
    assert write(again, packets) == 0


def test_a_channel_may_change_its_rate(tmp_path):
    buffer = open_buffer(tmp_path)
    write(buffer, recording(0, 50) + recording(50, 100, rate=50))
    buffer.close()
    again = open_buffer(tmp_path)
    assert holds(again, 20, 50)
    assert holds(again, 50, 80, rate=50)
    assert whole_rows(again, 35, 65) == []


def test_a_late_packet_is_a_change_once_and_closes_its_gap(tmp_path):
    buffer = open_buffer(tmp_path)
    packets = recording(0, 100)
    late = packets.pop(30)
    write(buffer, packets)
    assert buffer.wait(0)
    assert buffer.take_changes() == [(at(0), at(100))]
    assert [r.gaps for r in buffer.reaches() if r.gaps] == [((at(30), at(40)),)]
    assert write(buffer, packets) == 0
    assert not buffer.wait(0)
    assert buffer.write(late)
    assert buffer.take_changes() == [(at(30), at(40))]
    assert not any(reach.gaps for reach in buffer.reaches())


def test_unfinished_and_untaken_changes_survive_a_kill(tmp_path):
    buffer = open_buffer(tmp_path)
    write(buffer, recording(0, 600))
    buffer.take_changes()
    buffer.checkpoint([(at(100), at(130))])
    write(buffer, recording(600, 620))
    buffer.flush()
    write(buffer, recording(620, 700))

    again = open_buffer(tmp_path)
    assert again.ends() == (at(620),) * 9
    assert again.take_changes() == [(at(100), at(130)), (at(600), at(660))]
    again.flush()
    assert open_buffer(tmp_path).take_changes() == [(at(100), at(130)), (at(600), at(660))]
    again.checkpoint([])
    again.flush()
    assert open_buffer(tmp_path).take_changes() == []


def test_stations_may_be_added_removed_and_named_without_their_network(tmp_path):
    buffer = open_buffer(tmp_path)
    write(buffer, recording(0, 30))
    buffer.close()
    _, second, third, fourth = stations(4)
    again = Buffer(tmp_path, [fourth, replace(third, id="S2"), second], Settings())
    channels = again.window(at(0), 30).channels
    assert channels[:3] == (None,) * 3
    np.testing.assert_array_equal(channels[3].samples, packet(2, "HHZ", 0, 30).samples)
    np.testing.assert_array_equal(channels[8].samples, packet(1, "HHE", 0, 30).samples)


def test_the_best_sensor_is_kept_whichever_speaks_first(tmp_path):
    buffer = open_buffer(tmp_path, 1)
    for start in range(0, 60, 10):
        write(buffer, [packet(0, code, start, 10) for code in ("HNZ", "BHZ", "VMZ", *CHANNELS)])
    assert not buffer.write(packet(7, "HHZ", 0, 10))
    assert holds(buffer, 0, 60)
    assert {p.channel for p in buffer.packets(at(10))} == set(CHANNELS)


def test_a_new_band_code_takes_over_from_a_silent_one_but_an_accelerometer_does_not(tmp_path):
    buffer = open_buffer(tmp_path, 1)
    write(buffer, recording(0, 60, [0]))
    write(buffer, [packet(0, "HNZ", start, 30) for start in range(60, 900, 30)])
    assert buffer.ends() == (at(60),) * 3
    write(buffer, [packet(0, "BHZ", start, 30) for start in range(60, 900, 30)])
    assert holds(buffer, 0, 60)
    segment = buffer.window(at(800), 30).channels[0]
    np.testing.assert_array_equal(segment.samples, packet(0, "BHZ", 800, 30).samples)


def test_a_reader_follows_the_writer_and_changes_nothing(tmp_path):
    reader = BufferReader(tmp_path / "buffer", stations())
    assert reader.spans() == []
    assert not (tmp_path / "buffer").exists()
    buffer = open_buffer(tmp_path / "buffer")
    for end in (20, 40, 60, 80):
        write(buffer, recording(end - 20, end))
        assert not holds(reader, 0, end)
        buffer.flush()
        assert holds(reader, 0, end)


@pytest.mark.parametrize("kind", [np.int32, np.float32, np.float64])
def test_obspy_reads_the_exported_miniseed(tmp_path, kind):
    import obspy

    buffer = open_buffer(tmp_path, 1)
    whole = packet(0, "HHZ", 0, 150)
    whole = replace(whole, start_ns=at(0.0123), samples=(whole.samples * 100_000).astype(kind))
    buffer.write(whole)
    file = io.BytesIO()
    assert write_miniseed(buffer.packets(at(10), at(130)), file) == 120 * RATE
    file.seek(0)
    (trace,) = obspy.read(file)
    assert (trace.id, trace.stats.starttime.ns) == ("XX.S0..HHZ", at(10.0123))
    assert trace.data.dtype == kind
    np.testing.assert_array_equal(trace.data, whole.samples[200:2600])
