from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundhum.daemon.seedlink.frames import HEADER_V4, Framer
from groundhum.daemon.seedlink.records import CorruptRecordError, Decoder
from groundhum.daemon.streams.miniseed import pack
from support.faulty_server import GARBAGE
from support.packets import packet

PACKET = packet(0, "HHZ", 0, 5)
LONG_NAME = replace(PACKET, station="ARRAY.STATION1")
RECORDS = [next(pack(PACKET)), next(pack(PACKET, 4096)), next(pack(LONG_NAME)), next(pack(PACKET))]
PROTOCOLS = st.sampled_from([3, 4])


def framed(protocol, record):
    if protocol == 3:
        return b"SL00002A" + record
    return HEADER_V4.pack(b"SE", b"2", b"D", len(record), 42, 5) + b"XX_S0" + record


def feed(protocol, stream, cuts):
    framer, edges = Framer(protocol), [0, *sorted(cuts), len(stream)]
    return [f for a, b in pairwise(edges) for f in framer.feed(stream[a:b])]


@given(PROTOCOLS, st.lists(st.integers(0, 7000), max_size=30))
def test_frames_do_not_depend_on_how_the_bytes_arrive(protocol, cuts):
    parts = [framed(protocol, record) for record in RECORDS]
    frames = feed(protocol, b"".join([*parts[:2], GARBAGE, *parts[2:], b"END"]), cuts)
    assert [f.kind for f in frames] == ["record", "record", "garbage", "record", "record", "end"]
    assert [(f.sequence, f.payload) for f in frames if f.payload] == [(42, r) for r in RECORDS]


@given(PROTOCOLS, st.lists(st.tuples(st.integers(0, 90), st.binary(max_size=6)), max_size=4))
def test_a_mangled_header_raises_nothing_but_a_corrupt_record(protocol, edits):
    stream = bytearray(framed(protocol, RECORDS[0]))
    for place, data in edits:
        stream[place : place + len(data)] = data
    stream += framed(protocol, RECORDS[0]) * 300
    decoded = []
    for frame in Framer(protocol).feed(bytes(stream)):
        try:
            decoded += [Decoder().decode(frame.payload)] if frame.kind == "record" else []
        except CorruptRecordError:
            continue
    np.testing.assert_array_equal(decoded[-1].samples, PACKET.samples)


def test_no_flipped_bit_in_steim_frames_gives_wrong_samples():
    sound, decoder, caught = next(pack(packet(0, "HHZ", 0, 20))), Decoder(), 0
    truth = decoder.decode(sound).samples
    for bit in range(64 * 8, 512 * 8):
        data = bytearray(sound)
        data[bit // 8] ^= 1 << bit % 8
        try:
            samples = decoder.decode(bytes(data)).samples
        except CorruptRecordError:
            caught += 1
        else:
            np.testing.assert_array_equal(samples, truth)
    assert caught > 3000


def test_miniseed_3_carries_long_codes_and_a_checksum():
    decoded = Decoder().decode(RECORDS[2])
    assert (decoded.station, decoded.channel) == ("ARRAY.STATION1", "HHZ")
    with pytest.raises(CorruptRecordError):
        Decoder().decode(RECORDS[2][:9] + b"\x08" + RECORDS[2][10:])


def test_a_record_without_a_check_is_not_trusted_where_garbage_follows():
    record = next(pack(replace(PACKET, samples=PACKET.samples.astype(np.float32))))
    spliced = framed(3, record[:200] + GARBAGE + record[200:])
    frame = Framer(3).feed(spliced)[0]
    with pytest.raises(CorruptRecordError):
        Decoder().decode(frame.payload, frame.doubtful)
