"""Stations from a table, with or without a header."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import mode

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import (
    is_coordinate,
    parse_number,
)
from groundhum.config.station_files.columns import (
    Columns,
    find_columns,
    infer_columns,
    join_headings,
    names_an_axis,
    unit_of,
    words,
)
from groundhum.config.station_files.listing import Entry, Listing
from groundhum.config.station_files.periods import Period, read_periods
from groundhum.config.station_files.positions import StationRows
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


def _is_unit_row(row: Row) -> bool:
    units = [cell for cell in row.cells if unit_of(cell) is not None and len(words(cell)) <= 3]
    is_plain = not row.is_comment and not re.search(r"\d", "".join(row.cells))
    return len(units) >= 2 and is_plain


def _filled(columns: Columns, rows: Sequence[Row]) -> Columns:
    """A receiver without a grid leaves its columns empty, or 0, and gives degrees."""

    def is_filled(pair: Columns) -> bool:
        cells = [row.cell(column) for row in rows for column in (pair.x, pair.y)]
        return all(map(is_coordinate, cells)) and any(parse_number(cell) != 0 for cell in cells)

    second = columns.second
    return second if second and is_filled(second) and not is_filled(columns) else columns


def _name_column(
    header: Row, columns: Columns, rows: Sequence[Row], periods: Sequence[Period]
) -> int:
    """In a surveyor's export, `Code` is the kind of point: empty, or the same for many."""
    for column in (columns.name, *columns.other_names):
        names = [row.cell(column) for row in rows]
        stays = list(zip(names, periods, strict=True))
        places = [(row.cell(columns.x), row.cell(columns.y)) for row in rows]
        is_shared = len(set(stays)) < len(set(zip(stays, places, strict=True)))
        is_kind = words(header.cell(column)) == ["code"] and (is_shared or not all(names))
        if any(names) and not is_kind:
            return column
    return columns.name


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
        return self.table.where(self.file, row)

    def listing(self, coordinates: str) -> Listing:
        columns, rows = self._below(*self.header) if self.header else self._without_header()
        if not rows:
            raise GroundhumError(f"{self.file}: no stations below the header")
        preferred, columns = columns, _filled(columns, rows)
        header = self.header[0] if self.header else Row(0, ())
        places = [self.where(row) for row in rows]
        periods, notes = read_periods(header, rows, places, self.file)
        if columns is not preferred and any(row.cell(preferred.x).strip("0.,") for row in rows):
            notes.append(f"{self.file}: x and y are not all numbers, so the other pair is used")
        columns = replace(columns, name=_name_column(header, columns, rows, periods))
        blank = [
            Entry(place, self._name(row, columns), 0, 0, start_ns=start_ns, end_ns=end_ns)
            for row, place, (start_ns, end_ns) in zip(rows, places, periods, strict=True)
        ]
        lines = {row.line for row in rows}
        remarks = [
            row
            for row in self.table.rows
            if not (row.line in lines or self._headings(row) == header.cells or _is_unit_row(row))
        ]
        parts = StationRows(self.table, self.file, header, rows, blank, remarks)
        listing = parts.listing(columns, coordinates)
        return replace(listing, warnings=(*notes, *listing.warnings))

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
            if not rows and _is_unit_row(row):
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
