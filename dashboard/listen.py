"""The listening socket, which can be opened before anything slow is imported."""

import errno
import ipaddress
import socket

from groundhum.config.errors import GroundhumError

Address = tuple[socket.AddressFamily, tuple[str, int]]


def bind(listen: str, *, password: str | None = None, public: bool = False) -> socket.socket:
    """Listen on `HOST:PORT`; port 0 takes a free one."""
    family, address = allowed_address(listen, protected=bool(password or public))
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise GroundhumError(
                f"cannot listen on {listen}: port {address[1]} is already in use. "
                "Stop the program that holds it, or choose another with --listen HOST:PORT."
            ) from None
        raise GroundhumError(f"cannot listen on {listen}: {error.strerror}.") from None


def allowed_address(listen: str, *, protected: bool) -> Address:
    """Other hosts than loopback must be `protected`: by a password, or declared public."""
    family, address = _resolve(listen)
    if not (protected or ipaddress.ip_address(address[0]).is_loopback):
        raise GroundhumError(
            f"listening on {listen} would show the results to the whole network. Listen on "
            "127.0.0.1, or set a password or public = true under [daemon]. Without a site file, "
            "give --public or, to the dashboard command, --password."
        )
    return family, address


def url_of(listener: socket.socket) -> str:
    """The address to open in a browser on this machine."""
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = "::1" if listener.family == socket.AF_INET6 else "127.0.0.1"
    return f"http://{_host_and_port(host, port)}"


def describe_address(listener: socket.socket) -> str:
    """`url_of`, unless that would hide that other machines can connect."""
    host, port = listener.getsockname()[:2]
    if not ipaddress.ip_address(host).is_unspecified:
        return url_of(listener)
    return f"http://{_host_and_port(host, port)} (every address of this machine)"


def _host_and_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _resolve(listen: str) -> Address:
    host, _, port = listen.strip().rpartition(":")
    if not (host and port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
        raise GroundhumError(f'cannot listen on "{listen}": write HOST:PORT, as in 127.0.0.1:8050.')
    try:
        found = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_STREAM)
    except (socket.gaierror, UnicodeError):
        raise GroundhumError(f'cannot listen on {listen}: host "{host}" is unknown.') from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, (str(address[0]), int(port))
