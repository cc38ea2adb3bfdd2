"""The latest results and the history as Zarr 3 arrays with consolidated metadata.

The files are laid out here, because the zarr package takes milliseconds for each of some hundred
arrays. They follow from the records, so they are rewritten rather than synced to disk.
"""

import gzip
import json
import shutil
import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundhum.daemon.store.labelled import Group, Variable, labelled
from groundhum.daemon.store.manifest import Manifest
from groundhum.daemon.store.record_files import FORMAT_VERSION, replace_file
from groundhum.daemon.view import History
from groundhum.processing.results.record import Results

_METADATA = "zarr.json"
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
    nodes: dict[str, Any] = {}
    described = _write_group(root, top, "", nodes)
    (root / _RECORDS).mkdir(exist_ok=True)
    _update(root / _RECORDS / _METADATA, _json(_group_metadata({})))
    _update(root / _METADATA, _json(described | _consolidated(nodes)))


def _write_group(folder: Path, group: Group, path: str, nodes: dict[str, Any]) -> dict[str, Any]:
    for name, variable in group.variables.items():
        nodes[path + name] = _write_array(folder / name, variable)
    for name, inner in group.groups.items():
        (folder / name).mkdir(exist_ok=True)
        described = _write_group(folder / name, inner, f"{path}{name}/", nodes)
        _update(folder / name / _METADATA, _json(described))
        nodes[path + name] = described | _consolidated({})
    _remove_others(folder, {*group.variables, *group.groups, _RECORDS})
    return _group_metadata(group.attributes)


def _write_array(folder: Path, variable: Variable) -> dict[str, Any]:
    values = variable.values
    is_text = values.dtype.kind in "OU"
    chunk_shape = [max(length, 1) for length in values.shape]
    if variable.dimensions[:1] == ("time",):
        chunk_shape[0] = _TIME_CHUNK
    # gzip brings a checksum. Measured floats hardly shrink, so they are only wrapped.
    level = 0 if values.dtype.kind == "f" else 1
    layout = {"name": "vlen-utf8", "configuration": {}} if is_text else _BYTES
    described = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": values.shape,
        "data_type": "string" if is_text else values.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "" if is_text else {"f": "NaN", "b": False}.get(values.dtype.kind, 0),
        "codecs": [layout, {"name": "gzip", "configuration": {"level": level}}],
        "dimension_names": variable.dimensions,
        "attributes": variable.attributes,
    }
    folder.mkdir(exist_ok=True)
    keys = set()
    for number, chunk in enumerate(_chunks(values, chunk_shape[0])):
        key = f"c.{number}" + ".0" * (values.ndim - 1)
        raw = (
            _text_bytes(chunk) if is_text else chunk.astype(chunk.dtype.newbyteorder("<")).tobytes()
        )
        _update(folder / key, gzip.compress(raw, level, mtime=0))
        keys.add(key)
    _update(folder / _METADATA, _json(described))
    _remove_others(folder, keys)
    return described


_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}


def _chunks(values: NDArray[Any], rows: int) -> Iterator[NDArray[Any]]:
    for first in range(0, len(values) if values.size else 0, rows):
        chunk = values[first : first + rows]
        if len(chunk) < rows:
            chunk = np.concatenate(
                [chunk, np.zeros((rows - len(chunk), *chunk.shape[1:]), chunk.dtype)]
            )
        yield chunk


def _text_bytes(chunk: NDArray[Any]) -> bytes:
    texts = [str(text).encode() for text in chunk.flat]
    return _COUNT.pack(len(texts)) + b"".join(_COUNT.pack(len(text)) + text for text in texts)


def _group_metadata(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def _consolidated(nodes: dict[str, Any]) -> dict[str, Any]:
    return {
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": nodes}
    }


def _json(described: dict[str, Any]) -> bytes:
    return json.dumps(described, allow_nan=False).encode()


def _update(path: Path, content: bytes) -> None:
    with suppress(FileNotFoundError):
        if path.read_bytes() == content:
            return
    replace_file(path, content)


def _remove_others(folder: Path, names: set[str]) -> None:
    for entry in folder.iterdir():
        if entry.name not in names and entry.name != _METADATA:
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
