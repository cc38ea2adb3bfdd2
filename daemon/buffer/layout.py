"""The buffer on disk: a Zarr 3 group with one array, a page, for each minute of data.

Nothing is changed in place. A page is written whole under a new name, synced and renamed, so it is
either complete or absent for a reader and after a power cut. zarr encodes and decodes the files in
memory, and they go to disk here, because zarr neither syncs nor has a checksum for metadata.
"""

import errno
import json
import os
import re
import shutil
import zlib
from datetime import UTC, datetime
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.daemon.output.durable import sync_folder
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.runs import Run
from groundhum.processing.spectra.header_flags import NO_FLAGS, HeaderFlags

FORMAT_VERSION = 1
METADATA = "zarr.json"
PARTIAL = ".partial"

#: One minute of every stream.
Page = dict[StreamId, list[Run]]

_CHUNK = "0"
_PAGE_NAME = re.compile(r"(\d{8}T\d{4}Z)-(\d+)")
_DISK_BLOCK = 4096


class DamagedError(Exception):
    """A file is missing, cut short or fails its checksum."""


class PageName(NamedTuple):
    """Minutes since 1970, and the number of the last write that added to the page."""

    minute: int
    revision: int

    def __str__(self) -> str:
        return f"{datetime.fromtimestamp(60 * self.minute, UTC):%Y%m%dT%H%MZ}-{self.revision}"


def list_pages(folder: Path) -> list[PageName]:
    """In order of time, and of revision where an older copy has not been removed yet."""
    names = []
    for path in folder.iterdir() if folder.is_dir() else ():
        if parts := _PAGE_NAME.fullmatch(path.name):
            try:
                minute = int(datetime.fromisoformat(parts[1]).timestamp()) // 60
            except ValueError:
                continue
            names.append(PageName(minute, int(parts[2])))
    return sorted(names)


def page_bytes(path: Path) -> int:
    """Disk taken by a page, in whole blocks."""
    files = (path / METADATA, path / _CHUNK)
    sizes = (file.stat().st_size for file in files if file.is_file())
    return _DISK_BLOCK * (1 + sum(-(-size // _DISK_BLOCK) for size in sizes))


def write_page(path: Path, page: Page) -> None:
    """Durable once its folder is synced too."""
    import zarr
    from zarr.codecs import BloscCodec, Crc32cCodec

    # Where types are mixed this gives float64, which holds int32 and float32 exactly.
    samples = np.concatenate([run.samples for runs in page.values() for run in runs])
    files: dict[str, Any] = {}
    zarr.create_array(
        files,
        data=samples.astype(samples.dtype.newbyteorder("<"), copy=False),
        chunks=samples.shape,
        compressors=[BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"), Crc32cCodec()],
        chunk_key_encoding={"name": "v2", "separator": "."},
        config={"write_empty_chunks": True},
        attributes={
            "format_version": FORMAT_VERSION,
            "streams": list(starmap(_entry, page.items())),
        },
    )
    partial = path.with_name(path.name + PARTIAL)
    try:
        partial.mkdir(exist_ok=True)
        _write(partial / _CHUNK, files[_CHUNK].to_bytes())
        _write(partial / METADATA, _sealed(files[METADATA].to_bytes()))
        sync_folder(partial)
        # Left by a flush that failed at its last step.
        shutil.rmtree(path, ignore_errors=True)
        partial.rename(path)
    except OSError:
        shutil.rmtree(partial, ignore_errors=True)
        raise


def _entry(stream: StreamId, runs: list[Run]) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "stream": stream,
        "runs": [(r.start_ns, r.rate_hz, len(r.samples), r.samples.dtype.str) for r in runs],
    }
    if any(run.flags != NO_FLAGS for run in runs):
        entry["flags"] = [tuple(run.flags) for run in runs]
    return entry


def read_page(path: Path) -> Page:
    import zarr
    from zarr.buffer.cpu import Buffer

    text = _read(path / METADATA)
    streams = _unsealed(text, path)["streams"]
    files = {METADATA: Buffer.from_bytes(text), _CHUNK: Buffer.from_bytes(_read(path / _CHUNK))}
    try:
        samples = np.asarray(zarr.open_array(dict(files), mode="r", zarr_format=3)[:])
    except (RuntimeError, ValueError, IndexError) as error:
        raise DamagedError("its samples fail their checksum") from error
    page: Page = {}
    done = 0
    for entry in streams:
        runs = page[tuple(entry["stream"])] = []
        flags = entry.get("flags") or [NO_FLAGS] * len(entry["runs"])
        for (start_ns, rate_hz, count, kind), own in zip(entry["runs"], flags, strict=True):
            part = samples[done : done + count].astype(kind, copy=False)
            runs.append(Run(start_ns, rate_hz, part, HeaderFlags(*own)))
            done += count
    return page


def write_attributes(folder: Path, attributes: dict[str, Any]) -> None:
    """Replace the group's attributes, durably."""
    import zarr

    files: dict[str, Any] = {}
    zarr.create_group(files, attributes={"format_version": FORMAT_VERSION} | attributes)
    partial = folder / (METADATA + PARTIAL)
    _write(partial, _sealed(files[METADATA].to_bytes()))
    partial.replace(folder / METADATA)
    sync_folder(folder)


def read_attributes(folder: Path) -> dict[str, Any] | None:
    """None where the group has not been written."""
    if not (folder / METADATA).exists():
        return None
    return _unsealed(_read(folder / METADATA), folder)


def _write(path: Path, data: Any) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _read(path: Path) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        # Too many open files or a wrong owner say nothing about the data.
        if error.errno not in (errno.ENOENT, errno.ENOTDIR, errno.EIO, errno.EBADMSG):
            raise
        raise DamagedError(f"{path.name}: {error.strerror}") from error
    # Zeros, which a power cut can leave, would pass as the checksum of nothing.
    if len(data) < 16:
        raise DamagedError(f"{path.name} is cut short")
    return data


# Every format version keeps this seal, so that an older program can tell newer from damaged:
# the last attribute is the CRC-32 of all the text before it.
_SEAL = b',"crc32":'


def _sealed(metadata: bytes) -> bytes:
    document = json.loads(metadata)
    document["attributes"] = document.pop("attributes")
    return _with_seal(json.dumps(document, separators=(",", ":")).encode().removesuffix(b"}}"))


def _with_seal(body: bytes) -> bytes:
    return b"%s%s%d}}" % (body, _SEAL, zlib.crc32(body))


def _unsealed(metadata: bytes, folder: Path) -> dict[str, Any]:
    """The attributes of the array or group in `folder`."""
    if metadata != _with_seal(metadata.rpartition(_SEAL)[0]):
        raise DamagedError(f"{METADATA} fails its checksum")
    attributes = json.loads(metadata)["attributes"]
    if (version := attributes["format_version"]) > FORMAT_VERSION:
        raise GroundhumError(
            f"{folder} has buffer format {version}, and this groundhum reads up to "
            f"{FORMAT_VERSION}. Upgrade groundhum, or use another data folder."
        )
    return attributes
