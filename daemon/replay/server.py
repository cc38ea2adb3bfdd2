"""A small SeedLink 3 and 4 server on loopback, for recordings and simulations."""

import logging
import math
import re
import socket
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from groundhum.config.errors import GroundhumError
from groundhum.daemon.replay import info
from groundhum.daemon.replay.commands import LONGEST_COMMAND, CommandError, Negotiation, Request
from groundhum.daemon.replay.recordings import Record
from groundhum.daemon.replay.ring import Ring
from groundhum.daemon.seedlink.frames import HEADER_V4
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.miniseed import is_version_3
from groundhum.daemon.streams.spans import MINUTE

_HOST = "127.0.0.1"
_MOST_CLIENTS = 256
_POLL_S = 0.25

_log = logging.getLogger(__name__)


class ReplayServer:
    """Serves from the moment it is made. `records` are in order of time and may be endless.

    Those that end before `paced_from_ns` are there at once. The rest are released at `speed` times
    their own pace, from when the first client asks for data, and are held for `keep_s` of data.
    """

    def __init__(
        self,
        records: Iterable[Record],
        port: int = 0,
        speed: float = math.inf,
        paced_from_ns: int | None = None,
        keep_s: float = math.inf,
    ) -> None:
        try:
            self._listener = socket.create_server((_HOST, port), backlog=64)
        except OSError as error:
            cause = (error.strerror or "").partition(" (")[0].lower()
            raise GroundhumError(f"cannot listen on {_HOST}:{port}: {cause}") from None
        self.port: int = self._listener.getsockname()[1]
        self.address = f"{_HOST}:{self.port}"
        self.ring = Ring(speed, paced_from_ns, keep_s)
        self._clients: set[socket.socket] = set()
        self._accepting = threading.Thread(target=self._accept, name="replay", daemon=True)
        self._accepting.start()
        threading.Thread(
            target=self._fill, args=(records,), name="replay fill", daemon=True
        ).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.ring.close()
        _hang_up(self._listener)
        self._accepting.join()
        self._listener.close()
        for client in self._clients.copy():
            _hang_up(client)

    def _fill(self, records: Iterable[Record]) -> None:
        try:
            self.ring.fill(records)
        except (GroundhumError, OSError) as error:
            _log.error("the replay ends early: %s", error)

    def _accept(self) -> None:
        self._listener.settimeout(_POLL_S)
        while not self.ring.closed:
            try:
                client, _ = self._listener.accept()
            except OSError:
                continue
            if len(self._clients) >= _MOST_CLIENTS:
                client.close()
                continue
            self._clients.add(client)
            threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        try:
            with client, suppress(OSError, EOFError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                _Session(client, self.ring).run()
        finally:
            self._clients.discard(client)


def _hang_up(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


class _Session:
    """One client. EOFError ends it."""

    def __init__(self, client: socket.socket, ring: Ring) -> None:
        self._client, self._ring = client, ring
        self._asked = Negotiation()
        self._pending = b""
        self._requests: dict[StreamId, Request | None] = {}

    def run(self) -> None:
        while not self._asked.started:
            self._listen()
        self._transfer()
        self._client.sendall(b"END")
        # Closing first could discard what the client has not read yet.
        self._client.shutdown(socket.SHUT_WR)
        while self._client.recv(LONGEST_COMMAND):
            pass

    def _listen(self, flags: int = 0) -> None:
        data = self._client.recv(LONGEST_COMMAND, flags)
        *lines, self._pending = re.split(rb"[\r\n]", self._pending + data)
        if not data or len(self._pending) > LONGEST_COMMAND:
            raise EOFError
        for line in lines:
            if words := line.decode("ascii", "replace").split():
                self._client.sendall(self._answer(words))

    def _answer(self, words: list[str]) -> bytes:
        asked, verb = self._asked, words[0].upper()
        if verb == "BYE":
            raise EOFError
        if verb == "INFO":
            return info.answer("".join(words[1:2]).upper(), asked.protocol, *self._ring.contents())
        if asked.started:
            return b""
        if verb == "HELLO":
            return f"{info.SOFTWARE}\r\n{info.ORGANIZATION}\r\n".encode()
        quiet = asked.batch
        try:
            asked.take(words)
        except CommandError as error:
            reason = f" {error.code} {error}" if asked.protocol == 4 else ""
            return b"" if quiet else f"ERROR{reason}\r\n".encode()
        return b"" if quiet or asked.started else b"OK\r\n"

    def _transfer(self) -> None:
        ring, requests = self._ring, self._asked.requests
        live = ring.join()
        for request in requests:
            if request.sequence is None or request.sequence > ring.contents()[1].stop:
                request.sequence = live
        ends = [request.end_ns for request in requests if request.end_ns is not None]
        last_ns = max(ends) if len(ends) == len(requests) else None
        sequence = min(request.sequence or 0 for request in requests)
        while not ring.closed:
            finished = ring.finished
            first, records = ring.read(sequence, _POLL_S)
            sequence = first + len(records)
            self._client.sendall(b"".join(self._frame(*item) for item in enumerate(records, first)))
            if not records and (self._asked.dial_up or (finished and last_ns is not None)):
                return
            # Channels are not quite in step, so the transfer runs on a little past its end.
            if records and last_ns is not None and records[0].start_ns > last_ns + MINUTE // 4:
                return
            with suppress(BlockingIOError):
                self._listen(socket.MSG_DONTWAIT)
        raise EOFError

    def _frame(self, sequence: int, record: Record) -> bytes:
        """Nothing for a record that was not asked for."""
        if record.stream not in self._requests:
            matching = (r for r in self._asked.requests if r.matches(record.stream))
            self._requests[record.stream] = next(matching, None)
        request = self._requests[record.stream]
        if request is None or sequence < (request.sequence or 0):
            return b""
        if request.start_ns and record.end_ns <= request.start_ns:
            return b""
        if request.end_ns is not None and record.start_ns > request.end_ns:
            return b""
        if self._asked.protocol == 3:
            return b"SL%06X%s" % (sequence % 2**24, record.data)
        name = "_".join(record.stream[0].rpartition(".")[::2]).encode()
        form = b"3" if is_version_3(record.data) else b"2"
        header = HEADER_V4.pack(b"SE", form, b"D", len(record.data), sequence, len(name))
        return header + name + record.data
