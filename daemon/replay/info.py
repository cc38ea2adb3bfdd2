"""`replay`'s answers to INFO: XML in miniSEED records for SeedLink 3, JSON for 4."""

import json
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from pymseed import DataEncoding, MS3Record

from groundhum.config.times import format_time
from groundhum.daemon.seedlink.frames import HEADER_V4
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.spans import Span

SOFTWARE = "SeedLink v4.0 (groundhum replay) :: SLPROTO:4.0 SLPROTO:3.1 CAP TIME NSWILDCARD BATCH"
ORGANIZATION = "groundhum replay"

_LEVELS = ("ID", "CAPABILITIES", "FORMATS", "STATIONS", "STREAMS")
_CAPABILITIES_V3 = ["dialup", "multistation", "window-extraction"]
_CAPABILITIES_V3 += [f"info:{level.lower()}" for level in _LEVELS]

#: For each network and station: location, channel, first and last time of each stream.
_Listing = dict[tuple[str, str], list[tuple[str, str, str, str]]]


def answer(level: str, protocol: int, spans: dict[StreamId, Span], numbers: range) -> bytes:
    listing: _Listing = {}
    for (name, location, channel), span in sorted(spans.items()):
        if level in ("STATIONS", "STREAMS"):
            network, _, station = name.rpartition(".")
            streams = listing.setdefault((network, station), [])
            if level == "STREAMS":
                streams.append((location, channel, format_time(span[0]), format_time(span[1])))
    return (_json if protocol == 4 else _xml)(level, listing, numbers)


def _json(level: str, listing: _Listing, numbers: range) -> bytes:
    document: dict[str, Any] = {"software": SOFTWARE, "organization": ORGANIZATION}
    if level not in _LEVELS:
        document["error"] = {"code": "ARGUMENTS", "message": "unknown INFO item"}
    elif level == "CAPABILITIES":
        document["capability"] = ["SLPROTO:4.0", "SLPROTO:3.1", "TIME"]
    elif level != "ID":
        kind = {"mimetype": "application/vnd.fdsn.mseed", "subformat": {"D": "data"}}
        document |= {"format": {"2": kind}, "filter": {"native": "as recorded"}}
    if level in ("STATIONS", "STREAMS"):
        document["station"] = [
            {
                "id": "_".join(codes),
                "description": "",
                "start_seq": numbers.start,
                "end_seq": numbers.stop,
                "stream": [
                    {
                        "id": f"{location}_{'_'.join(channel.rjust(3))}".replace(" ", ""),
                        "format": "2",
                        "subformat": "D",
                        "start_time": start,
                        "end_time": end,
                    }
                    for location, channel, start, end in streams
                ],
            }
            for codes, streams in listing.items()
        ]
    text = json.dumps(document).encode()
    return (
        HEADER_V4.pack(b"SE", b"J", b"E" if "error" in document else b"I", len(text), 0, 0) + text
    )


def _xml(level: str, listing: _Listing, numbers: range) -> bytes:
    root = Element("seedlink", software=SOFTWARE, organization=ORGANIZATION)
    for capability in _CAPABILITIES_V3 if level == "CAPABILITIES" else ():
        SubElement(root, "capability", name=capability)
    first, last = f"{numbers.start % 2**24:06X}", f"{numbers.stop % 2**24:06X}"
    for (network, name), streams in listing.items():
        names = {"name": name, "network": network, "description": ""}
        station = SubElement(root, "station", names, begin_seq=first, end_seq=last)
        for location, channel, start, end in streams:
            codes = {"location": location, "seedname": channel, "type": "D"}
            SubElement(station, "stream", codes, begin_time=start, end_time=end)
    header = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
    header.formatversion, header.starttime = 2, 0
    header.sourceid = f"FDSN:XX_INFO__{'I_N_F' if level in _LEVELS else 'E_R_R'}"
    *records, final = header.generate(b'<?xml version="1.0"?>' + tostring(root), "t")
    return b"".join(b"SLINFO *" + record for record in records) + b"SLINFO  " + final
