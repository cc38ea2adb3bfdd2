"""The latest results and the history as Zarr 3 arrays with consolidated metadata.

The files that differ are replaced one by one, since the records lie in the same folder. They are
encoded here, by the Zarr 3 specification: the zarr package needs half a second to lay out the 288
arrays of one estimate, and 1.6 s to fill them. The files follow from the records, so they are
rewritten rather than synced to disk.
"""

import gzip
import json
import os
import shutil
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from groundhum.daemon.store.labelled import Group, Variable, labelled
from groundhum.daemon.store.manifest import Manifest
from groundhum.daemon.store.record_files import FORMAT_VERSION, replace_file
from groundhum.daemon.view import History
from groundhum.processing.results.record import Results

_RECORDS = "records"
#: A week of hours: a growing history then changes only its last chunk.
_TIME_CHUNK = 168
_COUNT = struct.Struct("<I")


def write_view(
    root: Path, manifest: Manifest, results: Results | None, history: History | None
) -> None:
    top = labelled(results, history)
    top.attributes.update(
        name=manifest.name, format_version=FORMAT_VERSION, fingerprint=manifest.fingerprint
    )
    files = _files(top)
    folders = {key[:at] for key in files for at, sign in enumerate(key) if sign == "/"}
    for folder in sorted(folders):
        (root / folder).mkdir(parents=True, exist_ok=True)
    # The root's metadata name all the rest, so they come last.
    for key in sorted(files, key=lambda key: key == "zarr.json"):
        path = root / key
        with suppress(FileNotFoundError):
            if path.read_bytes() == files[key]:
                continue
        replace_file(path, files[key])
    _remove_others(root, "", {*files, *folders})


def _files(top: Group) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    inner = {}
    # Readers expect consolidated metadata level by level.
    for path, node in sorted(_nodes(top, ""), key=lambda item: item[0].count("/")):
        if isinstance(node, Variable):
            files.update(_chunks(path, node))
            metadata = inner[path] = _layout(node)
        elif path:
            metadata = _group(node)
            inner[path] = metadata | _consolidated({})
        else:
            continue
        files[f"{path}/zarr.json"] = json.dumps(metadata).encode()
    # As an empty group, the records raise no warning in a reader that lists the folder.
    files[f"{_RECORDS}/zarr.json"] = json.dumps(_group(Group())).encode()
    return files | {"zarr.json": json.dumps(_group(top) | _consolidated(inner)).encode()}


def _group(group: Group) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": group.attributes}


def _consolidated(nodes: dict[str, Any]) -> dict[str, Any]:
    inline = {"kind": "inline", "must_understand": False, "metadata": nodes}
    return {"consolidated_metadata": inline}


def _nodes(group: Group, path: str) -> Iterator[tuple[str, Group | Variable]]:
    yield path.rstrip("/"), group
    yield from ((path + name, variable) for name, variable in group.variables.items())
    for name, inner in group.groups.items():
        yield from _nodes(inner, f"{path}{name}/")


def _is_text(variable: Variable) -> bool:
    return variable.values.dtype.kind in "OU"


def _chunk_shape(variable: Variable) -> list[int]:
    shape = [max(length, 1) for length in variable.values.shape]
    return [_TIME_CHUNK, *shape[1:]] if variable.dimensions[:1] == ("time",) else shape


def _gzip_level(variable: Variable) -> int:
    """gzip brings a checksum. Measured floats hardly shrink, so they are only wrapped."""
    return 0 if variable.values.dtype.kind == "f" else 1


def _layout(variable: Variable) -> dict[str, Any]:
    values, is_text = variable.values, _is_text(variable)
    serializer = {"name": "bytes", "configuration": {"endian": "little"}}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": values.shape,
        "data_type": "string" if is_text else values.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": _chunk_shape(variable)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "" if is_text else {"f": "NaN", "b": False}.get(values.dtype.kind, 0),
        "codecs": [
            {"name": "vlen-utf8", "configuration": {}} if is_text else serializer,
            {"name": "gzip", "configuration": {"level": _gzip_level(variable)}},
        ],
        "dimension_names": variable.dimensions,
        "attributes": variable.attributes,
    }


def _chunks(path: str, variable: Variable) -> Iterator[tuple[str, bytes]]:
    values, shape = variable.values, _chunk_shape(variable)
    for number, first in enumerate(range(0, len(values) if values.size else 0, shape[0])):
        chunk, rows = np.zeros(shape, values.dtype.newbyteorder("<")), values[first:][: shape[0]]
        chunk[: len(rows)] = rows
        content = _texts(chunk.ravel().tolist()) if _is_text(variable) else chunk.tobytes()
        key = f"{path}/c.{number}" + ".0" * (values.ndim - 1)
        yield key, gzip.compress(content, _gzip_level(variable), mtime=0)


def _texts(texts: list[str]) -> bytes:
    """The codec vlen-utf8: their number, and then each after its length."""
    encoded = [(text or "").encode() for text in texts]
    return _COUNT.pack(len(encoded)) + b"".join(_COUNT.pack(len(each)) + each for each in encoded)


def _remove_others(folder: Path, prefix: str, kept: set[str]) -> None:
    """`kept` are keys, and those within `folder` start with `prefix`."""
    for entry in list(os.scandir(folder)):
        key = prefix + entry.name
        if key not in kept:
            shutil.rmtree(entry) if entry.is_dir() else Path(entry).unlink()
        elif key != _RECORDS and entry.is_dir():
            _remove_others(folder / entry.name, f"{key}/", kept)
