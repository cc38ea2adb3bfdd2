"""The data folder: where it is, who holds it, and the status that its daemon leaves there."""

import contextlib
import fcntl
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.site import load_settings
from groundhum.daemon.output.own_files import refuse_foreign
from groundhum.daemon.status import Problem, Status, duration

if TYPE_CHECKING:
    from groundhum.daemon.store.retention import Retention

STATUS_NAME = "status.json"
BUFFER_NAME = "buffer"
MESSAGES_NAME = "messages.json"
#: The state directories of the systemd unit, one for each site.
SERVICE_FOLDERS = Path("/var/lib/groundhum")
SERVICE_SITES = Path("/etc/groundhum")

_STATUS_ROOM = 4096
_FROZEN_AFTER_S = 120


def data_folder(settings: Settings, site: Path) -> Path:
    """Where a daemon started by this process, with that site file, keeps its data."""
    if settings.daemon.data_dir is not None:
        return settings.daemon.data_dir
    # Other services pass their own state directory on to the shells that they start.
    state = Path(os.environ.get("STATE_DIRECTORY", "").split(":")[0])
    if state.parent.name == SERVICE_FOLDERS.name:
        return state
    return site.absolute().with_name(f"{site.stem}-data")


def find_folder(site: Path) -> Path:
    """The data folder of a site file, whether a user or the service ran it. A folder is itself."""
    if site.is_dir():
        return site
    settings = load_settings(site)
    by_hand, by_service = data_folder(settings, site), SERVICE_FOLDERS / site.stem
    if settings.daemon.data_dir is not None:
        return by_hand
    last_run_s = {}
    for place in (by_hand, by_service):
        # The service's folder is closed to users outside its group.
        with contextlib.suppress(OSError):
            last_run_s[place] = (place / STATUS_NAME).stat().st_mtime
    if last_run_s:
        return max(last_run_s, key=last_run_s.__getitem__)
    is_served = site.resolve().parent == SERVICE_SITES.resolve() or by_service.is_dir()
    return by_service if is_served else by_hand


def retention(settings: Settings) -> "Retention":
    from groundhum.daemon.store.retention import Retention

    return Retention(
        block_days=settings.buffer.max_age_hours / 24,
        history_days=settings.daemon.history_days,
        max_bytes=settings.daemon.results_max_mb * 1e6,
    )


class HeldFolder:
    """A data folder that this process alone writes to, until it closes it or dies.

    The lock is on the status file. That is rewritten in place with room to spare, so that it can
    still tell of a full disk.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        _refuse_others_folder(path)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(path / STATUS_NAME, os.O_RDWR | os.O_CREAT, 0o644)
        except OSError as error:
            raise GroundhumError(
                f"cannot keep data in {path}: {error.strerror}. "
                "Set data_dir under [daemon] to a folder that this user may write to."
            ) from None
        # `groundhum status` holds the lock for an instant.
        if not any(_lock(self._descriptor, fcntl.LOCK_EX, pause_s=0.05) for _ in range(10)):
            os.close(self._descriptor)
            raise GroundhumError(
                f"{path} is in use by another groundhum daemon. "
                "Stop that one, or set another data_dir under [daemon]."
            )
        last = _parse(path / STATUS_NAME)
        now_ns = time.time_ns()
        starting = Status("waiting", now_ns, now_ns)
        if last and last.results_age_s is not None:
            age_s = last.results_age_s + max(now_ns - last.updated_ns, 0) / 1e9
            starting = replace(starting, results_end_ns=last.results_end_ns, results_age_s=age_s)
            starting = replace(starting, no_curve_s=last.no_curve_s, had_curve=last.had_curve)
        #: Says how old the results of earlier runs are by now, and how long they had no curve.
        self.first_status = starting
        self.write_status(starting)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)

    def write_status(self, status: Status) -> None:
        text = replace(status, monotonic_s=time.monotonic()).to_json().encode()
        with contextlib.suppress(OSError):
            size = os.fstat(self._descriptor).st_size
            room = size if len(text) + _STATUS_ROOM // 2 <= size else len(text) + _STATUS_ROOM
            os.pwrite(self._descriptor, text.ljust(room), 0)


def read_status(folder: Path) -> Status:
    """What the folder's daemon last said. The state is "stopped" if none holds the folder now."""
    path = folder / STATUS_NAME
    if not path.exists():
        raise GroundhumError(f"{folder}: no daemon has run here. Start one with `groundhum run`.")
    with path.open("rb") as file:
        running = not _lock(file.fileno(), fcntl.LOCK_SH)
    for _ in range(5):
        if status := _parse(path):
            return _as_of_now(status) if running else replace(status, state="stopped", problems=())
        time.sleep(0.05)
    return Status("waiting" if running else "stopped", 0, 0)


def _refuse_others_folder(folder: Path) -> None:
    """A daemon writes its status first, so a folder without one holds nothing of a daemon's."""
    status = b""
    with contextlib.suppress(OSError):
        status = (folder / STATUS_NAME).read_bytes().strip(b"\0 ")
    marks = (folder / BUFFER_NAME / "zarr.json", folder / "results.zarr" / "records")
    if not (status.startswith(b'{"state": ') or any(map(os.path.exists, marks))):
        names = [MESSAGES_NAME, "plan", "kernels.json", "results.zarr/*"]
        refuse_foreign(folder, [STATUS_NAME, *names] if status else names)


def _as_of_now(status: Status) -> Status:
    silent_s = time.monotonic() - status.monotonic_s
    if silent_s < _FROZEN_AFTER_S:
        return status
    message = f"The daemon has not reported for {duration(silent_s)}. Restart it."
    return replace(status, state="error", problems=(Problem("error", "stage", message),))


def _lock(descriptor: int, kind: int, pause_s: float = 0) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        time.sleep(pause_s)
        return False
    return True


def _parse(path: Path) -> Status | None:
    try:
        return Status.from_json(path.read_text())
    except (ValueError, KeyError, TypeError):
        return None
