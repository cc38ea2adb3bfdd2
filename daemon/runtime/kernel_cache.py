"""Keeping Numba's cache usable. A damaged file there would otherwise fail every start."""

import contextlib
import io
import json
import logging
import os
import pickletools
import subprocess
import threading
import zlib
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from groundhum.daemon.runtime.child import start_child

log = logging.getLogger(__name__)

_PACKAGES_WITH_KERNELS = ("groundhum.processing", "disba")
_LAST_COMPILED = "groundhum.processing.dispersion."
_LONGEST_COMPILE_S = 900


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


def compile_if_cold() -> threading.Event:
    """An event that is set once the analysis may start.

    An empty or outdated cache is filled by another process, because the compiler keeps the memory
    it took. Whatever that process leaves undone is compiled when it is first called.
    """
    done = threading.Event()

    def compile_apart() -> None:
        log.info("compiling the kernels, which is done once and takes about half a minute")
        with contextlib.suppress(OSError), start_child(f"{__package__}.compile_worker") as worker:
            try:
                worker.communicate(timeout=_LONGEST_COMPILE_S)
            except subprocess.TimeoutExpired:
                worker.kill()
        done.set()

    if is_cold():
        threading.Thread(target=compile_apart, name="compile", daemon=True).start()
    else:
        done.set()
    return done


def is_cold() -> bool:
    """Whether the analysis's kernels were never compiled, or any of them from other code."""
    import_module("groundhum.processing.estimate")
    from groundhum.processing.numerics.jit import CACHES

    last = (cache for cache in CACHES if cache.module.startswith(_LAST_COMPILED))
    return not any(cache.is_filled() for cache in last) or any(cache.outdated() for cache in CACHES)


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
