"""Replacing and removing only what groundhum wrote.

Each output folder holds a ledger of the checksums of the files written there. A file that is not
in it, or that has been edited since, is someone's work.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

from groundhum.config.errors import GroundhumError
from groundhum.daemon.output.first_release import first_release_files

LEDGER_NAME = ".groundhum-files.json"
_NAMED = 12

Ledger = dict[str, list[str]]
"""By file name, the checksum of what is being written and of what it replaces."""


def refuse_foreign(folder: Path, patterns: Iterable[str]) -> None:
    """Raise if a file that matches a glob pattern under `folder` is not groundhum's own."""
    _refuse(folder, _foreign({path for pattern in patterns for path in folder.glob(pattern)}))


def write_files(
    folder: Path, files: Mapping[str, bytes], replacing: Iterable[str] = ()
) -> list[Path]:
    """Write each file whole, or none of them if one would replace someone's work.

    A name may lead into a sub-folder. Other files of groundhum's that match a glob pattern of
    `replacing` stem from an earlier run, and are removed.
    """
    paths = [folder / name for name in files]
    _refuse(folder, _foreign(paths))
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in zip(paths, files.values(), strict=True):
        with writing(path) as file:
            file.write(content)
    earlier = {path for pattern in replacing for path in folder.glob(pattern)} - set(paths)
    for path in earlier - set(_foreign(earlier)):
        path.unlink()
    return paths


@contextlib.contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that appears at `path` once the block has ended without an error."""
    _refuse(path.parent, _foreign([path]))
    path.parent.mkdir(parents=True, exist_ok=True)
    with _replacing(path) as file:
        yield file
        file.flush()
        # Both versions are listed before the rename, so that a kill leaves a listed file.
        versions = [_checksum(version) for version in (Path(file.name), path) if version.exists()]
        ledger = _read_ledger(path.parent) | {path.name: versions}
        with _replacing(path.with_name(LEDGER_NAME)) as listing:
            listing.write(json.dumps(ledger, indent=1).encode())


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(f".{path.name}.groundhum-partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _foreign(paths: Iterable[Path]) -> list[Path]:
    present = sorted(filter(os.path.lexists, paths))
    ledgers = {folder: _read_ledger(folder) for folder in {path.parent for path in present}}
    return [
        path
        for path in present
        if path.name not in ledgers[path.parent]
        or not path.is_file()
        or _checksum(path) not in ledgers[path.parent][path.name]
    ]


def _refuse(folder: Path, foreign: list[Path]) -> None:
    if not foreign:
        return
    names = ", ".join(str(path.relative_to(folder)) for path in foreign[:_NAMED])
    more = f" and {len(foreign) - _NAMED} more" if len(foreign) > _NAMED else ""
    it = "it" if len(foreign) == 1 else "each"
    raise GroundhumError(
        f"{folder}: {names}{more} would be lost, and {it} is not groundhum's or has been edited. "
        f"Move {it} away, or choose another folder."
    )


def _read_ledger(folder: Path) -> Ledger:
    try:
        listed = json.loads((folder / LEDGER_NAME).read_bytes())
        return {name: list(versions) for name, versions in listed.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {path.name: [_checksum(path)] for path in first_release_files(folder)}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
