"""The latest results and the history as Zarr 3 arrays with consolidated metadata.

The zarr package lays the hierarchy out in memory, and the files that differ are then replaced one
by one, since the records lie in the same folder. Only the chunks of numbers are encoded here: for
the 288 arrays of one estimate, zarr needs 1.6 s to create and fill them singly. The files follow
from the records, so they are rewritten rather than synced to disk.
"""

import gzip
import shutil
import warnings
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


def write_view(
    root: Path, manifest: Manifest, results: Results | None, history: History | None
) -> None:
    top = labelled(results, history)
    top.attributes.update(
        name=manifest.name, format_version=FORMAT_VERSION, fingerprint=manifest.fingerprint
    )
    files = _files(top)
    # The root's metadata name all the rest, so they come last.
    for key in sorted(files, key=lambda key: key == "zarr.json"):
        with suppress(FileNotFoundError):
            if (root / key).read_bytes() == files[key]:
                continue
        (root / key).parent.mkdir(parents=True, exist_ok=True)
        replace_file(root / key, files[key])
    kept = {root / part for key in files for part in (Path(key), *Path(key).parents)}
    _remove_others(root, kept, root / _RECORDS)


def _files(top: Group) -> dict[str, bytes]:
    import zarr
    from zarr.core.group import GroupMetadata
    from zarr.core.metadata import ArrayV3Metadata

    nodes = dict(_nodes(top, ""))
    metadata: dict[str, Any] = {
        path: GroupMetadata(node.attributes)
        if isinstance(node, Group)
        else ArrayV3Metadata.from_dict(_layout(node))
        for path, node in nodes.items()
    }
    held: dict[str, Any] = {}
    chunks: dict[str, bytes] = {}
    store = zarr.storage.MemoryStore(held)
    for path, array in dict(zarr.create_hierarchy(store=store, nodes=metadata)).items():
        node = nodes[path]
        if isinstance(node, Variable) and isinstance(array, zarr.Array):
            if _is_text(node):
                array[...] = node.values
            else:
                chunks.update(_chunks(path, node))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(store)
    # As an empty group, the records raise no warning in a reader that lists the folder.
    zarr.create_group(store, path=_RECORDS)
    return chunks | {key: content.to_bytes() for key, content in held.items()}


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
        key = f"{path}/c.{number}" + ".0" * (values.ndim - 1)
        yield key, gzip.compress(chunk.tobytes(), _gzip_level(variable), mtime=0)


def _remove_others(folder: Path, kept: set[Path], records: Path) -> None:
    for entry in folder.iterdir():
        if entry not in kept:
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        elif entry != records and entry.is_dir():
            _remove_others(entry, kept, records)
