"""A figure as plain data, from which both its drawing and its download are made.

Colours are names from the palette in assets/style.css, which holds each theme's values.
"""

from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from groundhum.processing.numerics.arrays import Floats

Values = NDArray[Any]


@dataclass(frozen=True)
class Axis:
    """Without `limits` an axis spans the measured series. On a `time` axis values are UTC in ns.

    `names` label the positions 0, 1, 2...; `step` is a fixed distance between ticks.
    """

    label: str
    unit: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None
    downwards: bool = False
    time: bool = False
    names: tuple[str, ...] = ()
    step: float | None = None

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True)
class Series:
    """A line or points, broken at NaN. `low` and `high` draw as a band, or as bars on "points".

    Only a "measured" series sets an axis's range. An "invalid" one is faint and has the reasons in
    `notes`; a "context" is a thin line behind the rest; a "guide" is a limit or a reference.
    Series of one `group` share the first one's legend entry.
    """

    name: str
    x: Values
    y: Values
    colour: str = "ink"
    shape: Literal["line", "points", "both", "area"] = "line"
    role: Literal["measured", "invalid", "context", "guide"] = "measured"
    low: Floats | None = None
    high: Floats | None = None
    dash: str = "solid"
    symbol: str = "circle"
    size: float = 6
    notes: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    group: str = ""
    legend: bool = True


@dataclass(frozen=True)
class Image:
    """`values` is (y, x). `colours` run from low to high."""

    x: Values
    y: Values
    values: Floats
    scale: Axis
    colours: tuple[str, ...]


@dataclass(frozen=True)
class Chart:
    """A "map" has one scale on both axes. A "rose" has x as the azimuth and y as the radius."""

    x: Axis
    y: Axis
    series: tuple[Series, ...] = ()
    image: Image | None = None
    frame: Literal["plain", "map", "rose"] = "plain"
    height: int = 340


FREQUENCY = Axis("Frequency", "Hz", log=True)
VELOCITY = Axis("Phase velocity", "m/s", log=True)
TIME = Axis("Time", "UTC", time=True)

#: From the page's own colour to a strong one, so that marks on top stay readable in both themes.
SHADES = ("paper", "shade")
SPECTRUM = ("spectrum-1", "spectrum-2", "spectrum-3", "spectrum-4", "spectrum-5")
DIVERGING = ("slower", "unchanged", "faster")


def frequency_axis(frequency_hz: Floats) -> Axis:
    """Spans the whole analysed band."""
    return Axis(
        "Frequency", "Hz", log=True, limits=(frequency_hz[0] / 1.025, frequency_hz[-1] * 1.025)
    )
