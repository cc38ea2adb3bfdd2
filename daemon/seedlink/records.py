"""Reading miniSEED records, and telling the corrupt ones."""

from functools import lru_cache

import numpy as np
from pymseed import MiniSEEDError, MS3Record, get_error_messages

from groundhum.config.station_ids import station_id
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.miniseed import CODES, is_version_3, record_flags
from groundhum.daemon.streams.packet import Packet

_STEIM_1, _STEIM_2 = 10, 11


class CorruptRecordError(Exception):
    """A record that cannot be decoded, or whose samples fail its own check."""


def stream_of(record: bytes) -> StreamId:
    """The codes of a record whose header is sound."""
    if is_version_3(record):
        return _from_source_id(record[40 : 40 + record[33]])
    return _from_codes(record[CODES])


class Decoder:
    """One for each thread."""

    def __init__(self) -> None:
        self._record = MS3Record()

    def decode(self, data: bytes, doubtful: bool = False) -> Packet | None:
        """None for a record without samples, such as a log.

        A `doubtful` record may have been spliced in transit: it has to prove itself by a checksum.
        """
        try:
            record = self._record.parse_into(data, unpack_data=True)
        except MiniSEEDError as error:
            raise CorruptRecordError(str(error)) from None
        # Steim frames repeat the last sample as a check. libmseed only logs a mismatch.
        for message in get_error_messages():
            if "integrity" in message:
                raise CorruptRecordError(message)
        kind, rate_hz = record.sampletype, record.samprate
        if kind is None or kind == "t" or not rate_hz > 0:
            return None
        if record.numsamples != record.samplecnt:
            raise CorruptRecordError("fewer samples than the header states")
        if doubtful and not is_version_3(data) and record.encoding not in (_STEIM_1, _STEIM_2):
            raise CorruptRecordError("followed by garbage")
        samples = np.array(record.datasamples)
        return Packet(*stream_of(data), record.starttime, rate_hz, samples, record_flags(data))


@lru_cache(maxsize=4096)
def _from_codes(codes: bytes) -> StreamId:
    text = codes.decode("ascii", "replace").replace("\0", " ")
    station, location, channel, network = (
        code.strip() for code in (text[:5], text[5:7], text[7:10], text[10:])
    )
    return station_id(network, station), location, channel


@lru_cache(maxsize=4096)
def _from_source_id(source_id: bytes) -> StreamId:
    codes = source_id.decode("ascii", "replace").removeprefix("FDSN:").split("_")
    network, station, location, *channel = codes + [""] * (3 - len(codes))
    return station_id(network, station), location, "".join(channel)
