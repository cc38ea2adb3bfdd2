"""Rows of cells from CSV, text in columns, or an xlsx workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, time
from itertools import islice
from pathlib import Path

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_TABLE_BYTES
from groundhum.config.numbers import is_coordinate
from groundhum.config.text import check_size, decode

MAX_ROWS = 20_000
_MAX_COLUMNS = 200
_MAX_CELLS = 200_000
# Two or more spaces part aligned columns, whose cells may hold single ones.
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_SAMPLED_LINES = 200
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_DATE_AND_TIME = re.compile(r"(\d[-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Row:
    """Trimmed cells, without empty ones at the end. A comment's cells lack its `#`."""

    line: int
    cells: tuple[str, ...]
    is_comment: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """`separator` is empty for a worksheet, and `sheet` for a text file."""

    rows: tuple[Row, ...]
    separator: str = ""
    sheet: str = ""
    row_name: str = "line"

    def where(self, file: object, row: Row) -> str:
        """The start of a message. Rows that the file itself does not have are numbered below 1."""
        return f"{file} {self.row_name} {row.line}" if row.line > 0 else str(file)


def parse_tables(data: bytes, path: Path) -> list[Table]:
    """One table for a text file, and one for each sheet of a workbook that holds anything."""
    check_size(data, path, MAX_TABLE_BYTES)
    if data.startswith(_OLD_EXCEL):
        raise GroundhumError(f"{path}: an old or encrypted Excel file. Save it as xlsx or CSV.")
    tables = _worksheets(data, path) if data.startswith(b"PK\x03\x04") else [_text(data, path)]
    if sum(len(row.cells) for table in tables for row in table.rows) > _MAX_CELLS:
        raise GroundhumError(f"{path}: more than the limit of {_MAX_CELLS} cells")
    if not any(table.rows for table in tables):
        raise GroundhumError(f"{path}: the file is empty")
    return [table for table in tables if table.rows]


def _text(data: bytes, path: Path) -> Table:
    lines = [(n, line) for n, line in enumerate(decode(data, path).split("\n"), 1) if line.strip()]
    if len(lines) > MAX_ROWS:
        raise GroundhumError(f"{path}: more than the limit of {MAX_ROWS} rows")
    sample = [line for _, line in lines[:_SAMPLED_LINES]]
    separator = _find_separator(sample)
    rows = []
    for number, line in _join_quoted(lines, separator):
        # A lone "#" before a separator heads a column of row numbers.
        mark = re.match(r"\s*(#+(?![,;|#])|//|%|!) ?", line)
        rows.append(_row(number, _split(line[mark.end() if mark else 0 :], separator), bool(mark)))
    return Table(tuple(row for row in rows if row.cells), separator)


def _find_separator(lines: list[str]) -> str:
    """The one that gives the most rows with two numbers or, failing that, with three cells."""
    split = {s: [_split(line.rstrip(), s) for line in lines] for s in _SEPARATORS}
    data = {s: [cells for cells in split[s] if _is_data(cells)] for s in _SEPARATORS}
    best = max(_SEPARATORS, key=lambda s: len(data[s]))
    if not data[best]:
        return max(_SEPARATORS[:4], key=lambda s: sum(len(cells) > 2 for cells in split[s]))
    # Spaces also find numbers in titles and in faulty cells.
    if best.isspace() and 2 * len(data["\t"]) > len(data[best]):
        best = "\t"
    elif best.isspace():
        best = next((s for s in ";|," if _parts_rows(data[s], len(data[best]))), best)
    # Columns lined up by eye have any number of tabs and spaces between them.
    widths, spaced_widths = ({len(cells) for cells in data[s]} for s in (best, " "))
    is_by_eye = len(spaced_widths) == 1 and (len(widths) > 1 or len(data[best]) < len(data[" "]))
    return " " if best.isspace() and is_by_eye else best


def _parts_rows(rows: list[list[str]], rival_count: int) -> bool:
    return 2 * len(rows) >= rival_count and len({len(cells) for cells in rows}) == 1


def _join_quoted(lines: list[tuple[int, str]], separator: str) -> list[tuple[int, str]]:
    """Put back together a row in which a quoted cell holds line breaks."""
    opens = re.compile(rf'(^|{re.escape(separator)})"([^"]|"")*$')
    joined = []
    position = 0
    while position < len(lines):
        number, line = lines[position]
        position += 1
        if line.count('"') % 2 and len(line) < 2000 and opens.search(line):
            following = [text for _, text in lines[position : position + 10]]
            end = next((n for n, text in enumerate(following, 1) if text.count('"') % 2), 0)
            line = " ".join([line, *following[:end]])
            position += end
        joined.append((number, line))
    return joined


def _split(line: str, separator: str) -> list[str]:
    if separator == "  ":
        return [
            cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip(), maxsplit=_MAX_COLUMNS)
        ]
    if separator == " ":
        line = _DATE_AND_TIME.sub(r"\1T", " ".join(line.split()))
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])[
            :_MAX_COLUMNS
        ]
    except csv.Error:
        return [line]


def _is_data(cells: list[str]) -> bool:
    numbers = filter(is_coordinate, map(_trim, cells))
    return len(list(islice(numbers, 2))) == 2


def _trim(cell: str) -> str:
    """Without padding, or what makes a spreadsheet keep a cell as text."""
    cell = cell.translate(_FULL_WIDTH).strip()
    if len(cell) > 2 and cell[0] == cell[-1] == "'":
        return cell[1:-1].strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.removeprefix("'")


def _row(line: int, cells: Iterable[str], is_comment: bool) -> Row:
    trimmed = [_trim(cell) for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, tuple(trimmed), is_comment)


def _worksheets(data: bytes, path: Path) -> list[Table]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 10 * MAX_TABLE_BYTES:
                raise GroundhumError(f"{path}: the workbook unpacks to more than the limit")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            tables = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows = []
                values = sheet.iter_rows(values_only=True)
                for line, cells in enumerate(islice(values, MAX_ROWS), 1):
                    row = _row(line, map(_cell_text, cells[:_MAX_COLUMNS]), False)
                    if len(row.cell(0)) > 1 and row.cell(0).startswith("#"):
                        row = _row(line, (row.cell(0)[1:], *row.cells[1:]), True)
                    rows += [row] if row.cells else []
                tables.append(Table(tuple(rows), sheet=sheet.title))
            return tables
    except GroundhumError:
        raise
    except Exception:  # A damaged workbook fails in zipfile, the XML parser or openpyxl.
        raise GroundhumError(f"{path}: not a readable workbook. Save it as xlsx or CSV.") from None


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)
