"""A user's own dispersion curves, from a table however it was saved, or from a Dinver target."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, reduce
from itertools import combinations, groupby
from operator import or_
from pathlib import Path

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_TABLE_BYTES
from groundhum.config.numbers import decimal_marks, parse_number
from groundhum.config.tables import Row, parse_tables
from groundhum.config.text import quote, read_bytes
from groundhum.daemon.curve_files.agreement import difference
from groundhum.daemon.curve_files.columns import Column, column
from groundhum.daemon.curve_files.labels import Label, label_of
from groundhum.daemon.curve_files.points import (
    ABSCISSAS,
    OTHER_CURVE,
    VELOCITY_M_S,
    Points,
    read_branches,
)
from groundhum.daemon.curve_files.target import is_target, target_table
from groundhum.processing.inversion.observations import Observations, merge
from groundhum.processing.results.site import Branch

MAX_POINTS = 2000

#: Runs of points, between comments. Each pair of them is compared.
MAX_CURVES = 100
_EXAMPLE = "such as frequency_hz,velocity_m_s,std_m_s"


def read_curves(
    path: Path, wave: str = "", warn: Callable[[str], None] = lambda _: None
) -> tuple[Branch, ...]:
    """The valid points of each wave and mode. `wave` is that of points whose columns name none.

    `warn` is told, once each, of everything that had to be assumed.
    """
    warn = cache(warn)
    content = read_bytes(path, MAX_TABLE_BYTES)
    source = (
        target_table(content, path, warn) if is_target(content) else parse_tables(content, path)[0]
    )
    header, columns = _header(source.rows)
    data = [row for row in source.rows if _is_point(row, header, bool(columns))]
    if not data:
        raise GroundhumError(f"{path}: no points. It needs columns {_EXAMPLE}.")
    if len(data) > MAX_POINTS:
        raise GroundhumError(f"{path}: more than the limit of {MAX_POINTS} points")
    marks = decimal_marks(cell for row in data for cell in row.cells)
    points = Points(path, source, data, "," if marks == {","} else ".", warn)
    if not columns:
        _refuse_other_headings(points)
    blocks = _phase_blocks(points, header, wave, columns)
    columns = columns or _unnamed_columns(replace(points, rows=blocks[0][0]))
    columns += _geopsy_flags(points, columns)
    found = []
    for rows, label in blocks:
        block = replace(points, rows=rows)
        branches = [
            branch
            for values in columns
            if values.role in ("velocity", "slowness")
            for branch in read_branches(block, columns, values, label)
        ]
        if len({(branch.wave, branch.mode) for branch in branches}) < len(branches):
            raise GroundhumError(
                f"{path} line {header.line}: several columns hold velocities of one wave. "
                "Keep one, or name them rayleigh_m_s and love_m_s."
            )
        found += [(rows[0], branch) for branch in branches]
    if not found:
        raise GroundhumError(f"{path}: no valid points")
    return _joined(points, found)


def _is_point(row: Row, header: Row, has_headings: bool) -> bool:
    numbers = [parse_number(cell) is not None for cell in row.cells]
    if row.is_comment or row.line <= header.line:
        return False
    if not has_headings:
        return numbers[:2] == [True, True]
    is_label = sum(numbers) < 2 and not numbers[0] and label_of(" ".join(row.cells))
    return not is_label and row.cells != header.cells


def _phase_blocks(
    points: Points, header: Row, wave: str, columns: Sequence[Column]
) -> list[tuple[list[Row], Label]]:
    """The runs of points between other rows, each with the latest word on what it is."""
    path, is_point = points.path, set(map(id, points.rows))
    others = [row for row in points.source.rows if id(row) not in is_point]
    models = {m[1] for row in others if (m := re.match(r"Layered model (\d+)", _text(row)))}
    if len(models) > 1:
        raise GroundhumError(f"{path}: holds the curves of {len(models)} models. Keep one.")
    blocks: list[tuple[list[Row], Label]] = []
    said = Label()
    for are_points, run in groupby(points.source.rows, lambda row: id(row) in is_point):
        if are_points:
            blocks.append((list(run), said))
            said = Label()
        else:
            texts = (_text(row) for row in run if row.cells != header.cells)
            said = reduce(or_, map(label_of, texts), Label())
    if len(blocks) > MAX_CURVES:
        raise GroundhumError(f"{path}: more than the limit of {MAX_CURVES} curves")
    if len(blocks) == 1:
        blocks = [(blocks[0][0], blocks[0][1] | said)]
    waves = {name for _, label in blocks if len(label.waves) == 1 for name in label.waves}
    if wave and len(waves) == 1 and wave not in waves:
        points.warn(
            f"{path} speaks of {min(waves).capitalize()} waves: read as {wave.capitalize()}"
        )
    # A heading that says "phase" outranks a title that speaks of both kinds.
    is_phase = any("phase" in header.cell(c.index).lower() for c in columns if c.role != "wave")
    label, kept = label_of(path.stem), []
    for number, (rows, said) in enumerate(blocks):
        if number and said.waves:
            label = Label()
        label = Label(
            said.waves or label.waves, said.modes or label.modes, said.other or label.other
        )
        given = replace(label, waves=frozenset([wave])) if wave and len(waves) < 2 else label
        if is_phase or not label.other:
            kept.append((rows, given))
        elif kept or number + 1 < len(blocks):
            points.warn(f"{path}: the points under {quote(label.other)} are left out")
    if not kept:
        raise GroundhumError(
            f"{path}: only phase velocities can be inverted, and the file says "
            f'{quote(label.other)}. If they are such, head their column "phase velocity".'
        )
    return kept


def _text(row: Row) -> str:
    return " ".join(row.cells)


def _joined(points: Points, found: Sequence[tuple[Row, Branch]]) -> tuple[Branch, ...]:
    """One curve for each wave and mode."""
    for (start, first), (row, second) in combinations(found, 2):
        is_same = (first.wave, first.mode) == (second.wave, second.mode)
        apart = difference(second, first) if is_same else None
        if apart and abs(np.log(apart.ratio)) > OTHER_CURVE:
            raise points.error(
                row,
                f"this curve is {apart.ratio:.2g} times as fast as the one from "
                f"{points.source.row_name} {start.line}. Name each one's wave and mode in a line "
                'above it, such as "# Rayleigh mode 1".',
            )
    return merge([Observations((branch,)) for _, branch in found]).branches


def _header(rows: Sequence[Row]) -> tuple[Row, list[Column]]:
    """The last row of the headings (empty without any), which may have their units underneath."""
    header, found = Row(0, ()), list[Column]()
    for number, row in enumerate(rows[:200]):
        if not row.is_comment and sum(parse_number(cell) is not None for cell in row.cells) > 1:
            break
        cells = _headings(row)
        has_units = any(column(0, cell).unit for cell in row.cells) and not label_of(_text(row))
        if rows[number - 1] is header and has_units:
            cells = [f"{name} {row.cell(n)}" for n, name in enumerate(_headings(header))]
        columns = [column(index, cell) for index, cell in enumerate(cells)]
        roles = {each.role for each in columns}
        if roles & set(ABSCISSAS) and roles & {"velocity", "slowness"}:
            header, found = row, columns
    # One of velocity and slowness is enough.
    if any(each.role == "velocity" for each in found):
        return header, [each for each in found if each.role != "slowness"]
    return header, found


def _geopsy_flags(points: Points, columns: Sequence[Column]) -> list[Column]:
    """A point of Geopsy 3 is x, mean, stddev, weight and valid. The last has no heading."""
    is_geopsy = [each.role for each in columns[:3]] == ["frequency", "slowness", "std"]
    has_flags = all(len(row.cells) == 5 and row.cells[4] in ("0", "1") for row in points.rows)
    return [Column(4, "valid")] if is_geopsy and len(columns) < 5 and has_flags else []


def _headings(row: Row) -> list[str]:
    """Where spaces part the columns, a unit in brackets has become a cell of its own."""
    if _text(row).startswith("|"):  # Geopsy's
        return [cell.strip() for cell in _text(row).strip("| ").split("|")]
    cells: list[str] = []
    for cell in row.cells:
        if cells and cell[:1] in ("(", "[") and cells[-1][:1] not in ("(", "["):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _refuse_other_headings(table: Points) -> None:
    above = [row for row in table.source.rows if row.line < table.rows[0].line]
    if above and not above[-1].is_comment and len(above[-1].cells) == len(table.rows[0].cells):
        raise table.error(
            above[-1],
            f"the headings {quote(', '.join(above[-1].cells))} name no frequency and phase "
            f"velocity. Use headings {_EXAMPLE}.",
        )


def _unnamed_columns(table: Points) -> list[Column]:
    """Frequency, then m/s or s/m as Geopsy writes it, then perhaps the standard deviation."""
    flagged = [row for row in table.rows if row.cell(4) == "1"]
    table = replace(table, rows=flagged or table.rows)
    first, second = table.numbers(Column(0, "frequency")), table.numbers(Column(1, "velocity"))
    middle = np.median(second)
    is_slowness = middle < 1 / VELOCITY_M_S[0]
    if not is_slowness and middle < VELOCITY_M_S[0]:
        raise GroundhumError(
            f"{table.path}: the second column could be km/s or s/km. Add headings {_EXAMPLE}."
        )
    low, high = second[first.argmin()], second[first.argmax()]
    if low > 1.2 * high if is_slowness else high > 1.2 * low:
        raise GroundhumError(
            f"{table.path}: velocity rises with the first column, which may be period or "
            f"wavelength. Add headings {_EXAMPLE}."
        )
    role, unit = ("slowness", "s/m") if is_slowness else ("velocity", "m/s")
    columns = [Column(0, "frequency"), Column(1, role, unit=unit), Column(2, "std")]
    deviation = ", standard deviation" if len(table.rows[0].cells) > 2 else ""
    table.warn(f"{table.path} has no headings: read as Hz, {unit}{deviation}")
    return columns
