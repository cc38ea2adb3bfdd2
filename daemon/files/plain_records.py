"""The quick way through ordinary miniSEED: sound records of one length, joined by libmseed.

It is several times faster than a loop over the records, and declines anything unusual.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymseed import clibmseed, configure_logging, ffi

from groundhum.daemon.files.parts import is_rate
from groundhum.daemon.streams.miniseed import shared_flags
from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags

#: Records whose stamps agree this closely are joined. miniSEED 2 rounds stamps to a microsecond.
SAME_TIME_NS = 1500
MESSAGE_BYTES = 200
SAMPLE_TYPES: dict[bytes, np.dtype[Any]] = {
    b"i": np.dtype("int32"),
    b"f": np.dtype("float32"),
    b"d": np.dtype("float64"),
}

_same_time_s = ffi.callback("double(MS3Record *)", lambda _: SAME_TIME_NS * 1e-9)
_EXACT = ffi.new("MS3Tolerance *", {"time": _same_time_s})


@dataclass(slots=True)
class Stretch:
    """Records of one source that follow each other. `end_ns` is when the next sample is due."""

    source: bytes
    start_ns: int
    end_ns: int
    rate_hz: float
    kind: bytes
    data: bytearray
    flags: HeaderFlags


def plain_stretches(data: bytes, record_bytes: int, decode: bool) -> list[Stretch] | None:
    """None unless `data` is all sound records of that length, with samples at a rate.

    With `decode`, each stamp in a stretch is what its first one implies, and all records have the
    same flags. Without, a stamp may be half a sample off, and there are no samples.
    """
    configure_logging()
    holder, message = ffi.new("MS3TraceList **"), ffi.new("char[]", MESSAGE_BYTES)
    flags = clibmseed.MSF_VALIDATECRC | decode * clibmseed.MSF_UNPACKDATA
    try:
        records = clibmseed.mstl3_readbuffer(
            holder, ffi.from_buffer(data), len(data), 0, flags, _EXACT if decode else ffi.NULL, 0
        )
        is_plain = records * record_bytes == len(data)
        while clibmseed.ms_rlog_pop(ffi.NULL, message, MESSAGE_BYTES, 0) > 0:
            is_plain = False
        if not is_plain:
            return None
        flags_of_all = shared_flags(data, record_bytes) if decode else NO_FLAGS
        return None if flags_of_all is None else _stretches(holder[0], decode, flags_of_all)
    finally:
        clibmseed.mstl3_free(holder, 0)


def _stretches(traces: Any, decoded: bool, flags: HeaderFlags) -> list[Stretch] | None:
    stretches = []
    trace = traces.traces.next[0]
    while trace:
        segment = trace.first
        while segment:
            start_ns, rate_hz, count = segment.starttime, segment.samprate, segment.samplecnt
            if not (count > 0 and is_rate(rate_hz)):
                return None
            end_ns, samples = segment.endtime + round(1e9 / rate_hz), bytearray()
            if decoded:
                drift_ns = end_ns - start_ns - count * 1e9 / rate_hz
                kind = SAMPLE_TYPES.get(segment.sampletype)
                if kind is None or segment.numsamples != count or abs(drift_ns) > SAME_TIME_NS:
                    return None
                samples += ffi.buffer(segment.datasamples, count * kind.itemsize)
            source = ffi.string(trace.sid)
            stretches.append(
                Stretch(source, start_ns, end_ns, rate_hz, segment.sampletype, samples, flags)
            )
            segment = segment.next
        trace = trace.next[0]
    return stretches
