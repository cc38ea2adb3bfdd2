"""A user's own dispersion curves, from a table however it was saved."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import decimal_marks, parse_number
from groundhum.config.tables import Row, read_rows
from groundhum.config.text import quote
from groundhum.daemon.curve_files.columns import UNITS, Column, column, wave_named
from groundhum.processing.inversion.observations import pool
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.site import Branch

MAX_POINTS = 2000
MAX_MODE = 5
#: The relative uncertainty of points that state none.
ASSUMED_ERROR = 0.05

_VELOCITY_M_S = (20.0, 6000.0)
_FREQUENCY_HZ = (0.01, 2000.0)
_ABSCISSAS = ("frequency", "period", "wavelength")
_BLANK = {"", "nan", "na", "n/a", "#n/a", "-", "null", "none"}
_FALSE = {"0", "0.0", "false", "no", "n", ""}
_EXAMPLE = "such as frequency_hz,velocity_m_s,std_m_s"


def read_curves(
    path: Path, wave: str = "", warn: Callable[[str], None] = lambda _: None
) -> tuple[Branch, ...]:
    """The valid points of each wave and mode. `wave` is that of points whose file names none.

    `warn` is told of everything that had to be assumed.
    """
    rows = read_rows(path)
    header, columns = _header(rows)
    data = [row for row in rows if row.line > header and not row.is_comment]
    data = data if header else [row for row in data if _is_numeric(row)]
    if not data:
        raise GroundhumError(f"{path}: no points. It needs columns {_EXAMPLE}.")
    if len(data) > MAX_POINTS:
        raise GroundhumError(f"{path}: more than the limit of {MAX_POINTS} points")
    marks = decimal_marks(cell for row in data for cell in row.cells)
    table = _Table(path, data, "," if marks == {","} else ".", warn)
    if not header:
        columns = _unnamed_columns(table, [row for row in rows if row.line < data[0].line])
    titles = [" ".join(row.cells) for row in rows if row.line < data[0].line and row.line != header]
    wave = wave or _titled_wave([path.stem, *titles])
    branches = [
        branch
        for values in columns
        if values.role in ("velocity", "slowness")
        for branch in _branches(table, columns, values, wave)
    ]
    if not branches:
        raise GroundhumError(f"{path}: no valid points")
    if len({(branch.wave, branch.mode) for branch in branches}) < len(branches):
        raise GroundhumError(
            f"{path} line {header}: several columns hold velocities of one wave. Keep one, or "
            "name them rayleigh_m_s and love_m_s."
        )
    return tuple(branches)


@dataclass(frozen=True)
class _Table:
    path: Path
    rows: Sequence[Row]
    decimal: str
    warn: Callable[[str], None]

    def where(self, keep: Sequence[bool]) -> "_Table":
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def numbers(self, source: Column) -> Floats:
        """NaN for a blank."""
        if source.role in ("velocity", "slowness", *_ABSCISSAS) and source.unit:
            known = [unit for unit, (quantity, _) in UNITS.items() if quantity == source.role]
            if source.unit not in known:
                raise GroundhumError(
                    f"{self.path}: {source.role} has the unit {quote(source.unit)}. "
                    f"Use one of {', '.join(known)}."
                )
        numbers = []
        for row in self.rows:
            cell = row.cell(source.index)
            number = parse_number(cell.removesuffix("%"), self.decimal)
            if number is None and cell.lower() not in _BLANK:
                raise self.error(row, f"{source.role} {quote(cell)} is not a number")
            numbers.append(np.nan if number is None else number)
        return np.array(numbers)

    def error(self, row: Row, problem: str) -> GroundhumError:
        return GroundhumError(f"{self.path} line {row.line}: {problem}")

    def check(self, values: Floats, bounds: tuple[float, float], what: str, unit: str) -> None:
        for row, value in zip(self.rows, values, strict=True):
            if not bounds[0] <= value <= bounds[1]:
                raise self.error(
                    row,
                    f"{what} of {value:.4g} {unit} is not between {bounds[0]:g} and {bounds[1]:g}. "
                    "Check the value, and the unit in the heading.",
                )


def _titled_wave(titles: Sequence[str]) -> str:
    """The wave that the file's name and title rows speak of, if there is only one."""
    named = set(
        re.findall(r"(?<![a-z])(rayleigh|love)(?:waves?)?(?![a-z])", " ".join(titles).lower())
    )
    return named.pop() if len(named) == 1 else ""


