"""Packets as miniSEED records, with their samples unchanged, and the records' flags."""

import json
import struct
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np
from pymseed import DataEncoding, MS3Record

from groundhum.daemon.streams.packet import Packet
from groundhum.processing.spectra import header_flags as flag
from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags

RECORD_BYTES = 512
#: Where a miniSEED 2 record keeps its station, location, channel and network codes.
CODES = slice(8, 20)
_CODE_WIDTHS = (5, 2, 3, 2)
# Steim-2 holds differences of 30 bits.
_STEIM_LIMIT = 2**28

_FLAG_BYTES, _BLOCKETTE_COUNT, _FIRST_BLOCKETTE, _FIXED_HEADER = slice(36, 39), 39, 46, 48
# "Time correction applied" and the leap seconds say how to read one record's stamp. They would be
# wrong in a record that is packed anew.
_OF_THE_SAMPLES = 0xFFFFFF & ~0x32
_TIMING_BLOCKETTE, _TIMING_QUALITY_AT = 1001, 4
#: miniSEED 3 has three of the flags in one byte, and names the others in its extra headers.
_BITS_3 = (flag.CALIBRATION, flag.TIME_QUESTIONABLE, flag.CLOCK_LOCKED)
_NAMES_3 = {"AmplifierSaturation": flag.SATURATION, "DigitizerClipping": flag.CLIPPING}


def is_version_3(record: bytes) -> bool:
    return record.startswith(b"MS\x03")


def record_flags(record: bytes) -> HeaderFlags:
    """Of one record, miniSEED 2 or 3, whose header libmseed has found sound."""
    if is_version_3(record):
        return _flags_3(record)
    bits = int.from_bytes(record[_FLAG_BYTES], "little") & _OF_THE_SAMPLES
    at = _timing_blockette(record)
    return HeaderFlags(bits, _percent(record[at + _TIMING_QUALITY_AT]) if at else 0)


def shared_flags(data: bytes, record_bytes: int) -> HeaderFlags | None:
    """The flags of sound records of one length; None where they differ."""
    if not is_version_3(data):
        at = _timing_blockette(data[:record_bytes])
        columns = [*range(_FLAG_BYTES.start, _BLOCKETTE_COUNT + 1)]
        columns += [at, at + 1, at + _TIMING_QUALITY_AT] if at else []
        if not any(data[at::record_bytes].strip(data[at : at + 1]) for at in columns):
            return record_flags(data[:record_bytes])
    found = {record_flags(data[at : at + record_bytes]) for at in range(0, len(data), record_bytes)}
    return found.pop() if len(found) == 1 else None


def _timing_blockette(record: bytes) -> int:
    """Its offset, or 0."""
    # Nothing states the header's byte order, but the first blockette lies within 256 bytes.
    order = "<" if record[_FIRST_BLOCKETTE] else ">"
    passed, (at,) = _FIXED_HEADER - 1, struct.unpack_from(f"{order}H", record, _FIRST_BLOCKETTE)
    while passed < at <= len(record) - 8:
        kind, following = struct.unpack_from(f"{order}HH", record, at)
        if kind == _TIMING_BLOCKETTE:
            return at
        passed, at = at, following
    return 0


def _flags_3(record: bytes) -> HeaderFlags:
    bits = sum(bit for place, bit in enumerate(_BITS_3) if record[3] >> place & 1)
    first, length = 40 + record[33], int.from_bytes(record[34:36], "little")
    try:
        extra = json.loads(record[first : first + length])["FDSN"] if length else {}
        bits |= sum(bit for name, bit in _NAMES_3.items() if extra.get("Flags", {}).get(name))
        return HeaderFlags(bits, _percent(int(extra.get("Time", {}).get("Quality", 0))))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        return HeaderFlags(bits)


def _percent(quality: int) -> int:
    return quality if 0 <= quality <= 100 else 0


def pack(packet: Packet, length: int = RECORD_BYTES) -> Iterator[bytes]:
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
    if packet.flags != NO_FLAGS:
        _set_flags(header, packet.flags)
    for record in header.generate(np.ascontiguousarray(samples, dtype=kind), kind):
        patched = bytearray(record)
        if classic:
            patched[CODES] = b"".join(fields)
            patched[_FLAG_BYTES] = packet.flags.bits.to_bytes(3, "little")
        yield bytes(patched)


def _set_flags(header: MS3Record, flags: HeaderFlags) -> None:
    header.flags = sum(1 << place for place, bit in enumerate(_BITS_3) if flags.bits & bit)
    for name, bit in _NAMES_3.items():
        if flags.bits & bit:
            header.set_extra_header(f"/FDSN/Flags/{name}", True)
    if flags.timing_quality:
        header.set_extra_header("/FDSN/Time/Quality", flags.timing_quality)


def write_miniseed(packets: Iterable[Packet], file: BinaryIO) -> int:
    """Returns the number of samples written."""
    count = 0
    for packet in packets:
        file.writelines(pack(packet))
        count += len(packet.samples)
    return count
