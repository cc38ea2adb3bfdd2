"""Keeping Numba's cache usable. A damaged file there would otherwise fail every start."""

import contextlib
import io
import json
import logging
import os
import pickletools
import zlib
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

log = logging.getLogger(__name__)

_PACKAGES_WITH_KERNELS = ("groundhum.processing",)


def choose_cache(spare: Path) -> list[Path]:
    """The folders that hold compiled kernels. Call it before Numba is imported.

    Numba keeps them beside the source. Where the install is read-only they go to systemd's cache
    directory, or else to `spare`.
    """
    if not os.environ.get("NUMBA_CACHE_DIR"):
        specs = (find_spec(name) for name in _PACKAGES_WITH_KERNELS)
        sources = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
        if all(os.access(folder, os.W_OK) for folder in sources):
            return sources
        os.environ["NUMBA_CACHE_DIR"] = os.environ.get("CACHE_DIRECTORY") or str(spare)
    return [Path(os.environ["NUMBA_CACHE_DIR"])]


def repair_cache(folders: list[Path], ledger: Path) -> int:
    """Delete damaged cache files, which Numba then compiles again, and return their number.

    A file that is new since the last call must parse. After that `ledger` holds its checksum,
    which also tells a flipped bit in its machine code.
    """
    known = _read_ledger(ledger)
    sound: dict[str, int] = {}
    damaged = 0
    for path in _cache_files(folders):
        with contextlib.suppress(OSError):
            key = f"{path}@{path.stat().st_mtime_ns}"
            content = path.read_bytes()
            checksum = zlib.crc32(content)
            if known[key] == checksum if key in known else _parses(content, path.suffix):
                sound[key] = checksum
            else:
                log.warning("%s is damaged: compiling it again", path)
                path.unlink()
                damaged += 1
    if sound != known:
        with contextlib.suppress(OSError):
            ledger.write_text(json.dumps(sound))
    return damaged


def _cache_files(folders: list[Path]) -> Iterator[Path]:
    for folder in folders:
        yield from folder.rglob("*.nb[ic]")


def _read_ledger(ledger: Path) -> dict[str, int]:
    try:
        return dict(json.loads(ledger.read_text()))
    except (OSError, ValueError, TypeError):
        return {}


def _parses(content: bytes, suffix: str) -> bool:
    """An index is two pickles and a data file one. They are parsed here, never run."""
    stream = io.BytesIO(content)
    try:
        for _ in range(2 if suffix == ".nbi" else 1):
            for _ in pickletools.genops(stream):
                pass
    except (ValueError, MemoryError, OverflowError):
        return False
    return True