def _is_numeric(row: Row) -> bool:
    return len(row.cells) > 1 and all(parse_number(cell) is not None for cell in row.cells[:2])


def _header(rows: Sequence[Row]) -> tuple[int, list[Column]]:
    """The last line of the headings (0 without any), which may have their units underneath."""
    found: tuple[int, list[Column]] = 0, []
    for number, row in enumerate(rows[:200]):
        if not row.is_comment and sum(parse_number(cell) is not None for cell in row.cells) > 1:
            break
        cells = _headings(row)
        above = rows[number - 1] if number and found[0] == rows[number - 1].line else None
        if above is not None:
            cells = [f"{name} {row.cell(n)}" for n, name in enumerate(_headings(above))]
        columns = [column(index, cell) for index, cell in enumerate(cells)]
        roles = {each.role for each in columns}
        if roles & set(_ABSCISSAS) and roles & {"velocity", "slowness"}:
            found = row.line, columns
    # One of velocity and slowness is enough.
    if any(each.role == "velocity" for each in found[1]):
        return found[0], [each for each in found[1] if each.role != "slowness"]
    return found


def _headings(row: Row) -> list[str]:
    """Where spaces part the columns, a unit in brackets has become a cell of its own."""
    cells: list[str] = []
    for cell in row.cells:
        if cells and cell[:1] in ("(", "[") and cells[-1][:1] not in ("(", "["):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return cells


def _unnamed_columns(table: _Table, above: Sequence[Row]) -> list[Column]:
    """Frequency, then m/s or s/m as Geopsy writes it, then perhaps the standard deviation."""
    if above and not above[-1].is_comment and len(above[-1].cells) == len(table.rows[0].cells):
        raise table.error(
            above[-1],
            f"the headings {quote(', '.join(above[-1].cells))} name no frequency and phase "
            f"velocity. Use headings {_EXAMPLE}.",
        )
    first, second = table.numbers(Column(0, "frequency")), table.numbers(Column(1, "velocity"))
    middle = np.median(second)
    is_slowness = middle < 1 / _VELOCITY_M_S[0]
    if not is_slowness and middle < _VELOCITY_M_S[0]:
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
    deviation = ", deviation" if len(table.rows[0].cells) > 2 else ""
    table.warn(f"{table.path} has no headings: read as Hz, {unit}{deviation}")
    return columns


def _branches(table: _Table, columns: list[Column], values: Column, wave: str) -> list[Branch]:
    def beside(role: str) -> Column | None:
        named = [c for c in columns if c.role == role and c.wave in (values.wave, "")]
        # Of several, the one that follows these values most closely is theirs.
        return min(named, key=lambda c: (c.index < values.index, c.index), default=None)

    if flags := beside("valid"):
        table = table.where([row.cell(flags.index).lower() not in _FALSE for row in table.rows])
    table = table.where(np.isfinite(table.numbers(values)).tolist())
    if not table.rows:
        return []
    abscissa = next(c for role in _ABSCISSAS if (c := _before(columns, role, values)))
    velocity, error = _velocities(table, values, beside("std"))
    frequency_hz = _frequencies(table, abscissa, velocity)

    kinds = list(
        zip(_waves(table, values, beside("wave"), wave), _modes(table, beside("mode")), strict=True)
    )
    branches = []
    for kind in dict.fromkeys(kinds):
        mine = np.flatnonzero([each == kind for each in kinds])
        mine = mine[np.argsort(frequency_hz[mine], kind="stable")]
        hz, m_s = frequency_hz[mine], velocity[mine]
        for clash in np.flatnonzero((np.diff(hz) == 0) & (np.abs(np.diff(np.log(m_s))) > 0.2)):
            raise table.error(
                table.rows[mine[clash + 1]],
                f"line {table.rows[mine[clash]].line} has a very different velocity at "
                f"{hz[clash]:g} Hz. Tell curves apart with a wave or a mode column.",
            )
        branches.append(pool(Branch(*kind, hz, m_s, error[mine] * m_s), 1e-6))
    return branches


