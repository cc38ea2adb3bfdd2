"""The rows of a curve file as velocities, with their frequencies, waves and modes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.numbers import parse_number
from groundhum.config.tables import Row, Table
from groundhum.config.text import quote
from groundhum.daemon.curve_files.columns import UNITS, Column, wave_named
from groundhum.daemon.curve_files.labels import UNNUMBERED, Label, label_of
from groundhum.processing.inversion.observations import pool
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.site import Branch

MAX_MODE = 5
#: The relative uncertainty of points that state none.
ASSUMED_ERROR = 0.05
#: Two velocities further apart than this, in their logarithm, are of different curves.
OTHER_CURVE = 0.2
VELOCITY_M_S = (20.0, 6000.0)
ABSCISSAS = ("frequency", "period", "wavelength")

_FREQUENCY_HZ = (0.01, 2000.0)
_BLANK = {"", "nan", "na", "n/a", "#n/a", "-", "null", "none"}
_FALSE = {"0", "0.0", "0,0", "false", "falsch", "faux", "falso", "no", "n", "f", "invalid", ""}


@dataclass(frozen=True)
class Points:
    """Some rows of `source`, with their decimal mark."""

    path: Path
    source: Table
    rows: Sequence[Row]
    decimal: str
    warn: Callable[[str], None]

    def where(self, keep: Sequence[bool]) -> "Points":
        return replace(self, rows=[row for row, kept in zip(self.rows, keep, strict=True) if kept])

    def numbers(self, source: Column) -> Floats:
        """NaN for a blank."""
        if source.role in ("velocity", "slowness", *ABSCISSAS) and source.unit:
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
        return GroundhumError(f"{self.source.where(self.path, row)}: {problem}")

    def check(self, values: Floats, bounds: tuple[float, float], what: str, unit: str) -> None:
        for row, value in zip(self.rows, values, strict=True):
            if not bounds[0] <= value <= bounds[1]:
                raise self.error(
                    row,
                    f"{what} of {value:.4g} {unit} is not between {bounds[0]:g} and {bounds[1]:g}. "
                    "Check the value, and the unit in the heading.",
                )


def read_branches(
    table: Points, columns: list[Column], values: Column, label: Label
) -> list[Branch]:
    """The curves in one column of values. `label` gives what the columns do not name."""

    def beside(role: str) -> Column | None:
        named = [c for c in columns if c.role == role and c.wave in (values.wave, "")]
        named = [c for c in named if c.mode in (values.mode, None)]
        # Of several, the one that follows these values most closely is theirs.
        return min(named, key=lambda c: (c.index < values.index, c.index), default=None)

    if flags := beside("valid"):
        table = table.where([row.cell(flags.index).lower() not in _FALSE for row in table.rows])
    table = table.where(np.isfinite(table.numbers(values)).tolist())
    is_phase = [
        not any(label_of(c).other for c in row.cells if c[:1].isalpha() and c.count(" ") < 3)
        for row in table.rows
    ]
    if not all(is_phase):
        table.warn(f"{table.path}: the rows of group velocities are left out")
        table = table.where(is_phase)
    if not table.rows:
        return []
    abscissa = next(c for role in ABSCISSAS if (c := _before(columns, role, values)))
    velocity, error = _velocities(table, values, beside("std"), beside("low"), beside("high"))
    frequency_hz = _frequencies(table, abscissa, velocity)

    waves = _waves(table, values, beside("wave"), label)
    kinds = list(zip(waves, _modes(table, values, beside("mode"), label), strict=True))
    branches = []
    for kind in dict.fromkeys(kinds):
        mine = np.flatnonzero([each == kind for each in kinds])
        mine = mine[np.argsort(frequency_hz[mine], kind="stable")]
        hz, m_s = frequency_hz[mine], velocity[mine]
        for clash in np.flatnonzero(
            (np.diff(hz) == 0) & (np.abs(np.diff(np.log(m_s))) > OTHER_CURVE)
        ):
            raise table.error(
                table.rows[mine[clash + 1]],
                f"{table.source.row_name} {table.rows[mine[clash]].line} has a very different "
                f"velocity at {hz[clash]:g} Hz. Tell curves apart with a wave or a mode column.",
            )
        branches.append(pool(Branch(*kind, hz, m_s, error[mine] * m_s), 1e-6))
    return branches


def _before(columns: list[Column], role: str, values: Column) -> Column | None:
    """Curves side by side may each have their own frequencies."""
    named = [each for each in columns if each.role == role]
    return max(named, key=lambda each: (each.index < values.index, each.index), default=None)


def _velocities(
    table: Points, values: Column, stds: Column | None, low: Column | None, high: Column | None
) -> tuple[Floats, Floats]:
    """In m/s, with their relative uncertainties."""
    numbers, unit = table.numbers(values), values.unit
    if not unit:
        if values.role == "velocity":
            unit = "m/s" if np.median(numbers) >= VELOCITY_M_S[0] else "km/s"
        else:
            unit = "s/m" if np.median(numbers) <= 1 / VELOCITY_M_S[0] else "s/km"
        table.warn(f"{table.path} gives no unit of {values.role}: read as {unit}")
    with np.errstate(divide="ignore"):
        velocity = (numbers * UNITS[unit][1]) ** (1 if values.role == "velocity" else -1)
    table.check(velocity, VELOCITY_M_S, "a velocity", "m/s")

    error = np.full(len(numbers), np.nan)
    if stds is not None:
        std = table.numbers(stds)
        if stds.unit in ("%", "share") or table.rows[0].cell(stds.index).endswith("%"):
            error = std if stds.unit == "share" else std / 100
        else:
            quantity, size = UNITS.get(stds.unit, UNITS[unit])
            error = std * size * (1 / velocity if quantity == "velocity" else velocity)
            if unit == "s/m" and stds.unit in ("", unit):
                # Geopsy 3 writes a factor. No slowness, let alone its error, reaches 1 s/m.
                error = np.where(std >= 1, np.log(np.maximum(std, 1)), error)
    elif low and high:
        below, above = np.sort([table.numbers(low), table.numbers(high)], axis=0)
        if not ((below > numbers) | (above < numbers)).any():
            error = (above - below) / 2 / numbers
            table.warn(f"{table.path}: the bounds are read as ± one standard deviation")
    stated = np.isfinite(error) & (error != 0)
    if not stated.all():
        table.warn(f"{table.path}: {ASSUMED_ERROR:.0%} is assumed where no uncertainty is given")
    error = np.where(stated, error, ASSUMED_ERROR)
    table.check(100 * error, (0, 100), "an uncertainty", "%")
    return velocity, error


def _frequencies(table: Points, abscissa: Column, velocity: Floats) -> Floats:
    numbers = table.numbers(abscissa) * UNITS.get(abscissa.unit, ("", 1.0))[1]
    with np.errstate(divide="ignore"):
        readings = {"frequency": numbers, "period": 1 / numbers, "wavelength": velocity / numbers}
    table.check(readings[abscissa.role], _FREQUENCY_HZ, "a frequency", "Hz")
    return readings[abscissa.role]


def _waves(table: Points, values: Column, names: Column | None, label: Label) -> list[str]:
    if values.wave or names is None:
        given = min(label.waves) if len(label.waves) == 1 else ""
        if not (values.wave or given):
            said = "both waves" if label.waves else "no wave"
            table.warn(f"{table.path} names {said}: read as Rayleigh. Use --love for Love waves.")
        return [values.wave or given or "rayleigh"] * len(table.rows)
    waves = [wave_named(row.cell(names.index)) for row in table.rows]
    if "" in waves:
        row = table.rows[waves.index("")]
        raise table.error(row, f"wave {quote(row.cell(names.index))} is not rayleigh or love")
    return waves


def _modes(table: Points, values: Column, numbers: Column | None, label: Label) -> list[int]:
    modes = []
    for row in table.rows:
        cell = row.cell(numbers.index) if numbers else ""
        number = parse_number(cell, table.decimal)
        named: set[float] = {*label.modes}
        if values.mode is not None:
            named = {values.mode}
        elif numbers and cell.lower() in _BLANK:
            named = set()
        elif numbers:
            named = {*label_of(cell).modes} or {UNNUMBERED} if number is None else {number}
        if len(named) > 1 or UNNUMBERED in named:
            raise table.error(
                row,
                "the file speaks of higher modes, but not of which one this point is. Add a "
                '"mode" column, or a line such as "# Mode 1" above each curve. '
                "Mode 0 is the fundamental.",
            )
        mode = min(named, default=0)
        if mode not in range(MAX_MODE + 1):
            raise table.error(row, f"mode {mode:g} is not 0, the fundamental, to {MAX_MODE}")
        modes.append(int(mode))
    return modes
