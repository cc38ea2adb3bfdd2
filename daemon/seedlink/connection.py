"""One connection to a SeedLink server: TLS, the greeting, the requests, then frames.

seedlink-client supplies the protocol's syntax. Its own client is not used, because it gives up a
connection at one bad record or one refused station, and logs credentials when debugging.
"""

import socket
import ssl
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal

from seedlink_client import Protocol, SeedLinkError
from seedlink_client.protocol import parse_hello, parse_reply, select_protocol
from seedlink_client.time_utils import to_comma_timestring, to_iso_timestring

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.seedlink import Server, split_address
from groundhum.daemon.seedlink.frames import Frame, Framer
from groundhum.daemon.seedlink.selectors import spellings

_LONGEST_LINE = 8192
_LONGEST_WORD = 4000
_RECEIVE_BYTES = 1 << 16
# In uni-station mode only a refusal is answered. One would have come within this time.
_REFUSAL_S = 5.0

Answer = Literal["accepted", "refused", "untimed"]


class LinkError(Exception):
    """Why a connection ended. The message never holds a credential."""


class Endpoint:
    """A server with its credentials and certificates loaded. Raises GroundhumError for bad ones."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self.login = _login(server)
        self.tls: ssl.SSLContext | None = None
        if server.encrypted:
            try:
                self.tls = ssl.create_default_context(cafile=server.ca_file)
            except OSError as error:
                raise GroundhumError(
                    f"ca_file {server.ca_file}: no PEM certificates can be read "
                    f"({error.strerror or error})"
                ) from None


def _login(server: Server) -> str | None:
    secret = server.password.get_secret_value() if server.password else None
    if server.secret_file:
        try:
            with server.secret_file.open("rb") as file:
                secret = file.read(2 * _LONGEST_WORD).decode("utf-8-sig", "replace").strip()
        except OSError as error:
            raise GroundhumError(f"secret_file {server.secret_file}: {error.strerror}") from None
    if secret is None:
        return None
    words = [server.username, secret] if server.username else [secret]
    if not all(map(_is_word, words)):
        raise GroundhumError(
            f"the credentials for {server.address} must be printable ASCII without spaces"
        )
    return " ".join(["AUTH", "USERPASS" if server.username else "JWT", *words])


def _is_word(text: str) -> bool:
    return 0 < len(text) <= _LONGEST_WORD and all("!" <= letter <= "~" for letter in text)


class Connection:
    """Methods raise LinkError or OSError. `interrupt` may be called from any thread."""

    def __init__(self, endpoint: Endpoint, timeout_s: float) -> None:
        self._endpoint, self._timeout_s = endpoint, timeout_s
        self._socket: socket.socket | None = None
        self._pending = b""
        self._interrupted = False
        self.protocol = 3
        self.software = ""
        self.uni_station = False
        self.refused_selectors: list[str] = []

    def open(self) -> None:
        host, port = split_address(self._endpoint.server.address)
        self._socket = socket.create_connection((host, port), self._timeout_s)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._endpoint.tls:
            self._socket = self._endpoint.tls.wrap_socket(self._socket, server_hostname=host)
        if self._interrupted:
            raise LinkError("stopped")
        self._greet()

    def interrupt(self) -> None:
        self._interrupted = True
        if self._socket:
            with suppress(OSError):
                # Below the TLS layer, whose state belongs to the reading thread.
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def subscribe(
        self, starts: Mapping[str, tuple[Sequence[int], int | None]]
    ) -> dict[str, Answer]:
        """`request` each station. Where SeedLink 3 refuses all of them, try uni-station mode."""
        answers = {name: self.request(name, *start) for name, start in starts.items()}
        if self.protocol == 4 or set(answers.values()) != {"refused"}:
            return answers
        times_ns = min(list(times) for times, _ in starts.values())
        sequence = max((n for _, n in starts.values() if n is not None), default=None)
        return dict.fromkeys(starts, self.request(None, times_ns, sequence))

    def request(
        self, station: str | None, times_ns: Sequence[int], sequence: int | None = None
    ) -> Answer:
        """Ask for a station from one time, between two, from a number, or from now.

        "untimed" means that the time was refused. The data then start at `sequence`, or now.
        With no station the request is in uni-station mode, and starts the transfer.
        """
        v4 = self.protocol == 4
        if station is not None:
            network, _, name = station.rpartition(".")
            command = f"STATION {network or '*'}_{name}" if v4 else f"STATION {name} {network}"
            if not (_is_word(station) and self._ask(command)):
                return "refused"
        refused = [
            selector
            for selector in self._endpoint.server.selectors
            if not any(self._ask(f"SELECT {form}") for form in spellings(selector, self.protocol))
        ]
        answer = self._choose_start(self._ask if station else self._start, times_ns, sequence)
        if answer != "refused":
            self.uni_station = station is None
            self.refused_selectors += [s for s in refused if s not in self.refused_selectors]
        return answer

    def _choose_start(
        self, ask: Callable[[str], bool], times_ns: Sequence[int], sequence: int | None
    ) -> Answer:
        v4 = self.protocol == 4
        if times_ns:
            command, spell = (
                ("DATA ALL", to_iso_timestring) if v4 else ("TIME", to_comma_timestring)
            )
            times = (spell(datetime.fromtimestamp(time_ns // 10**9, UTC)) for time_ns in times_ns)
            if ask(" ".join([command, *times])):
                return "accepted"
        by_number = sequence is not None and ask(
            f"DATA {sequence}" if v4 else f"DATA {sequence % 2**24:06X}"
        )
        if not (by_number or ask("DATA")):
            return "refused"
        return "untimed" if times_ns else "accepted"

    def records(self) -> Iterator[list[Frame]]:
        """The `frames` of what has been requested."""
        return self.frames(None if self.uni_station else "END")

    def frames(self, command: str | None) -> Iterator[list[Frame]]:
        """Send the command that starts a transfer, and yield frames as they arrive.

        Yields at least once a second, so that the caller can judge silence.
        """
        assert self._socket
        if command:
            self._send(command)
        self._socket.settimeout(min(self._timeout_s, 1.0))
        framer = Framer(self.protocol)
        yield framer.feed(self._pending)
        while True:
            try:
                yield framer.feed(self._receive())
            except TimeoutError as error:
                if error.errno:
                    raise
                yield []

    def quote(self, text: bytes | str) -> str:
        """A server's words, made fit for a log. One that was given credentials may echo them."""
        text = text.decode("ascii", "replace") if isinstance(text, bytes) else text
        for word in (self._endpoint.login or "").split()[2:]:
            text = text.replace(word, "***")
        return "".join(c if " " <= c <= "~" else "?" for c in text[:120])

    def _greet(self) -> None:
        self._send("HELLO")
        first = self._line()
        if first.startswith(("ERROR", "HTTP/", "SSH-")) or not first.isprintable():
            raise LinkError(f'not a SeedLink server: it answers "{self.quote(first)}"')
        software, _, _, versions = parse_hello(first, self._line())
        self.software = self.quote(software)
        wanted = self._endpoint.server.protocol
        try:
            offered = select_protocol(versions, Protocol(str(wanted)) if wanted else None)
        except SeedLinkError as error:
            raise LinkError(str(error)) from None
        if offered is Protocol.V4 and self._ask("SLPROTO 4.0"):
            self.protocol = 4
        elif wanted == 4:
            raise LinkError("the server refuses SeedLink 4")
        if self._endpoint.login and self.protocol != 4:
            raise LinkError("credentials are set, but the server only speaks SeedLink 3")
        if self._endpoint.login:
            self._send(self._endpoint.login)
            if not parse_reply(self._line()):
                raise LinkError("the server refuses the credentials")

    def _ask(self, command: str) -> bool:
        self._send(command)
        line = self._line()
        reply = parse_reply(line)
        if reply.status not in ("OK", "ERROR"):
            raise LinkError(f'{command.split()[0]} is answered with "{self.quote(line)}"')
        return bool(reply)

    def _start(self, command: str) -> bool:
        """Send a command that is answered with records, or with ERROR."""
        assert self._socket
        self._send(command)
        self._socket.settimeout(min(self._timeout_s, _REFUSAL_S))
        with suppress(TimeoutError):
            while len(self._pending) < 2:
                self._pending += self._receive()
        self._socket.settimeout(self._timeout_s)
        return not self._pending.startswith((b"ER", b"OK")) or bool(parse_reply(self._line()))

    def _send(self, command: str) -> None:
        assert self._socket
        self._socket.sendall(command.strip().encode("ascii", "replace") + b"\r\n")

    def _line(self) -> str:
        deadline = time.monotonic() + self._timeout_s
        while b"\n" not in self._pending:
            if len(self._pending) > _LONGEST_LINE:
                raise LinkError("not a SeedLink server: its answer has no end")
            if time.monotonic() > deadline:
                raise TimeoutError
            self._pending += self._receive()
        line, _, self._pending = self._pending.partition(b"\n")
        return line.decode("latin-1").strip()

    def _receive(self) -> bytes:
        assert self._socket
        data = self._socket.recv(_RECEIVE_BYTES)
        if not data:
            raise LinkError("the server closed the connection")
        return data


def describe(error: Exception) -> str:
    """A few words on why a connection failed."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its TLS certificate is not trusted ({error.verify_message}); set ca_file"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason or error})"
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, OSError):
        return (error.strerror or str(error)).lower()
    return str(error)
