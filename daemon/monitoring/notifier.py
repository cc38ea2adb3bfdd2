"""Delivering messages: in order, to each address at its own pace, across outages and restarts.

Apprise runs in a process of its own for each message. So it costs the daemon no memory, and a
service that hangs can be given up.
"""

import contextlib
import json
import logging
import re
import subprocess
import threading
import time
import zlib
from collections import deque
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

from pydantic import SecretStr, TypeAdapter

from groundhum.config.sections.notify import NotifySettings
from groundhum.daemon.monitoring.announcements import Announcer, Message, Told
from groundhum.daemon.monitoring.send_worker import NOT_AN_ADDRESS
from groundhum.daemon.runtime.child import start_child
from groundhum.daemon.runtime.loop import Loop
from groundhum.daemon.runtime.stages import pause_after
from groundhum.daemon.status import MessageStatus, Status
from groundhum.daemon.store.record_files import replace_file
from groundhum.processing.results.record import Results

log = logging.getLogger(__name__)

#: Sending this only tries whether Apprise understands the address.
_NOTHING = Message("", "", "info")
_LONGEST_SEND_S = 120
_MOST_WAITING = 100
#: HTTP statuses that refuse one message, which must not keep back those behind it for ever.
_REFUSED_CONTENT, _MOST_REFUSALS = ("400", "413", "422"), 10
_SAVE_EVERY_S = 300.0
_LOOK_S = 0.5


def try_addresses(settings: NotifySettings, name: str, *, send: bool) -> dict[str, str]:
    """By each address's label, why it fails, or "". With `send`, each gets a trial message."""
    trial = Message(f"{name}: trial message", "groundhum's messages reach you.", "info")
    return {
        _label(number, url): _deliver(url, trial if send else _NOTHING)
        for number, url in enumerate(settings.urls, 1)
    }


@dataclass
class _Saved:
    """`waiting` is by `_Address.key`."""

    told: Told = field(default_factory=Told)
    waiting: dict[str, list[Message]] = field(default_factory=dict)


@dataclass
class _Address:
    label: str
    url: SecretStr
    waiting: deque[Message] = field(default_factory=deque)
    is_tried: bool = False
    sent: int = 0
    failures: int = 0
    error: str = ""
    not_before_s: float = 0.0

    @property
    def key(self) -> str:
        """Follows it when the list is reordered, and is too short to give its secret away."""
        return f"{zlib.crc32(self.url.get_secret_value().encode()) & 0xFFFF:04x}"


class Notifier:
    """`observe` returns at once; threads do the sending. `path` keeps what outlasts a restart."""

    def __init__(self, settings: NotifySettings, name: str, fingerprint: str, path: Path) -> None:
        self._path = path
        self._form = TypeAdapter(_Saved)
        try:
            saved = self._form.validate_json(path.read_bytes())
        except (OSError, ValueError):
            saved = _Saved()
        self._told = saved.told
        self._announcer = Announcer(settings, name, fingerprint, saved.told)
        self._addresses = [_Address(_label(n, url), url) for n, url in enumerate(settings.urls, 1)]
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._observed_s = self._saved_s = time.monotonic()
        self._saved = b""
        for address in self._addresses:
            address.waiting.extend(saved.waiting.get(address.key, ()))
        for address in self._addresses:
            Loop("notify", partial(self._send_next, address), self._stop).thread.start()

    def observe(self, status: Status, results: Results | None) -> None:
        now_s = time.monotonic()
        with self._lock:
            messages = self._announcer.step(status, results, now_s - self._observed_s)
            self._observed_s = now_s
            for address in self._addresses:
                address.waiting.extend(messages)
                while len(address.waiting) > _MOST_WAITING:
                    # The first may be on its way.
                    del address.waiting[1]
            if messages or now_s - self._saved_s > _SAVE_EVERY_S:
                self._save()

    def status(self) -> tuple[MessageStatus, ...]:
        return tuple(
            MessageStatus(address.label, address.sent, len(address.waiting), address.error)
            for address in self._addresses
        )

    def close(self) -> None:
        self._stop.set()
        with self._lock:
            self._save()

    def _send_next(self, address: _Address) -> float:
        if time.monotonic() < address.not_before_s or (address.is_tried and not address.waiting):
            return _LOOK_S
        message = address.waiting[0] if address.waiting else _NOTHING
        error = _deliver(address.url, message)
        if error and error != address.error:
            log.warning("%s takes no messages: %s", address.label, error)
        address.error, address.is_tried = error, error in ("", NOT_AN_ADDRESS)
        address.failures = address.failures + 1 if error else 0
        if error:
            address.not_before_s = time.monotonic() + pause_after(address.failures)
        is_hopeless = error.endswith(_REFUSED_CONTENT) and address.failures >= _MOST_REFUSALS
        if message is not _NOTHING and (is_hopeless or not error):
            with self._lock:
                address.waiting.popleft()
                address.sent += not error
                self._save()
        return 0

    def _save(self) -> None:
        """A full disk must not keep back the message that tells of it."""
        waiting = {address.key: list(address.waiting) for address in self._addresses}
        content = self._form.dump_json(_Saved(self._told, waiting))
        self._saved_s = time.monotonic()
        with contextlib.suppress(OSError):
            if content != self._saved:
                replace_file(self._path, content)
                self._saved = content


def _label(number: int, url: SecretStr) -> str:
    """Any part of an address after its scheme may be the secret."""
    scheme = re.match(r"\s*([A-Za-z0-9]{1,16})://", url.get_secret_value())
    return f"notify.urls {number}" + (f" ({scheme[1]})" if scheme else "")


def _deliver(url: SecretStr, message: Message) -> str:
    """Why it failed, or "". The address goes through a pipe: a command line is public."""
    request = json.dumps({"url": url.get_secret_value().strip(), **asdict(message)}).encode()
    try:
        with start_child(f"{__package__}.send_worker") as worker:
            try:
                return str(json.loads(worker.communicate(request, _LONGEST_SEND_S)[0]))
            except subprocess.TimeoutExpired:
                worker.kill()
                return f"no answer in {_LONGEST_SEND_S} s"
    except (OSError, ValueError):
        return "Apprise could not be run"
