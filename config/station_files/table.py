"""Stations from a table, with or without a header."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import mode

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import (
    decimal_marks,
    is_ambiguous,
    is_coordinate,
    parse_angle,
    parse_number,
)
from groundhum.config.station_files.columns import (
    ADD_HEADER,
    UNITS,
    Columns,
    find_columns,
    infer_columns,
    join_headings,
    names_an_axis,
    unit_of,
)
from groundhum.config.station_files.listing import Entry, Listing, Unit
from groundhum.config.station_files.periods import read_periods
from groundhum.config.station_ids import normal_id, station_id
from groundhum.config.tables import Row, Table
from groundhum.config.text import quote

_NAME = re.compile(r"([A-Z0-9]{1,8}\.)?[A-Z0-9][A-Z0-9_-]{0,23}")
_SUMMARIES = {"total", "sum", "mean", "average"}
_MOST_TITLE_ROWS = 200


def list_tables(tables: Sequence[Table], path: Path, coordinates: str) -> Listing:
    """The stations of a text file, or of the one worksheet that lists any."""
    readers = [_Reader(table, path) for table in tables]
    headed = [reader for reader in readers if reader.header]
    if len(headed) > 1:
        sheets = " and ".join(quote(reader.table.sheet) for reader in headed[:2])
        raise GroundhumError(f"{path}: sheets {sheets} both list stations. Keep one.")
    return (headed or [r for r in readers if r.data] or readers)[0].listing(coordinates)


def _is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def _count_numbers(row: Row) -> int:
    return sum(map(is_coordinate, row.cells))


class _Reader:
    def __init__(self, table: Table, path: Path) -> None:
        self.table = table
        self.file = f"{path} sheet {quote(table.sheet)}" if table.sheet else str(path)
        self.data = [r for r in table.rows if not r.is_comment and _count_numbers(r) >= 2]
        # Reversed, because a title above two or three stations must not set the pattern.
        self.width = mode([len(row.cells) for row in reversed(self.data)] or [0])
        self.typical = [row for row in self.data if len(row.cells) == self.width]
        self.header = self._find_header()

    def where(self, row: Row) -> str:
        return f"{self.file} line {row.line}"

    def listing(self, coordinates: str) -> Listing:
        columns, rows = self._below(*self.header) if self.header else self._without_header()
        if not rows:
            raise GroundhumError(f"{self.file}: no stations below the header")
        stated = [unit for unit in columns.units if unit is not None]
        x_unit, y_unit = (stated[0], stated[-1]) if stated else 2 * [UNITS.get(coordinates)]
        in_degrees = 0 in (x_unit, y_unit)
        decimal = None if in_degrees else self._decimal_mark(rows, columns)
        entries = []
        periods, notes = read_periods(
            self.header[0] if self.header else Row(0, ()), rows, self.file
        )
        for row, (start_ns, end_ns) in zip(rows, periods, strict=True):
            x, y = (self._value(row, column, decimal) for column in (columns.x, columns.y))
            name = self._name(row, columns)
            entry = Entry(self.where(row), name, x * (x_unit or 1), y * (y_unit or 1))
            entries.append(replace(entry, start_ns=start_ns, end_ns=end_ns))
        if not columns.has_directions:
            entries = _settle_axes(entries, in_degrees and self.header is None)
        kind: Unit = "degrees" if in_degrees else "unstated" if x_unit is None else "metres"
        cells = [row.cell(column) for row in rows for column in (columns.x, columns.y)]
        return Listing(tuple(entries), kind, _rounding(cells) if in_degrees else 0.0, tuple(notes))

    def _find_header(self) -> tuple[Row, Columns] | None:
        """The last row that reads as a header, among those above the stations."""
        header = None
        for row in self.table.rows[:_MOST_TITLE_ROWS]:
            if header and not row.is_comment and _count_numbers(row) >= 2:
                break
            headings = self._headings(row)
            is_prose = self.table.separator.isspace() and len(headings) != self.width
            if _count_numbers(row) >= 2 or (row.is_comment and is_prose):
                continue
            if columns := find_columns(headings, self.where(row)):
                header = replace(row, cells=headings), columns
        return header

    def _headings(self, row: Row) -> tuple[str, ...]:
        if self.table.separator == " " or (
            self.table.separator.isspace() and len(row.cells) < self.width
        ):
            return join_headings(" ".join(row.cells).split(), self.width)
        return row.cells

    def _below(self, header: Row, columns: Columns) -> tuple[Columns, list[Row]]:
        rows: list[Row] = []
        for row in self.table.rows:
            if row.line <= header.line or row.is_comment or self._headings(row) == header.cells:
                continue
            units = [unit for cell in row.cells if (unit := unit_of(cell)) is not None]
            if not rows and len(units) >= 2 and not re.search(r"\d", "".join(row.cells)):
                own = unit_of(row.cell(columns.x)), unit_of(row.cell(columns.y))
                columns = replace(columns, units=(units[0], units[1]) if None in own else own)
            elif not self._is_remark(row, columns):
                self._check_width(row, columns, len(header.cells))
                rows.append(row)
        return columns, rows

    def _without_header(self) -> tuple[Columns, list[Row]]:
        if not self.typical:
            raise GroundhumError(
                f"{self.where(self.table.rows[0])}: neither this row nor a later one holds a "
                "station and its two coordinates"
            )
        columns = infer_columns([row.cells for row in self.typical], self.where(self.typical[0]))
        rows = []
        for row in self.table.rows:
            is_above = row.line < self.typical[0].line
            if row.is_comment or (is_above and self._is_title(row, columns)):
                continue
            if not self._is_remark(row, columns):
                self._check_width(row, columns, self.width)
                rows.append(row)
        return columns, rows

    def _names_a_station(self, row: Row, columns: Columns) -> bool:
        """Whether a row without a readable position starts as the stations do."""
        name = row.cell(columns.name).partition(" ")[0]
        return any(
            len(name) == len(other) and (name[:2] == other[:2] or not name.isalpha())
            for other in (typical.cell(columns.name) for typical in self.typical[:20])
        ) and bool(_NAME.fullmatch(normal_id(name)))

    def _is_remark(self, row: Row, columns: Columns) -> bool:
        """A rule, a sum or a line of prose."""
        filled = [cell for cell in row.cells if re.search(r"[^\W_]", cell)]
        if not filled or filled[0].lower().rstrip(":") in _SUMMARIES:
            return True
        if self._names_a_station(row, columns):
            return False
        if self.table.separator == " ":
            return not (_is_number(row.cell(columns.x)) or _is_number(row.cell(columns.y)))
        return len(filled) == 1

    def _is_title(self, row: Row, columns: Columns) -> bool:
        x, y = row.cell(columns.x), row.cell(columns.y)
        if self.table.separator == " " and not (names_an_axis(x) or names_an_axis(y)):
            return not (self._names_a_station(row, columns) or (_is_number(x) and _is_number(y)))
        if x and y and not re.search(r"^[-\d]", x) and not re.search(r"^[-\d]", y):
            raise GroundhumError(
                f"{self.where(row)}: the headings {quote(x)} and {quote(y)} are not known. "
                'Name the columns "x_m" and "y_m", or "latitude" and "longitude".'
            )
        return not (x and y) and not self._names_a_station(row, columns)

    def _check_width(self, row: Row, columns: Columns, width: int) -> None:
        """Refuse a row whose numbers may have slipped into other columns."""
        problem = f"{self.where(row)}: {len(row.cells)} cells where there should be {width}"
        after_first = row.cell(min(columns.x, columns.y) + 1)
        if self.table.separator == "," and len(row.cells) > width and after_first.isdigit():
            raise GroundhumError(f"{problem}. With decimal commas, separate cells by semicolons.")
        is_spaced = self.table.separator in (" ", "  ") and len(row.cells) != width
        if is_spaced and self.typical and _count_numbers(row) != _count_numbers(self.typical[0]):
            raise GroundhumError(problem)

    def _decimal_mark(self, rows: Sequence[Row], columns: Columns) -> str:
        cells = [(row, row.cell(column)) for row in rows for column in (columns.x, columns.y)]
        cells = [(row, cell) for row, cell in cells if not self._is_stored_number(cell)]
        marks = decimal_marks(cell for _, cell in cells)
        if len(marks) == 1:
            return marks.pop()
        doubtful = [(row, cell) for row, cell in cells if is_ambiguous(cell)]
        with_commas = [(row, cell) for row, cell in doubtful if "," in cell]
        if not doubtful or not (marks or with_commas):
            return "."
        if not marks and with_commas == doubtful and self.table.separator == ";":
            return ","
        row, cell = (with_commas or doubtful)[0]
        raise GroundhumError(
            f"{self.where(row)}: the mark in {quote(cell)} could part decimals or thousands. "
            "Write every number with a decimal point and no other mark."
        )

    def _is_stored_number(self, cell: str) -> bool:
        """A worksheet's own numbers come with a point. One typed as text may have a comma."""
        return bool(self.table.sheet) and "," not in cell

    def _value(self, row: Row, column: int, decimal: str | None) -> float:
        """`decimal` is None for an angle."""
        cell = row.cell(column)
        mark = "." if self._is_stored_number(cell) else decimal
        value = parse_number(cell, mark) if decimal and mark else parse_angle(cell)
        if value is None:
            label = self.header[0].cell(column)[:40] if self.header else f"column {column + 1}"
            problem = f"{quote(cell)} is not a number" if cell else "is empty"
            raise GroundhumError(f"{self.where(row)}: {quote(label)[1:-1]} {problem}")
        return value

    def _name(self, row: Row, columns: Columns) -> str:
        cell = re.sub(r"^(\d+)[.,]0$", r"\1", row.cell(columns.name))
        name = normal_id(cell)
        network = "" if columns.network is None else row.cell(columns.network).upper()
        if network and not name.startswith(f"{network}."):
            cell = station_id(network, cell)
            name = cell.upper()
        if not _NAME.fullmatch(name):
            raise GroundhumError(
                f"{self.where(row)}: {quote(cell)} is not a station code such as STN11 or UT.STN11"
            )
        return name


def _settle_axes(entries: list[Entry], are_bare_degrees: bool) -> list[Entry]:
    """The first coordinate is east, unless the values cast doubt on that."""
    first = entries[0]
    if are_bare_degrees and abs(first.y) > 90:
        return [replace(entry, x=entry.y, y=entry.x) for entry in entries]
    if are_bare_degrees and abs(first.x) <= 90:
        raise GroundhumError(f"{first.where}: either number could be the latitude. {ADD_HEADER}")
    # UTM eastings lie between 160 and 840 km. Surveyors in many countries call the northing x.
    if all(entry.x > 1e6 and 1.6e5 < entry.y < 8.4e5 for entry in entries):
        raise GroundhumError(
            f"{first.where}: {first.x:.0f} looks like a northing, but stands where x (east) does. "
            'Head the columns "easting" and "northing".'
        )
    return entries


def _rounding(cells: Sequence[str]) -> float:
    """The last decimal place of plain decimal degrees."""
    decimals = [re.fullmatch(r"\D?\d+[.,](\d+)", cell) for cell in cells]
    return 10.0 ** -max((len(found[1]) for found in decimals if found), default=20)
