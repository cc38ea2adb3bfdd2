import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seedlink_client import Protocol, SeedLink

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import Server
from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.replay import ring
from groundhum.daemon.replay.commands import CommandError, Negotiation
from groundhum.daemon.replay.recordings import from_packets
from groundhum.daemon.replay.server import ReplayServer
from groundhum.daemon.seedlink.ingest import Ingest
from groundhum.daemon.seedlink.listing import OfferedStream
from groundhum.daemon.seedlink.probe import probe
from support.faulty_server import Fault, FaultyServer
from support.packets import at, packet, recording, wait_until

WORDS = st.one_of(
    st.sampled_from(["ALL", "4.0", "3.1", "XX_S0", "*", "HH?", "!00BHZ.D", "*_H_H_?", "-1", "FF"]),
    st.from_regex(r"\A-?\d{1,12}(,-?\d{0,3}){0,7}(\.\d*)?\Z"),
    st.from_regex(r"\A(0001|2017|9999)-\d\d?-\d\d?(T\d\d:\d\d:\d\d(Z|[+-]\d\d:\d\d)?)?\Z"),
    st.text(max_size=12),
)
VERBS = ["SLPROTO", "STATION", "SELECT", "DATA", "FETCH", "TIME", "END", "ENDFETCH", "BATCH", ""]


@pytest.fixture(scope="module")
def server():
    with ReplayServer(from_packets(recording(0, 200))) as server:
        wait_until(lambda: server.ring.finished)
        yield server


@settings(max_examples=200)
@given(
    st.sampled_from([3, 4]),
    st.lists(st.tuples(st.sampled_from(VERBS), st.lists(WORDS, max_size=3)), max_size=6),
)
def test_the_command_parser_only_fails_with_its_own_error(protocol, commands):
    negotiation = Negotiation(protocol)
    for verb, words in [("STATION", ["S0"]), *commands]:
        with suppress(CommandError):
            negotiation.take(" ".join([verb, *words]).split())
    assert negotiation.requests
    for request in negotiation.requests:
        assert request.matches(("XX.S0", "", "HHZ")) in (True, False)


@pytest.mark.parametrize(
    ("protocol", "commands", "expected"),
    [
        (3, "STATION S0 XX", "HHZ 00.BHZ 00.BHE"),
        (3, "STATION S?;SELECT BH?;SELECT !BHE", "00.BHZ"),
        (3, "SELECT --HHZ.D", "HHZ"),
        (3, "SELECT 00???", "00.BHZ 00.BHE"),
        (3, "STATION S0 YY", ""),
        (3, "STATION BARE YY;SELECT Z", "Z"),
        (4, "STATION XX_*;SELECT _H_H_Z *_B_H_E", "HHZ 00.BHE"),
        (4, "STATION *;SELECT *_Z", "HHZ 00.BHZ Z"),
    ],
)
def test_stations_and_selectors(protocol, commands, expected):
    negotiation = Negotiation(protocol)
    for command in commands.split(";"):
        negotiation.take(command.split())
    streams = [("XX.S0", "", "HHZ"), ("XX.S0", "00", "BHZ"), ("XX.S0", "00", "BHE")]
    matching = filter(negotiation.requests[0].matches, [*streams, ("BARE", "", "Z")])
    assert " ".join(".".join(stream[1:]).lstrip(".") for stream in matching) == expected


def test_obspy_reads_a_time_window_and_the_list_of_streams(server):
    from obspy import UTCDateTime
    from obspy.clients.seedlink.basic_client import Client

    client = Client("127.0.0.1", server.port, timeout=60)
    start = UTCDateTime(ns=at(30))
    (trace,) = client.get_waveforms("XX", "S1", "", "HHN", start, start + 59.95)
    assert trace.stats.starttime == start
    np.testing.assert_array_equal(trace.data, packet(1, "HHN", 30, 60).samples)
    assert ("XX", "S2", "", "HHE") in client.get_info(level="channel")


def test_obspy_streams(server):
    from obspy.clients.seedlink.easyseedlink import EasySeedLinkClient

    traces = []

    class Client(EasySeedLinkClient):
        def on_data(self, trace):
            traces.append(trace)
            if len(traces) == 5:
                raise StopIteration

    client = Client(server.address, autoconnect=False)
    client.conn.timeout = 60
    client.connect()
    client.select_stream("XX", "S2", "HHZ")
    with pytest.raises(StopIteration):
        client.run()
    client.close()
    samples = np.concatenate([trace.data for trace in traces])
    np.testing.assert_array_equal(samples, packet(2, "HHZ", 0, 50).samples[: len(samples)])


