"""A SeedLink server that misbehaves to a script: a proxy in front of a sound one.

    with ReplayServer(records) as sound, FaultyServer(sound.port, [Fault(close_at=5000)]) as faulty:
        ...  # connect to faulty.address

Faults of the data (duplicates, order, stamps) are made by editing the list of records. For a
restart with new sequence numbers, point `upstream_port` at another ReplayServer and call `cut()`.
The ways of SeisComP's seedlink, which a proxy cannot add, are in `support.seiscomp`.
"""

import re
import select
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """What goes wrong on one connection. Positions are bytes since the client sent END.

    A record takes about 520 bytes, so nearly every position is in the middle of one.
    """

    close_at: int | None = None
    silent_at: int | None = None
    garbage_at: int | None = None
    flip_at: int | None = None
    #: Commands that match this pattern are answered with ERROR: REFUSE_TIME, or "STATION.*S03".
    refuse: str | None = None
    #: Sent in place of everything, after which the server says nothing more.
    greeting: bytes | None = None


REFUSE_TIME = r"TIME |DATA ALL "
GARBAGE = bytes(range(256)) * 3 + b"SL00" + b"\xff" * 100


class FaultyServer:
    """Connection n suffers `script[n]`, and the later ones `always`. Both may be changed.

    While `down` is set, connections are closed at once. `login` is the AUTH line that it insists
    on, and `certificate` a PEM file from `make_certificate`. `commands` holds all that it was sent.
    """

    def __init__(self, upstream_port, script=(), always=None, port=0, login=None, certificate=None):
        self.upstream_port, self.script = upstream_port, list(script)
        self.always, self.login = always or Fault(), login
        self.down = False
        self.connections = 0
        self.commands = []
        self._tls = None
        if certificate:
            self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self._tls.load_cert_chain(certificate)
        self._sockets = set()
        self._listener = socket.create_server(("127.0.0.1", port))
        self.port = self._listener.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def cut(self):
        """Drop every open connection."""
        for connection in self._sockets.copy():
            _hang_up(connection)

    def close(self):
        _hang_up(self._listener)
        self._listener.close()
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if self.down:
                    client.close()
                    continue
                number, self.connections = self.connections, self.connections + 1
                fault = self.script[number] if number < len(self.script) else self.always
                threading.Thread(target=self._serve, args=(client, fault), daemon=True).start()

    def _serve(self, client, fault):
        upstream = socket.socket()
        with suppress(OSError):
            if self._tls:
                client = self._tls.wrap_socket(client, server_side=True)
            self._sockets |= {client, upstream}
            if fault.greeting is not None:
                client.sendall(fault.greeting)
                while client.recv(4096):
                    pass
            else:
                upstream.connect(("127.0.0.1", self.upstream_port))
                self._negotiate(client, upstream, fault)
                _relay(upstream, client, fault)
        self._sockets -= {client, upstream}
        client.close()
        upstream.close()

    def _negotiate(self, client, upstream, fault):
        allowed, named = self.login is None, False
        with client.makefile("rb") as lines, upstream.makefile("rb", buffering=0) as replies:
            for line in lines:
                command = line.decode().strip()
                self.commands.append(command)
                if command.startswith("AUTH"):
                    allowed = command == self.login
                    client.sendall(b"OK\r\n" if allowed else b"ERROR AUTH no such login: " + line)
                elif (fault.refuse and re.match(fault.refuse, command)) or (
                    not allowed and command.startswith("STATION")
                ):
                    client.sendall(b"ERROR UNAUTHORIZED refused\r\n")
                else:
                    upstream.sendall(line)
                    named |= command.startswith("STATION")
                    if not named and command.startswith(("TIME", "DATA")):
                        # In uni-station mode only a refusal is answered.
                        ready = select.select([upstream], [], [], 0.2)[0]
                        if not (ready and upstream.recv(2, socket.MSG_PEEK) == b"ER"):
                            return
                    elif command.startswith(("END", "INFO")):
                        return
                    for _ in range(2 if command == "HELLO" else 1):
                        client.sendall(replies.readline())
        raise ConnectionResetError


def _relay(upstream, client, fault):
    done = 0
    while chunk := upstream.recv(1 << 16):
        data = bytearray(chunk)
        here = range(done, done + len(chunk))
        if fault.flip_at is not None and fault.flip_at in here:
            data[fault.flip_at - done] ^= 0x10
        if fault.garbage_at is not None and fault.garbage_at in here:
            data[fault.garbage_at - done : fault.garbage_at - done] = GARBAGE
        stop = fault.silent_at if fault.close_at is None else fault.close_at
        if stop is not None and stop in here:
            client.sendall(data[: stop - done])
            while fault.close_at is None and client.recv(4096):
                pass
            return
        client.sendall(data)
        done += len(chunk)


def _hang_up(connection):
    with suppress(OSError):
        socket.socket.shutdown(connection, socket.SHUT_RDWR)


def make_certificate(folder):
    """A self-signed certificate for 127.0.0.1, with its key: the server's, and the `ca_file`."""
    path = folder / "server.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        ["openssl", *options.split(), *names, "-keyout", path, "-out", path],
        check=True,
        capture_output=True,
    )
    return path
