"""Cutting a SeedLink byte stream into frames, and finding the next one after garbage."""

import re
import struct
from typing import Literal, NamedTuple

from seedlink_client import SeedLinkError
from seedlink_client.mseed import detect_record_length

HEADER_V4 = struct.Struct("<2sccIQB")

_HEADER_V3_BYTES = 8
_START = {
    3: re.compile(rb"SL(?:[0-9A-Fa-f]{6}|INFO [ *])"),
    4: re.compile(rb"SE[23JX][A-Z]"),
}
_LONGEST_RECORD, _LONGEST_INFO = 1 << 17, 1 << 24
# libmseed needs a record's first blockettes to tell its length.
_DETECT_BYTES = 256


class Frame(NamedTuple):
    """`end` and `error` close the stream. A `doubtful` record was followed by garbage."""

    kind: Literal["record", "info", "more_info", "garbage", "end", "error"]
    payload: bytes = b""
    sequence: int = 0
    doubtful: bool = False


class Framer:
    def __init__(self, protocol: int) -> None:
        self._start = _START[protocol]
        self._measure = self._measure_v4 if protocol == 4 else self._measure_v3
        self._data = b""
        self._lost = False

    def feed(self, more: bytes) -> list[Frame]:
        """The frames that these bytes complete. A stretch of garbage gives one frame."""
        self._data += more
        data, frames, at = self._data, [], 0
        while at < len(data):
            if not self._lost and (closing := _closing(data, at)):
                frames.append(closing)
                at = len(data)
                break
            if len(data) - at < HEADER_V4.size:
                break
            try:
                measured = self._measure(at)
            except ValueError:
                if not self._lost:
                    frames.append(Frame("garbage"))
                self._lost = True
                found = self._start.search(data, at + 1)
                at = found.start() if found else len(data) - _HEADER_V3_BYTES
                continue
            if measured is None or measured[1] > len(data):
                break
            frame, at = self._frame(at, *measured)
            frames.append(frame)
            self._lost = False
        self._data = data[at:]
        return frames

    def _frame(self, at: int, first: int, stop: int) -> tuple[Frame, int]:
        data = self._data
        payload = data[first:stop]
        if data.startswith(b"SLINFO", at):
            return Frame("more_info" if data[at + 7] == ord("*") else "info", payload), stop
        if data.startswith(b"SL", at):
            sequence = int(data[at + 2 : first], 16)
        elif data[at + 2] in b"JX":
            return Frame("error" if data[at + 3] == ord("E") else "info", payload), stop
        else:
            sequence = HEADER_V4.unpack_from(data, at)[4]
        doubtful = len(data) > stop + 1 and not data.startswith((b"SL", b"SE", b"EN", b"ER"), stop)
        return Frame("record", payload, sequence, doubtful), stop

    def _measure_v3(self, at: int) -> tuple[int, int] | None:
        """Where the payload begins and ends; None until that can be told. ValueError if garbage."""
        if not self._start.match(self._data, at):
            raise ValueError
        first = at + _HEADER_V3_BYTES
        head = self._data[first : first + _DETECT_BYTES]
        if len(head) < 64:
            return None
        try:
            detected = detect_record_length(head)
        except SeedLinkError:
            if len(head) < _DETECT_BYTES:
                return None
            raise ValueError from None
        if detected is None:
            # Version 3 began with records of this one size, which then need not state it.
            return (first, first + 512) if len(head) == _DETECT_BYTES else None
        if detected[0] > _LONGEST_RECORD:
            raise ValueError
        return first, first + detected[0]

    def _measure_v4(self, at: int) -> tuple[int, int]:
        if not self._start.match(self._data, at):
            raise ValueError
        _, form, _, length, _, id_length = HEADER_V4.unpack_from(self._data, at)
        if length > (_LONGEST_INFO if form in b"JX" else _LONGEST_RECORD):
            raise ValueError
        first = at + HEADER_V4.size + id_length
        return first, first + length


def _closing(data: bytes, at: int) -> Frame | None:
    if data[at] != ord("E"):
        return None
    if data[at:].rstrip() == b"END":
        return Frame("end")
    if data.startswith(b"ERROR", at) and b"\n" in data[at : at + 300]:
        return Frame("error", data[at:].partition(b"\n")[0].strip())
    return None
