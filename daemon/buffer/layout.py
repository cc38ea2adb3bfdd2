"""The buffer on disk: a Zarr 3 group with one array, a page, for each minute of data.

Nothing is changed in place. A page is written whole under a new name, synced and renamed, so it is
either complete or absent for a reader and after a power cut. The two files of a page are encoded
here because zarr neither syncs what it writes nor has a checksum for metadata.
"""

import errno
import json
import os
import re
import shutil
import zlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numcodecs import CRC32C, Blosc

from groundhum.config.errors import GroundhumError
from groundhum.daemon.output.durable import sync_folder
from groundhum.daemon.streams.channels import StreamId
from groundhum.daemon.streams.runs import Run

FORMAT_VERSION = 1
METADATA = "zarr.json"
PARTIAL = ".partial"

#: One minute of every stream.
Page = dict[StreamId, list[Run]]

_CHUNK = "0"
_PAGE_NAME = re.compile(r"(\d{8}T\d{4}Z)-(\d+)")
_DISK_BLOCK = 4096
_BLOSC = {"cname": "zstd", "clevel": 1, "blocksize": 0}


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
    # Where types are mixed this gives float64, which holds int32 and float32 exactly.
    samples = np.concatenate([run.samples for runs in page.values() for run in runs])
    samples = samples.astype(samples.dtype.newbyteorder("<"), copy=False)
    blosc = _BLOSC | {"shuffle": "shuffle", "typesize": samples.itemsize}
    metadata = {
        "node_type": "array",
        "shape": [len(samples)],
        "data_type": samples.dtype.name,
        "fill_value": 0,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [len(samples)]}},
        "chunk_key_encoding": {"name": "v2", "configuration": {"separator": "."}},
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "blosc", "configuration": blosc},
            {"name": "crc32c"},
        ],
    }
    streams = [
        {
            "stream": stream,
            "runs": [(r.start_ns, r.rate_hz, len(r.samples), r.samples.dtype.str) for r in runs],
        }
        for stream, runs in page.items()
    ]
    partial = path.with_name(path.name + PARTIAL)
    try:
        partial.mkdir(exist_ok=True)
        _write(partial / _CHUNK, CRC32C(location="end").encode(Blosc(**_BLOSC).encode(samples)))
        _write(partial / METADATA, _sealed(metadata, {"streams": streams}))
        sync_folder(partial)
        # Left by a flush that failed at its last step.
        shutil.rmtree(path, ignore_errors=True)
        partial.rename(path)
    except OSError:
        shutil.rmtree(partial, ignore_errors=True)
        raise


def read_page(path: Path) -> Page:
    metadata = _unsealed(path / METADATA)
    try:
        data = Blosc().decode(CRC32C(location="end").decode(_read(path / _CHUNK)))
        dtype = np.dtype(metadata["data_type"]).newbyteorder("<")
        samples = np.frombuffer(data, dtype).reshape(metadata["shape"])
    except (RuntimeError, ValueError, IndexError) as error:
        raise DamagedError("its samples fail their checksum") from error
    page: Page = {}
    done = 0
    for entry in metadata["attributes"]["streams"]:
        runs = page[tuple(entry["stream"])] = []
        for start_ns, rate_hz, count, kind in entry["runs"]:
            part = samples[done : done + count].astype(kind, copy=False)
            runs.append(Run(start_ns, rate_hz, part))
            done += count
    return page


def write_attributes(folder: Path, attributes: dict[str, Any]) -> None:
    """Replace the group's attributes, durably."""
    partial = folder / (METADATA + PARTIAL)
    _write(partial, _sealed({"node_type": "group"}, attributes))
    partial.replace(folder / METADATA)
    sync_folder(folder)


def read_attributes(folder: Path) -> dict[str, Any] | None:
    """None where the group has not been written."""
    if not (folder / METADATA).exists():
        return None
    return _unsealed(folder / METADATA)["attributes"]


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


def _sealed(metadata: dict[str, Any], attributes: dict[str, Any]) -> bytes:
    attributes = {"format_version": FORMAT_VERSION} | attributes
    document = {"zarr_format": 3} | metadata | {"attributes": attributes}
    return _with_seal(json.dumps(document, separators=(",", ":")).encode().removesuffix(b"}}"))


def _with_seal(body: bytes) -> bytes:
    return b"%s%s%d}}" % (body, _SEAL, zlib.crc32(body))


def _unsealed(path: Path) -> dict[str, Any]:
    text = _read(path)
    if text != _with_seal(text.rpartition(_SEAL)[0]):
        raise DamagedError(f"{path.name} fails its checksum")
    document = json.loads(text)
    version = document["attributes"]["format_version"]
    if version > FORMAT_VERSION:
        raise GroundhumError(
            f"{path.parent} has buffer format {version}, and this groundhum reads up to "
            f"{FORMAT_VERSION}. Upgrade groundhum, or use another data folder."
        )
    return document
