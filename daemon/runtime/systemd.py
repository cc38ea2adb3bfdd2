"""Talking to systemd: readiness, the watchdog, and log lines that the journal understands."""

import contextlib
import logging
import os
import socket
import sys
import time

_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


def notify(message: str) -> None:
    """Send one sd_notify datagram. Does nothing where no service manager listens."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address:
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        sender.sendto(message.encode(), address)


class LogFormat(logging.Formatter):
    """The journal stamps lines itself and takes a priority from each; elsewhere UTC goes first."""

    def __init__(self, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        if self._journal:
            prefix = f"<{_PRIORITIES.get(record.levelno, 2)}>"
        else:
            stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
            prefix = f"{stamp} {record.levelname.lower()}: "
        return "\n".join(prefix + line for line in super().format(record).splitlines())


def start_logging(level: int = logging.INFO) -> None:
    """Log to standard error. Libraries only warn: one of them logs credentials when debugging."""
    handler = logging.StreamHandler()
    handler.setFormatter(LogFormat(journal=_stderr_is_journal()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("groundhum").setLevel(level)
    logging.captureWarnings(True)


def _stderr_is_journal() -> bool:
    # A terminal opened by a service inherits the variable, so the stream itself has to match.
    stream = os.fstat(sys.stderr.fileno())
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
