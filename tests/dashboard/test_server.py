import socket
from contextlib import closing
from types import SimpleNamespace

import pytest

from groundhum.config.errors import GroundhumError
from groundhum.dashboard.listen import allowed_address, bind, describe_address
from groundhum.dashboard.server import serve
from support.running import get
from support.staged import staged
from support.stored import groundhum


def test_the_port_is_served_refused_while_in_use_and_free_after_closing():
    with closing(serve(staged(), "127.0.0.1:0")) as server:
        address = server.url.removeprefix("http://")
        assert get(f"{server.url}/healthz") == (200, "ok\n")
        assert get(f"{server.url}/healthz?{'x' * 20_000}")[0] == 431
        with pytest.raises(GroundhumError, match="already in use"):
            serve(staged(), address)
    bind(address).close()


@pytest.mark.parametrize("listen", ["8050", "127.0.0.1", "127.0.0.1:http", "127.0.0.1:70000", ":1"])
def test_a_malformed_address_is_refused(listen):
    with pytest.raises(GroundhumError, match="HOST:PORT"):
        bind(listen)


def test_only_loopback_needs_no_password():
    assert allowed_address("localhost:1", protected=False) == (socket.AF_INET, ("127.0.0.1", 1))
    assert allowed_address("0.0.0.0:1", protected=True)[1] == ("0.0.0.0", 1)
    with pytest.raises(GroundhumError, match="password"):
        allowed_address("0.0.0.0:1", protected=False)


def test_the_command_refuses_a_folder_without_results(tmp_path):
    with pytest.raises(GroundhumError, match="no results here"):
        groundhum("dashboard", tmp_path)


@pytest.mark.parametrize(
    ("host", "shown"),
    [("0.0.0.0", "http://0.0.0.0:80 (every"), ("::", "http://[::]:80 (e"), ("::1", "http://[::1]")],
)
def test_the_address_that_is_logged_is_the_one_listened_on(host, shown):
    assert describe_address(SimpleNamespace(getsockname=lambda: (host, 80))).startswith(shown)