@pytest.mark.parametrize("protocol", list(Protocol))
def test_seedlink_client_fetches_from_a_sequence_number(server, protocol):
    with SeedLink("127.0.0.1", server.port, 60, protocol=protocol, dialup=True) as client:
        client.add_stream("XX_S*", seqnum=100)
        numbers = [item.seqnum for item in client.collect(reconnect=False)]
    assert numbers == list(server.ring.contents()[1][100:])


@pytest.mark.parametrize("protocol", [3, 4])
def test_the_probe_lists_the_streams(server, protocol):
    offer = probe(Server(address=server.address, protocol=protocol), 60)
    assert (offer.protocol, len(offer.streams)) == (protocol, 9)
    assert offer.streams[0] == OfferedStream("XX.S0", "", "HHE", at(0), at(200))


def test_the_probe_tells_a_reticent_server_from_a_wrong_one(server):
    script = [Fault(refuse="INFO"), Fault(greeting=b"HTTP/1.1 400 Bad Request\r\n\r\n")]
    with FaultyServer(server.port, script) as faulty:
        assert probe(Server(address=faulty.address), 60).streams is None
        with pytest.raises(GroundhumError, match="not a SeedLink server"):
            probe(Server(address=faulty.address), 60)


def test_bad_commands_are_answered_and_an_endless_one_ends_the_session(server):
    with socket.create_connection(("127.0.0.1", server.port), 60) as client:
        client.sendall(b"\xff\xfe\r\nTIME yesterday\rSTATION S0 XX\n")
        replies = client.makefile("rb")
        assert [replies.readline() for _ in range(3)] == [b"ERROR\r\n", b"ERROR\r\n", b"OK\r\n"]
        client.sendall(b"A" * 4097)
        assert replies.read() == b""


def test_history_is_there_at_once_and_the_rest_is_paced_and_bounded():
    endless = (packet(0, "HHZ", start, 1) for start in count())
    with ReplayServer(
        from_packets(endless), speed=1000, paced_from_ns=at(100), keep_s=200
    ) as paced:
        wait_until(lambda: len(paced.ring.contents()[1]) == 100)
        began = time.monotonic()
        with SeedLink("127.0.0.1", paced.port, 60) as client:
            client.add_stream("XX_S0")
            for item in client.collect(reconnect=False):
                assert time.monotonic() - began >= (item.seqnum - 100) / 1000
                if item.seqnum >= 700:
                    break
        assert len(paced.ring.contents()[1]) <= 460


def test_a_recording_larger_than_the_ring_passes_through_whole(monkeypatch):
    monkeypatch.setattr(ring, "MOST_RECORDS", 100)
    with ReplayServer(from_packets(packet(0, "HHZ", start, 1) for start in range(500))) as long:
        wait_until(lambda: len(long.ring.contents()[1]) == 100)
        with SeedLink("127.0.0.1", long.port, 60) as client:
            client.add_stream("XX_S0")
            numbers = (item.seqnum for item in client.collect(reconnect=False))
            assert [next(numbers) for _ in range(500)] == list(range(1, 501))


def test_a_port_in_use_is_one_message(server):
    with pytest.raises(GroundhumError, match=f"{server.address}: address already in use$"):
        ReplayServer([], server.port)


def test_the_command_serves_sac_floats_with_no_network_and_one_letter_channels(tmp_path):
    import obspy

    data = np.random.default_rng(0).normal(size=(3, 4000)).astype(np.float32)
    for channel, samples in zip("ZNE", data, strict=True):
        stats = {"station": "S1003", "channel": channel, "delta": 0.00875}
        trace = obspy.Trace(samples, stats | {"starttime": obspy.UTCDateTime(ns=at(0))})
        trace.write(str(tmp_path / f"{channel}.sac"), "SAC")
    files = list(tmp_path.iterdir())
    command = [sys.executable, "-m", "groundhum", "replay", *files, "--port=0", "--speed=max"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split(" on ")[1].split(". ")[0]
            for protocol in (3, 4):
                settings = Settings(
                    seedlink={"servers": {"address": address, "protocol": protocol}}
                )
                buffer = Buffer(tmp_path / str(protocol), [Station("S1003", 0, 0)], settings)
                ingest = Ingest(settings.seedlink, buffer)
                ingest.start()
                wait_until(lambda buffer=buffer: all(buffer.window(at(0), 35).channels))
                ingest.stop()
                channels = buffer.window(at(0), 35).channels
                np.testing.assert_array_equal([segment.samples for segment in channels], data)
                assert channels[0].rate_hz == pytest.approx(1 / 0.00875, rel=1e-12)
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
