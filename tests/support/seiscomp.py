"""SeisComP's seedlink 3.3: a model of how it differs from other servers, and the real one.

Both take records by `add`, in the order in which a station sends them. The real one listens on
every address, so it refuses to start outside an empty network namespace.
"""

import os
import re
import socket
import struct
import subprocess
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from xml.etree.ElementTree import Element, SubElement, tostring

from pymseed import DataEncoding, MS3Record

from groundhum.config.times import format_time
from support.packets import wait_until
from support.ringserver import listening, raise_loopback

STATIONS = tuple(f"XX.S{n}" for n in range(4))
DEFAULT_NETWORK = "GE"


def is_event(record):
    """SeisComP files a record with no samples and an event blockette under the type E."""
    return record.data[30:32] == b"\0\0"


@dataclass
class _Request:
    ring: list
    position: int
    selectors: list = field(default_factory=list)
    start_ns: int = 0
    end_ns: int | None = None
    open_streams: set = field(default_factory=set)
    ended: bool = False

    def frames(self):
        while not self.ended and self.position < len(self.ring):
            record, self.position = self.ring[self.position], self.position + 1
            name = f"{record.stream[1]:2}{record.stream[2]}"
            if record.end_ns < self.start_ns or not any(
                fnmatchcase(name, selector.rjust(5, "?")) for selector in self.selectors or ["???"]
            ):
                continue
            if self.end_ns is not None and record.start_ns > self.end_ns:
                self.open_streams.discard(name)
                self.ended = not self.open_streams
            else:
                self.open_streams.add(name)
                yield b"SL%06X%s" % (self.position - 1, record.data)


class ModelServer:
    """`multistation=False` makes it a digitiser that serves its first station in uni-station mode.

    `sent` counts the records that it has sent, and `commands` holds all that it was sent.
    """

    def __init__(self, stream_check=True, window_extraction=True, info=True, multistation=True):
        self._stream_check, self._takes_time = stream_check, window_extraction
        self._info, self._multistation = info, multistation
        self._rings = {name: [] for name in STATIONS}
        self.sent, self.commands = 0, []
        self._closed = threading.Event()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        threading.Thread(target=self._accept, daemon=True).start()

    def add(self, records):
        for record in records:
            self._rings[record.stream[0]].append(record)

    def close(self):
        self._closed.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError):
            requests = self._negotiate(client)
            while not all(request.ended for request in requests):
                frames = [frame for request in requests for frame in request.frames()]
                client.sendall(b"".join(frames))
                self.sent += len(frames)
                with suppress(BlockingIOError):
                    if self._closed.wait(0.02) or not client.recv(99, socket.MSG_DONTWAIT):
                        return
            client.sendall(b"END")

    def _negotiate(self, client):
        requests = []
        current = None if self._multistation else _Request(self._rings[STATIONS[0]], 0)
        for line in client.makefile("rb"):
            self.commands.append(line.decode().strip())
            verb, *words = line.decode().split()
            if verb == "END":
                break
            if verb == "HELLO":
                client.sendall(b"SeedLink v3.3 (2024.020)\r\nmodel\r\n")
                continue
            if verb == "INFO":
                client.sendall(self._list(words[0]))
                continue
            accepted = False
            if verb == "STATION" and self._multistation:
                ring = self._rings.get(f"{[*words, DEFAULT_NETWORK][1]}.{words[0]}")
                accepted, current = ring is not None, None if ring is None else _Request(ring, 0)
            elif verb == "SELECT" and current:
                if accepted := re.fullmatch(r"((?:[A-Z0-9?]{2})?[A-Z0-9?]{3})(\.D)?", words[0]):
                    current.selectors.append(accepted[1])
            elif current and (verb == "DATA" or (verb == "TIME" and self._takes_time)):
                accepted = self._begin(current, verb, words)
                requests.append(current)
                if not self._multistation:
                    break
            client.sendall(b"OK\r\n" if accepted else b"ERROR\r\n")
        return requests

    def _begin(self, request, verb, words):
        request.position = len(request.ring)
        if verb == "TIME":
            times = [datetime(*map(int, word.split(",")), tzinfo=UTC).timestamp() for word in words]
            request.start_ns, request.end_ns, *_ = [*(int(t) * 10**9 for t in times), None]
            request.position = 0 if self._stream_check else len(request.ring)
        elif words:
            request.position = min(int(words[0], 16), len(request.ring))
        return True

    def _list(self, level):
        root = Element("seedlink", software="SeedLink v3.3 (2024.020)")
        for name, ring in self._rings.items() if self._info else ():
            station = SubElement(root, "station", network=name[:2], name=name[3:])
            spans = {}
            for record in ring if level == "STREAMS" and self._stream_check else ():
                key = (*record.stream[1:], "E" if is_event(record) else "D")
                spans[key] = spans.get(key, [record.start_ns])[0], record.end_ns
            for (location, channel, kind), span in sorted(spans.items()):
                codes = {"location": location, "seedname": channel, "type": kind}
                begin, end = map(format_time, span)
                SubElement(station, "stream", codes, begin_time=begin, end_time=end)
        header = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
        header.formatversion, header.starttime = 2, 0
        header.sourceid = f"FDSN:XX_INFO__{'I_N_F' if self._info else 'E_R_R'}"
        *records, final = header.generate(tostring(root), "t")
        return b"".join(b"SLINFO *" + record for record in records) + b"SLINFO  " + final


class RealServer:
    """The binary, fed through a plugin that copies a named pipe to the plugins' descriptor."""

    port, address = 18000, "127.0.0.1:18000"

    def __init__(
        self,
        binary,
        folder,
        stream_check=True,
        window_extraction=True,
        info=True,
        multistation=True,
    ):
        raise_loopback()
        os.mkfifo(pipe := folder / "plugin")
        lines = ["[seedlink]", f"port = {self.port}", f"network = {DEFAULT_NETWORK}"]
        lines += [f'filebase = "{folder}"', f'lockfile = "{folder}/lock"', "organization = test"]
        lines += ["buffers = 100", "segments = 50", "segsize = 200", "seq_gap_limit = 100000"]
        lines += ["connections = 100", "connections_per_ip = 100", 'trusted = "127.0.0.0/8"']
        lines += [f"info_trusted = {'ALL' if info else 'ID'}"]
        switches = {"stream_check": stream_check, "window_extraction_trusted": window_extraction}
        lines += [f"{key} = {'enabled' if on else 'disabled'}" for key, on in switches.items()]
        lines += [f"plugin pipe cmd = \"exec bash -c 'exec cat {pipe} >&63'\""]
        # The first station is the one of uni-station mode, which SeisComP's own set-up blocks so.
        lines += ["station .dummy access = 0.0.0.0"] * multistation
        lines += [f"station {name} name = {name[3:]} network = XX" for name in STATIONS]
        (folder / "seedlink.ini").write_text("\n".join(lines) + "\n")
        self._process = subprocess.Popen([binary, "-f", folder / "seedlink.ini"])
        wait_until(lambda: listening(self.port), 20)
        self._pipe = pipe.open("wb", buffering=0)

    def add(self, records):
        for record in records:
            header = struct.pack("i10s10s32xi", 13, record.stream[0].encode(), b"", 512)
            self._pipe.write(header + record.data)
        # Nothing tells when the server has taken them in.
        threading.Event().wait(0.5)

    def close(self):
        self._process.kill()
        self._process.wait()
        self._pipe.close()
