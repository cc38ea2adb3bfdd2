"""Packets as miniSEED records, with their samples unchanged."""

from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np
from pymseed import DataEncoding, MS3Record

from groundhum.daemon.streams.packet import Packet

#: Where a miniSEED 2 record keeps its station, location, channel and network codes.
CODES = slice(8, 20)
_CODE_WIDTHS = (5, 2, 3, 2)
# Steim-2 holds differences of 30 bits.
_STEIM_LIMIT = 2**28


def pack(packet: Packet, length: int = 512) -> Iterator[bytes]:
    """miniSEED 2, or 3 where a code is too long for it. Version 2 stamps to the microsecond."""
    network, _, station = packet.station.rpartition(".")
    codes = (station, packet.location, packet.channel, network)
    fields = [c.encode().ljust(width) for c, width in zip(codes, _CODE_WIDTHS, strict=True)]
    classic = tuple(map(len, fields)) == _CODE_WIDTHS

    samples = packet.samples
    if samples.dtype.kind in "iu":
        small = int(samples.min()) >= -_STEIM_LIMIT and int(samples.max()) < _STEIM_LIMIT
        kind, encoding = "i", DataEncoding.STEIM2 if small else DataEncoding.INT32
    elif samples.dtype.itemsize == 4:
        kind, encoding = "f", DataEncoding.FLOAT32
    else:
        kind, encoding = "d", DataEncoding.FLOAT64

    header = MS3Record(reclen=length, encoding=encoding)
    header.formatversion = 2 if classic else 3
    header.starttime, header.samprate = packet.start_ns, packet.rate_hz
    # libmseed will not write a short channel code into version 2, so the codes go in afterwards.
    channel = "_".join(packet.channel.rjust(3)).replace(" ", "")
    name = f"FDSN:{network}_{station}_{packet.location}_{channel}"
    header.sourceid = "FDSN:XX_X__X_X_X" if classic else name
    for record in header.generate(np.ascontiguousarray(samples, dtype=kind), kind):
        yield record[: CODES.start] + b"".join(fields) + record[CODES.stop :] if classic else record


def write_miniseed(packets: Iterable[Packet], file: BinaryIO) -> int:
    """Returns the number of samples written."""
    count = 0
    for packet in packets:
        file.writelines(pack(packet))
        count += len(packet.samples)
    return count
