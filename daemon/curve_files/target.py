"""The dispersion curves of a Dinver `.target`, versions 2 and 3, as a table."""

import gzip
import io
import tarfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from groundhum.config.errors import GroundhumError
from groundhum.config.tables import Row, Table
from groundhum.config.text import parse_xml, quote

MAX_UNPACKED_BYTES = 16 << 20

_HEADINGS = ("frequency_hz", "slowness_s_m", "std", "valid", "wave", "mode")


def is_target(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def target_table(data: bytes, path: Path, warn: Callable[[str], None]) -> Table:
    """Each curve follows a comment row. Curves that Dinver would not fit are left out."""
    rows = [Row(0, _HEADINGS)]
    count = 0
    for target in parse_xml(_contents(data, path), path).iterfind(".//*[@type='dispersion']"):
        for curve in target.iterfind("ModalCurve"):
            name = f"{path}: curve {quote(_text(curve, 'name'))}"
            modes = curve.findall("Mode")
            if len(modes) != 1:
                raise GroundhumError(
                    f"{name} has {len(modes)} modes to choose from. In Dinver, give it one."
                )
            if "false" in (_text(target, "selected"), _text(curve, "enabled")):
                warn(f"{name} is switched off, and is left out")
                continue
            if _text(modes[0], "slowness").lower() == "group":
                warn(f"{name} holds group velocities, and is left out")
                continue
            wave = _text(modes[0], "polarization") or _text(modes[0], "polarisation")
            rows.append(Row(count + 1, ("curve",), True))
            for point in curve:
                if point.tag.endswith("Point"):
                    count += 1
                    cells = [_text(point, tag) for tag in ("x", "mean", "stddev")]
                    cells += [_text(point, "valid") or "true", wave, _text(modes[0], "index")]
                    rows.append(Row(count, tuple(cells)))
    if not count:
        raise GroundhumError(f"{path}: the target has no curve of phase velocities to fit")
    return Table(tuple(rows), row_name="point")


def _text(element: Any, tag: str) -> str:
    return str(element.findtext(tag) or "").strip()


def _contents(data: bytes, path: Path) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_UNPACKED_BYTES + 1)
        if len(unpacked) > MAX_UNPACKED_BYTES:
            raise GroundhumError(
                f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB"
            )
        with tarfile.open(fileobj=io.BytesIO(unpacked), mode="r:") as archive:
            for member in archive:
                if member.isreg() and member.name.endswith("contents.xml"):
                    return unpacked[member.offset_data : member.offset_data + member.size]
    except (OSError, EOFError, zlib.error, tarfile.TarError):
        pass
    raise GroundhumError(f"{path}: compressed, but not a whole Dinver target. Unpack other files.")
