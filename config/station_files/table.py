"""Stations from a table, with or without a header."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import decimal_marks, is_ambiguous, parse_angle, parse_number
from groundhum.config.station_files.columns import (
    UNITS,
    Columns,
    find_columns,
    join_headings,
    names_an_axis,
    unit_of,
)
from groundhum.config.station_files.listing import Entry, Listing, Unit
from groundhum.config.station_ids import normal_id, station_id
from groundhum.config.tables import Row, Table
from groundhum.config.text import quote

_NAME = re.compile(r"([A-Z0-9]{1,8}\.)?[A-Z0-9][A-Z0-9_-]{0,23}")
_ADD_HEADER = 'Add a header row, such as "station,x_m,y_m" or "station,latitude,longitude".'


def list_tables(tables: Sequence[Table], path: Path, coordinates: str) -> Listing:
    """The stations of a text file, or of the one worksheet that lists any."""
    readers = [_Reader(table, path, coordinates) for table in tables]
    headed = [reader for reader in readers if reader.find_header()]
    if len(headed) > 1:
        sheets = " and ".join(quote(reader.table.sheet) for reader in headed[:2])
        raise GroundhumError(f"{path}: sheets {sheets} both list stations. Keep one.")
    return (headed or [r for r in readers if r.data] or readers)[0].listing()


def _is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def _count_numbers(row: Row) -> int:
    # A station may be called N1, which would also pass for an angle.
    return sum(_is_number(c) or (not c.isalnum() and parse_angle(c) is not None) for c in row.cells)


class _Reader:
    def __init__(self, table: Table, path: Path, coordinates: str) -> None:
        self.table = table
        self.file = f"{path} sheet {quote(table.sheet)}" if table.sheet else str(path)
        self.coordinates = coordinates
        self.data = [r for r in table.rows if not r.is_comment and _count_numbers(r) >= 2]
        widths = [len(row.cells) for row in self.data]
        self.width = max(sorted(set(widths)), key=widths.count, default=0)

    def where(self, row: Row) -> str:
        return f"{self.file} line {row.line}"

    def find_header(self) -> tuple[Row, Columns] | None:
        """The last row that reads as a header, among those above the stations."""
        header = None
        for row in self.table.rows[:200]:
            if header and not row.is_comment and _count_numbers(row) >= 2:
                break
            headings = self._headings(row)
            if row.is_comment and self.table.separator.isspace() and len(headings) != self.width:
                continue
            if not _count_numbers(row) and (columns := find_columns(headings, self.where(row))):
                header = replace(row, cells=tuple(headings)), columns
        return header

    def _headings(self, row: Row) -> Sequence[str]:
        cells = row.cells
        if self.table.separator in ("\t", "  ") and len(cells) < self.width:
            cells = tuple(" ".join(cells).split())
        elif self.table.separator != " ":
            return cells
        return join_headings(cells, self.width)

    def listing(self) -> Listing:
        header = self.find_header()
        columns, rows = self._below(*header) if header else self._without_header()
        if not rows:
            raise GroundhumError(f"{self.file}: no stations below the header")
        if self.coordinates != "auto":
            unit = UNITS[self.coordinates]
            stated = [unit if not u else u for u in columns.units]
            columns = replace(columns, units=(stated[0], stated[1]))
        x_unit, y_unit = columns.units
        if x_unit is None or y_unit is None:
            x_unit = y_unit = y_unit if x_unit is None else x_unit
        in_degrees = 0 in (x_unit, y_unit)
        decimal = "." if in_degrees else self._decimal_mark(rows, columns)
        entries = []
        for row in rows:
            x, y = (self._value(row, c, decimal, in_degrees) for c in (columns.x, columns.y))
            name = self._name(row, columns)
            entries.append(Entry(self.where(row), name, x * (x_unit or 1), y * (y_unit or 1)))
        if not columns.has_directions:
            entries = _settle_axes(entries, in_degrees, header is not None)
        kind: Unit = "degrees" if in_degrees else "unstated" if x_unit is None else "metres"
        cells = [row.cell(column) for row in rows for column in (columns.x, columns.y)]
        return Listing(tuple(entries), kind, _rounding(cells) if in_degrees else 0.0)

    def _below(self, header: Row, columns: Columns) -> tuple[Columns, list[Row]]:
        rows = []
        for row in self.table.rows:
            if row.line <= header.line or row.is_comment or self._is_remark(row):
                continue
            units = unit_of(row.cell(columns.x)), unit_of(row.cell(columns.y))
            if not rows and None not in units and not re.search(r"\d", row.cell(columns.x)):
                columns = replace(columns, units=units)
            elif tuple(self._headings(row)) != header.cells:
                self._check_width(row, len(header.cells))
                rows.append(row)
        return columns, rows

    def _is_remark(self, row: Row) -> bool:
        """A rule or a line of prose, which cannot be a station that lacks its position."""
        text = " ".join(row.cells).strip()
        if not re.search(r"[^\W_]", text):
            return True
        if self.table.separator == " ":
            return len(row.cells) > 1 and not any(map(_is_number, row.cells[1:3]))
        return (
            sum(map(bool, row.cells)) == 1 and " " in text and len(re.findall(r"\s[-\d]", text)) < 2
        )

    def _check_width(self, row: Row, width: int) -> None:
        """Refuse a row whose numbers may have slipped into other columns."""
        spaced = self.table.separator in (" ", "  ")
        if self.table.separator == "," and any(c.isdigit() for c in row.cells[width:]):
            raise GroundhumError(
                f"{self.where(row)}: {len(row.cells)} cells under {width} headings. "
                "With decimal commas, separate the cells by semicolons."
            )
        usual = max(_count_numbers(r) for r in self.data[:3]) if self.data else 0
        if spaced and len(row.cells) != width and _count_numbers(row) != usual:
            raise GroundhumError(
                f"{self.where(row)}: {len(row.cells)} cells under {width} headings"
            )

    def _without_header(self) -> tuple[Columns, list[Row]]:
        """`name x y`, `net name x y` or `x y z name`, with an optional row number and height."""
        typical = [row for row in self.data if len(row.cells) == self.width]
        if not typical:
            raise GroundhumError(f"{self.file}: no row holds a station and its two coordinates")
        filled = [c for c in range(self.width) if any(row.cell(c) for row in typical)]
        numeric = [
            c for c in filled if 2 * sum(_is_number(r.cell(c)) for r in typical) > len(typical)
        ]
        texts = [c for c in filled if c not in numeric]
        network = None
        if len(texts) > 1 and texts[1] == texts[0] + 1:
            codes = {row.cell(texts[0]) for row in typical}
            if max(map(len, codes)) <= 2 and len(codes) < len(typical):
                network = texts.pop(0)
        if not texts and all(row.cell(filled[0]).isdigit() for row in typical):
            texts = [numeric.pop(0)]
        name = texts[0] if texts else self.width
        after, before = [c for c in numeric if c > name], [c for c in numeric if c < name]
        numbers = after if len(after) >= 2 else before
        if not texts or not 2 <= len(numbers) <= 3:
            raise GroundhumError(
                f"{self.where(typical[0])}: cannot tell which column is which. {_ADD_HEADER}"
            )
        columns = Columns(name, numbers[0], numbers[1], network)
        rows = []
        for row in self.table.rows:
            if row.is_comment:
                continue
            if row.line < typical[0].line and self._is_title(row, columns):
                continue
            if not self._is_remark(row):
                self._check_width(row, self.width)
                rows.append(row)
        return columns, rows

    def _is_title(self, row: Row, columns: Columns) -> bool:
        x, y = row.cell(columns.x), row.cell(columns.y)
        if _is_number(x) or _is_number(y):
            return (
                self.table.separator == " "
                and not (_is_number(x) and _is_number(y))
                and len(row.cells) != self.width
            )
        if x and y and (self.table.separator != " " or names_an_axis(x) or names_an_axis(y)):
            raise GroundhumError(
                f"{self.where(row)}: the headings {quote(x)} and {quote(y)} are not known. "
                'Name the columns "x_m" and "y_m", or "latitude" and "longitude".'
            )
        return True

    def _decimal_mark(self, rows: Sequence[Row], columns: Columns) -> str:
        cells = [(row, row.cell(column)) for row in rows for column in (columns.x, columns.y)]
        marks = decimal_marks(cell for _, cell in cells)
        if len(marks) == 1:
            return marks.pop()
        doubtful = [(row, cell) for row, cell in cells if is_ambiguous(cell)]
        with_commas = [(row, cell) for row, cell in doubtful if "," in cell]
        if not marks and not with_commas:
            return "."
        if not marks and with_commas == doubtful and self.table.separator == ";":
            return ","
        for row, cell in with_commas or doubtful:
            raise GroundhumError(
                f"{self.where(row)}: the mark in {quote(cell)} could part decimals or thousands. "
                "Write every number with a decimal point and no other mark."
            )
        return "."

    def _value(self, row: Row, column: int, decimal: str, in_degrees: bool) -> float:
        cell = row.cell(column)
        value = parse_angle(cell) if in_degrees else parse_number(cell, decimal)
        if value is None:
            problem = f"{quote(cell)} is not a number" if cell else "is empty"
            raise GroundhumError(
                f"{self.where(row)}: the coordinate in column {column + 1} {problem}"
            )
        return value

    def _name(self, row: Row, columns: Columns) -> str:
        cell = row.cell(columns.name)
        name = normal_id(re.sub(r"^(\d+)[.,]0$", r"\1", cell))
        network = "" if columns.network is None else row.cell(columns.network).upper()
        if network and not name.startswith(f"{network}."):
            name = station_id(network, cell.upper())
        if not _NAME.fullmatch(name):
            raise GroundhumError(
                f"{self.where(row)}: {quote(cell)} is not a station code such as STN11 or UT.STN11"
            )
        return name


def _settle_axes(entries: list[Entry], in_degrees: bool, has_header: bool) -> list[Entry]:
    """The first coordinate is east, unless the values cast doubt on that."""
    first = entries[0]
    if in_degrees and not has_header:
        if abs(first.y) > 90:
            return [replace(entry, x=entry.y, y=entry.x) for entry in entries]
        if abs(first.x) <= 90:
            raise GroundhumError(
                f"{first.where}: either number could be the latitude. {_ADD_HEADER}"
            )
    # UTM eastings lie between 160 and 840 km. Surveyors in many countries call the northing x.
    if all(entry.x > 1e6 and 1.6e5 < entry.y < 8.4e5 for entry in entries):
        raise GroundhumError(
            f"{first.where}: {first.x:.0f} looks like a northing, but stands where x (east) does. "
            'Head the columns "easting" and "northing".'
        )
    return entries


def _rounding(cells: Sequence[str]) -> float:
    """The last decimal place of plain decimal degrees."""
    decimals = [re.fullmatch(r"[^\d]?\d+[.,](\d+)", cell) for cell in cells]
    return 10.0 ** -max((len(found[1]) for found in decimals if found), default=20)
