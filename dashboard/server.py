"""The HTTP port: pages, result files, health and metrics, on a production server."""

import logging
import socket
import threading
from collections.abc import Callable
from typing import Any

from waitress import create_server, wasyncore

from groundhum.daemon.view import Deployment
from groundhum.dashboard.listen import bind, describe_address, url_of
from groundhum.dashboard.routes import create_routes

_MAX_HEADER_BYTES = 16 * 1024
_MAX_BODY_BYTES = 64 * 1024
# Enough that downloads of a past time leave some for /healthz and /metrics.
_THREADS = 12
_MAX_CONNECTIONS = 250


class Server:
    """Serves from its own threads until `close`."""

    def __init__(self, application: Callable[..., Any], listener: socket.socket) -> None:
        self.url = url_of(listener)
        self.address = describe_address(listener)
        self._channels: dict[int, Any] = {}
        self._server = create_server(
            application,
            map=self._channels,
            sockets=[listener],
            threads=_THREADS,
            connection_limit=_MAX_CONNECTIONS,
            max_request_header_size=_MAX_HEADER_BYTES,
            max_request_body_size=_MAX_BODY_BYTES,
            channel_timeout=30,
            asyncore_use_poll=True,
            ident="groundhum",
        )
        self._thread = threading.Thread(target=self._server.run, name="http", daemon=True)
        self._thread.start()

    def close(self) -> None:
        if not self._thread.is_alive():
            return
        self._server.task_dispatcher.shutdown(timeout=2)
        # Only the server's own thread may close its sockets; its loop ends with the last of them.
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))
        self._thread.join(timeout=5)


def serve(
    deployment: Deployment,
    listen: str | socket.socket,
    metrics: Callable[[], bytes] | None = None,
    *,
    password: str | None = None,
    public: bool = False,
) -> Server:
    """`listen` is HOST:PORT or a socket from `bind`. `metrics` gives Prometheus's text format."""
    listener = bind(listen, password=password, public=public) if isinstance(listen, str) else listen
    # A browser asks for a dozen files at once, so a short queue is no news.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    return Server(create_routes(deployment, metrics, password), listener)