def _before(columns: list[Column], role: str, values: Column) -> Column | None:
    """Curves side by side may each have their own frequencies."""
    named = [each for each in columns if each.role == role]
    return max(named, key=lambda each: (each.index < values.index, each.index), default=None)


def _velocities(table: _Table, values: Column, stds: Column | None) -> tuple[Floats, Floats]:
    """In m/s, with their relative uncertainties."""
    numbers, unit = table.numbers(values), values.unit
    if not unit:
        if values.role == "velocity":
            unit = "m/s" if np.median(numbers) >= _VELOCITY_M_S[0] else "km/s"
        else:
            unit = "s/m" if np.median(numbers) <= 1 / _VELOCITY_M_S[0] else "s/km"
        table.warn(f"{table.path} gives no unit of {values.role}: read as {unit}")
    with np.errstate(divide="ignore"):
        velocity = (numbers * UNITS[unit][1]) ** (1 if values.role == "velocity" else -1)
    table.check(velocity, _VELOCITY_M_S, "a velocity", "m/s")

    error = np.full(len(numbers), np.nan)
    if stds is not None:
        std = table.numbers(stds)
        if stds.unit in ("%", "share") or table.rows[0].cell(stds.index).endswith("%"):
            error = std if stds.unit == "share" else std / 100
        elif unit == "s/m" and not stds.unit and np.all(std >= 1):
            error = np.log(std)  # Geopsy 3 writes a factor.
        else:
            quantity, size = UNITS.get(stds.unit, UNITS[unit])
            error = std * size * (1 / velocity if quantity == "velocity" else velocity)
    stated = np.isfinite(error) & (error != 0)
    if not stated.all():
        table.warn(f"{table.path}: {ASSUMED_ERROR:.0%} is assumed where no uncertainty is given")
    error = np.where(stated, error, ASSUMED_ERROR)
    table.check(100 * error, (0, 100), "an uncertainty", "%")
    return velocity, error


def _frequencies(table: _Table, abscissa: Column, velocity: Floats) -> Floats:
    numbers = table.numbers(abscissa) * UNITS.get(abscissa.unit, ("", 1.0))[1]
    with np.errstate(divide="ignore"):
        readings = {"frequency": numbers, "period": 1 / numbers, "wavelength": velocity / numbers}
    table.check(readings[abscissa.role], _FREQUENCY_HZ, "a frequency", "Hz")
    return readings[abscissa.role]


def _waves(table: _Table, values: Column, names: Column | None, given: str) -> list[str]:
    if values.wave or names is None:
        if not (values.wave or given):
            table.warn(f"{table.path} names no wave: read as Rayleigh. Use --love for Love waves.")
        return [values.wave or given or "rayleigh"] * len(table.rows)
    waves = [wave_named(row.cell(names.index)) for row in table.rows]
    if "" in waves:
        row = table.rows[waves.index("")]
        raise table.error(row, f"wave {quote(row.cell(names.index))} is not rayleigh or love")
    return waves


def _modes(table: _Table, numbers: Column | None) -> list[int]:
    modes = np.zeros(len(table.rows)) if numbers is None else np.nan_to_num(table.numbers(numbers))
    for row, mode in zip(table.rows, modes, strict=True):
        if mode not in range(MAX_MODE + 1):
            raise table.error(row, f"mode {mode:g} is not 0, the fundamental, to {MAX_MODE}")
    return modes.astype(int).tolist()
