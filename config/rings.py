"""Geopsy's `.rings` files: a ring to a line, starting with its least and greatest radius."""

from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_TABLE_BYTES
from groundhum.config.numbers import parse_number
from groundhum.config.sections.mspac import MAX_RINGS
from groundhum.config.tables import parse_tables
from groundhum.config.text import quote, read_bytes


def read_rings(path: Path) -> tuple[tuple[float, float], ...]:
    """Inner and outer radii in metres."""
    table = parse_tables(read_bytes(path, MAX_TABLE_BYTES), path)[0]
    rings: list[tuple[float, float]] = []
    for row in table.rows:
        # No ring has a radius of thousands of metres written with a separator.
        inner, outer = (parse_number(row.cell(column).replace(",", ".")) for column in (0, 1))
        if row.is_comment or (not rings and inner is None and outer is None):
            continue
        if inner is None or outer is None or not 0 <= inner <= outer or outer == 0:
            raise GroundhumError(
                f"{path} line {row.line}: {quote(row.cell(0))} and {quote(row.cell(1))} are not "
                "a ring's least and greatest radius in metres"
            )
        rings.append((inner, outer))
    if not 0 < len(rings) <= MAX_RINGS:
        raise GroundhumError(f"{path}: holds {len(rings)} rings, not 1 to {MAX_RINGS}")
    return tuple(rings)
