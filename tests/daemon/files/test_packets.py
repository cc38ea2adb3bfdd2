import numpy as np
import pytest

from groundhum.daemon.files.packets import open_recordings
from support.recordings import START, noise_stream, write_miniseed


@pytest.mark.parametrize("rate_hz", [100, 1 / 0.00875])
@pytest.mark.parametrize("kind", ["MSEED", "SAC"])
def test_packets_carry_every_sample_once_and_in_order(tmp_path, kind, rate_hz):
    stream = noise_stream(rate_hz, 400)[:3]
    for trace in stream:
        trace.write(str(tmp_path / trace.id), kind)
    recordings = open_recordings([tmp_path])
    packets = list(recordings.packets(seconds=7))
    assert recordings.streams == [("UT.A1", "", f"HH{component}") for component in "ENZ"]
    assert [p.start_ns for p in packets] == sorted(p.start_ns for p in packets)
    for trace in stream:
        own = [packet for packet in packets if packet.channel == trace.stats.channel]
        assert np.array_equal(np.concatenate([packet.samples for packet in own]), trace.data)
        assert own[0].start_ns == START.ns
        assert own[-1].end_ns == pytest.approx(START.ns + len(trace) * 1e9 / rate_hz, abs=2000)


def test_a_later_start_and_a_long_gap(tmp_path):
    first, second = noise_stream()[:2]
    second.stats.starttime += 3650 * 86400
    recordings = open_recordings([write_miniseed(t, tmp_path / t.id) for t in (first, second)])
    packets = list(recordings.packets((START + 175).ns))
    assert [p.start_ns for p in packets[:2]] == [(START + 170).ns, second.stats.starttime.ns]
    assert sum(len(packet.samples) for packet in packets) == 1000 + len(second)
