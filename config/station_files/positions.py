"""The coordinates in the rows of a station table, as metres or degrees."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import decimal_marks, is_ambiguous, is_coordinate, parse_number
from groundhum.config.station_files.angles import hemisphere_letters, read_angles
from groundhum.config.station_files.columns import ADD_HEADER, Columns
from groundhum.config.station_files.layout import in_metres
from groundhum.config.station_files.listing import Entry, Listing
from groundhum.config.station_files.scale import scaled
from groundhum.config.station_files.units import (
    Statement,
    in_columns,
    in_heading,
    in_prose,
    in_setting,
)
from groundhum.config.tables import Row, Table
from groundhum.config.text import quote


@dataclass(frozen=True)
class StationRows:
    """A table sorted into its parts. `entries` go with `rows`, and have no positions yet.

    `header` has no cells where there is none. `remarks` are titles, comments and footers.
    """

    table: Table
    file: str
    header: Row
    rows: Sequence[Row]
    entries: Sequence[Entry]
    remarks: Sequence[Row]

    def listing(self, columns: Columns, coordinates: str) -> Listing:
        axes = columns.x, columns.y
        first = [self.rows[0].cell(column) for column in axes]
        is_marked = all(is_coordinate(cell) and parse_number(cell) is None for cell in first)
        if not self.header.cells:
            is_marked |= {hemisphere_letters(self.rows, column) for column in axes} == {"NS", "EW"}
        # A unit in the settings serves where the headings have none.
        setting = [s for s in in_setting(coordinates) if s.epsg or columns.units == (None, None)]
        if 0 in columns.units or is_marked or (setting and setting[0].metres == 0):
            return self._degrees(columns)
        entries = self._lengths(columns)
        if not columns.has_directions:
            _check_axes(entries)
        statements = [*setting, *self._statements(columns)]
        return scaled(entries, statements, self.file, self._second(columns.second))

    def _statements(self, columns: Columns) -> Iterator[Statement]:
        where = self.table.where(self.file, self.header)
        for column, unit in zip((columns.x, columns.y), columns.units, strict=True):
            yield from in_heading(self.header.cell(column), where)
            if unit is not None:
                yield Statement(where, f"the unit of {self.header.cell(column)}", unit)
        yield from in_columns(self.header, self.rows, [entry.where for entry in self.entries])
        for row in self.remarks:
            separator = ", " if self.table.separator == "," and len(row.cells) > 2 else " "
            text = separator.join(filter(None, row.cells)).replace(":,", ":")
            yield from in_prose(text, self.table.where(self.file, row))

    def _second(self, columns: Columns | None) -> Listing | None:
        """In metres or degrees. A pair that cannot be read is no evidence."""
        with suppress(GroundhumError):
            if columns and 0 in columns.units:
                listing = self._degrees(columns)
                return listing if in_metres(listing) else None
            if columns:
                east, north = (unit or 1 for unit in columns.units)
                entries = (replace(e, x=e.x * east, y=e.y * north) for e in self._lengths(columns))
                return Listing(tuple(entries), "metres")
        return None

    def _degrees(self, columns: Columns) -> Listing:
        x, y = columns.x, columns.y
        if not columns.has_directions and hemisphere_letters(self.rows, x) == "NS":
            x, y = y, x
        places = [entry.where for entry in self.entries]
        east, x_step = read_angles(self.header, self.rows, places, x, "EW")
        north, y_step = read_angles(self.header, self.rows, places, y, "NS")
        if not (self.header.cells or hemisphere_letters(self.rows, x)):
            if abs(north[0]) > 90:
                east, north = north, east
            elif abs(east[0]) <= 90:
                raise GroundhumError(
                    f"{places[0]}: either number could be the latitude. {ADD_HEADER}"
                )
        entries = (replace(e, x=a, y=b) for e, a, b in zip(self.entries, east, north, strict=True))
        return Listing(tuple(entries), "degrees", min(x_step, y_step))

    def _lengths(self, columns: Columns) -> list[Entry]:
        decimal = self._decimal_mark(columns)
        entries = []
        for row, entry in zip(self.rows, self.entries, strict=True):
            x, y = (self._length(row, column, decimal) for column in (columns.x, columns.y))
            entries.append(replace(entry, x=x, y=y))
        return entries

    def _length(self, row: Row, column: int, decimal: str) -> float:
        cell = row.cell(column)
        value = parse_number(cell, "." if self._is_stored_number(cell) else decimal)
        if value is None:
            label = quote(self.header.cell(column)[:40] or f"column {column + 1}")[1:-1]
            problem = f"{quote(cell)} is not a number" if cell else "is empty"
            raise GroundhumError(f"{self.table.where(self.file, row)}: {label} {problem}")
        return value

    def _decimal_mark(self, columns: Columns) -> str:
        cells = [(row, row.cell(column)) for row in self.rows for column in (columns.x, columns.y)]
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
            f"{self.table.where(self.file, row)}: the mark in {quote(cell)} could part decimals "
            "or thousands. Write every number with a decimal point and no other mark."
        )

    def _is_stored_number(self, cell: str) -> bool:
        """A worksheet's own numbers come with a point. One typed as text may have a comma."""
        return bool(self.table.sheet) and "," not in cell


def _check_axes(entries: Sequence[Entry]) -> None:
    """The first coordinate is east, unless the values cast doubt on that."""
    first = entries[0]
    # UTM eastings lie between 160 and 840 km. Surveyors in many countries call the northing x.
    if all(entry.x > 1e6 and 1.6e5 < entry.y < 8.4e5 for entry in entries):
        raise GroundhumError(
            f"{first.where}: {first.x:.0f} looks like a northing, but stands where x (east) does. "
            'Head the columns "easting" and "northing".'
        )
