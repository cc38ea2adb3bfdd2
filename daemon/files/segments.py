"""Cuts a window's samples from a channel's packets."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundhum.daemon.streams.packet import Packet
from groundhum.processing.spectra.window import Segment

# Digitisers that state their measured rate vary it by a few parts in a million.
_SAME_RATE = 1e-5


class ConflictError(Exception):
    """Two packets give different samples for one time."""


def cut_segment(packets: Sequence[Packet], start_ns: int, length_s: float) -> Segment | None:
    """None where a sample is missing. `packets` are in order of time, and may overlap."""
    begun = [p for p in packets if _nearest(start_ns - p.start_ns, p.rate_hz) >= 0]
    holding = [p for p in begun if _nearest(start_ns - p.start_ns, p.rate_hz) < len(p.samples)]
    # With jitter in the stamps, the start can fall between two packets that follow each other.
    reference = next(iter(holding[-1:] or begun[-1:]), None)
    if reference is None:
        return None
    rate_hz = reference.rate_hz
    skipped = _nearest(start_ns - reference.start_ns, rate_hz)
    count = round(length_s * rate_hz)
    stamp_ns = reference.start_ns + round(skipped * 1e9 / rate_hz)
    pieces: list[NDArray[Any]] = []
    filled = 0
    for packet in packets:
        if abs(packet.rate_hz / rate_hz - 1) > _SAME_RATE:
            continue
        offset = _nearest(packet.start_ns - stamp_ns, rate_hz)
        first, stop = max(offset, 0), min(offset + len(packet.samples), count)
        if first >= stop:
            continue
        if first > filled:
            return None
        samples = packet.samples[first - offset : stop - offset]
        if first < filled:
            earlier = np.concatenate(pieces)[first:stop]
            # A copy in another format may have been rounded to single precision.
            if not np.allclose(earlier, samples[: len(earlier)], rtol=1e-6, atol=0):
                raise ConflictError
        if stop > filled:
            pieces.append(samples[filled - first :])
            filled = stop
    if filled < count or not pieces:
        return None
    return Segment(pieces[0] if len(pieces) == 1 else np.concatenate(pieces), rate_hz, stamp_ns)


def _nearest(time_ns: int, rate_hz: float) -> int:
    return math.floor(time_ns * rate_hz / 1e9 + 0.5)
