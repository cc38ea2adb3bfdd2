"""A layered model in Geopsy's text format: the number of layers, then a line for each.

A line holds thickness (m), Vp, Vs (m/s) and density (kg/m³), and optionally Qp and Qs. The last is
the half-space. Of a file with several models, the first is read.
"""

from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import parse_number
from groundhum.config.text import decode, quote, read_bytes

#: The steps of the integration over wavenumber, and so its time and memory, grow with Q.
MAX_QUALITY = 500.0
_MOST_BYTES, _MOST_LAYERS = 2**24, 100
# Wide of any ground, but not so wide that kilometres or g/cm³ would pass.
_RANGES = (
    ("thickness", 0.01, 1e5, " m"),
    ("Vp", 20, 15000, " m/s"),
    ("Vs", 10, 8000, " m/s"),
    ("density", 100, 10000, " kg/m3"),
    ("Qp", 0, 1e9, ""),
    ("Qs", 2, MAX_QUALITY, ""),
)
# The bulk modulus is zero at √(4/3).
_LEAST_VP_OVER_VS = 1.16


def read_layers(path: Path) -> tuple[list[list[float]], list[float] | None]:
    """Rows of thickness, Vp, Vs and density, and each layer's Qs where the file gives them."""
    text = decode(read_bytes(path, _MOST_BYTES), path).split("\n")
    split = ((number, line.partition("#")[0].split()) for number, line in enumerate(text, 1))
    lines = ((number, cells) for number, cells in split if cells)
    _, head = next(lines, (0, []))
    count = parse_number(head[0]) if len(head) == 1 else None
    if count is None or count not in range(1, _MOST_LAYERS + 1):
        raise GroundhumError(f"{path}: begin with the number of layers, 1 to {_MOST_LAYERS}.")
    rows = [
        _layer(f"{path} line {number}", cells, is_last=layer == count - 1)
        for layer, (number, cells) in zip(range(int(count)), lines, strict=False)
    ]
    if len(rows) < count:
        raise GroundhumError(f"{path}: {count:g} layers are announced, but it holds {len(rows)}.")
    if len({len(row) for row in rows}) > 1:
        raise GroundhumError(f"{path}: give Qp and Qs for every layer or for none.")
    return [row[:4] for row in rows], [row[5] for row in rows if row[4:]] or None


def _layer(where: str, cells: list[str], is_last: bool) -> list[float]:
    if len(cells) not in (4, 6):
        raise GroundhumError(f"{where}: give thickness, Vp, Vs and density, then any Qp and Qs.")
    row = []
    for cell, (name, low, high, unit) in zip(cells, _RANGES, strict=False):
        value, low = parse_number(cell), 0 if is_last and name == "thickness" else low
        if value is None or not low <= value <= high:
            raise GroundhumError(
                f"{where}: {name} {quote(cell)} is not a number from {low:g} to {high:g}{unit}."
            )
        row.append(value)
    if row[1] < _LEAST_VP_OVER_VS * row[2]:
        raise GroundhumError(f"{where}: Vp must be over {_LEAST_VP_OVER_VS} times Vs.")
    return row
