"""Records as checksummed files that are either whole or absent, whenever the power fails."""

import logging
import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.daemon.output.durable import sync_folder
from groundhum.daemon.store.codec import Record, decode, encode_in_parts

FORMAT_VERSION = 1
PARTIAL_SUFFIX = ".partial"

# Every version keeps this frame, so that an older program can tell newer from damaged.
_HEAD = struct.Struct("<4sI")
_CHECKSUM = struct.Struct("<I")
_MAGIC = b"GHUM"
_DAMAGED_KEPT = 20

_log = logging.getLogger(__name__)


class RecordFiles:
    """Reads and writes records. A writer moves damaged ones to `damaged_folder`."""

    def __init__(self, damaged_folder: Path | None = None) -> None:
        self._damaged_folder = damaged_folder
        self.damaged = 0

    def read(self, path: Path, kind: type[Record]) -> Record | None:
        """None where the record is absent or damaged."""
        try:
            data = memoryview(path.read_bytes())
        except FileNotFoundError:
            return None
        try:
            return decode(kind, _payload(data, path))
        except ValueError as error:
            self._set_aside(path, error)
            return None

    def write(self, path: Path, record: object) -> None:
        """Durable on return. After an OSError the earlier record, if any, is still there."""
        body, checksum = [_HEAD.pack(_MAGIC, FORMAT_VERSION), *encode_in_parts(record)], 0
        for part in body:
            checksum = zlib.crc32(part, checksum)
        _make_folder(path.parent)
        replace_file(path, *body, _CHECKSUM.pack(checksum), sync=True)

    def _set_aside(self, path: Path, cause: ValueError) -> None:
        if self._damaged_folder is None:
            return
        _log.warning("%s is damaged (%s) and was set aside", path, cause)
        self.damaged += 1
        try:
            self._damaged_folder.mkdir(exist_ok=True)
            path.replace(self._damaged_folder / "-".join(path.parts[-3:]))
        except OSError:
            path.unlink(missing_ok=True)
            return
        oldest_first = sorted(self._damaged_folder.iterdir(), key=lambda old: old.stat().st_ctime)
        for old in oldest_first[:-_DAMAGED_KEPT]:
            old.unlink(missing_ok=True)


def replace_file(path: Path, *content: bytes | memoryview, sync: bool = False) -> None:
    """Readers see the old file or the new one, never a part."""
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    try:
        with partial.open("wb") as file:
            file.writelines(content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        error.filename = str(path)
        raise
    if sync:
        sync_folder(path.parent)


def numbered(folder: Path, suffix: str) -> list[int]:
    """In order, the numbers of the files `<number><suffix>` in a folder that may not exist."""
    try:
        names = os.listdir(folder)  # noqa: PTH208 (Path objects cost ten times as much)
    except FileNotFoundError:
        return []
    stems = (name.removesuffix(suffix) for name in names if name.endswith(suffix))
    return sorted(int(stem) for stem in stems if stem.removeprefix("-").isdecimal())


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


def _payload(data: memoryview, path: Path) -> memoryview:
    if len(data) < _HEAD.size + _CHECKSUM.size:
        raise ValueError("cut short")
    body = data[: -_CHECKSUM.size]
    magic, version = _HEAD.unpack_from(body)
    if magic != _MAGIC or _CHECKSUM.unpack_from(data, len(body))[0] != zlib.crc32(body):
        raise ValueError("wrong checksum")
    if version > FORMAT_VERSION:
        raise GroundhumError(
            f"{path} has store format {version}, and this groundhum reads up to "
            f"{FORMAT_VERSION}. Upgrade groundhum, or use another folder."
        )
    return body[_HEAD.size :]
