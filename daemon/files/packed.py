"""The files inside gzip, bzip2, xz, zip and tar files."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from groundhum.daemon.files.discovery import is_shown

MAX_UNPACKED_BYTES = 4 << 30
MAX_MEMBERS = 20_000
_ZIP = b"PK\x03\x04"
_COMPRESSORS = {b"\x1f\x8b\x08": "gzip", b"BZh": "bz2", b"\xfd7z": "lzma"}


def is_packed(head: bytes) -> bool:
    return head.startswith((_ZIP, *_COMPRESSORS)) or head[257:262] == b"ustar"


def unpack(path: Path, folder: Path) -> list[Path]:
    """Each file keeps only its own name, in a numbered folder, so none can land elsewhere."""
    files: list[Path] = []
    size = 0
    try:
        for name, source in _members(path):
            base = PurePosixPath(name).name
            if not base or not is_shown(base):
                continue
            files.append(folder / f"{len(files):05}" / base)
            files[-1].parent.mkdir()
            with files[-1].open("wb") as target:
                while size <= MAX_UNPACKED_BYTES and (chunk := source.read(1 << 20)):
                    size += target.write(chunk)
            if size > MAX_UNPACKED_BYTES or len(files) > MAX_MEMBERS:
                break
        else:
            return sorted(files, key=lambda file: (file.name, file))
    except Exception as error:  # Each of the five libraries has errors of its own.
        raise ValueError(f"it cannot be unpacked: {str(error)[:120]}") from None
    raise ValueError(
        f"it unpacks to over {MAX_UNPACKED_BYTES / 2**30:g} GB or {MAX_MEMBERS} files. Unpack it."
    )


def _members(path: Path) -> Iterator[tuple[str, IO[Any]]]:
    import importlib
    import tarfile
    import zipfile

    with path.open("rb") as file:
        mark = file.read(4)
    if mark == _ZIP:
        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                if not entry.is_dir():
                    with archive.open(entry) as source:
                        yield entry.filename, source
    elif tarfile.is_tarfile(path):
        with tarfile.open(path) as tar:
            for member in tar:
                if member.isfile() and (extracted := tar.extractfile(member)):
                    yield member.name, extracted
    else:
        with importlib.import_module(_COMPRESSORS[mark[:3]]).open(path) as source:
            yield path.stem, source
