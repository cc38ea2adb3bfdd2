"""Stations and their sensors."""

import math
from dataclasses import dataclass

from groundhum.config.errors import GroundhumError

#: A station's three slots. `N` and `E` also hold channels 1 and 2.
COMPONENTS = ("Z", "N", "E")

_TOLERANCE_DEG = 10


@dataclass(frozen=True)
class Response:
    """Counts per m/s: `gain` Π(s − zeros) / Π(s − poles), with s = 2πi f."""

    gain: float = 1.0
    poles: tuple[complex, ...] = ()
    zeros: tuple[complex, ...] = ()


@dataclass(frozen=True)
class DigitalStage:
    """`scale` Σ numerator_k z⁻ᵏ / Σ denominator_k z⁻ᵏ, with z = exp(2πi f / `rate_hz`).

    The digitiser takes `advance_s` of its delay out of the time stamps.
    """

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    rate_hz: float
    advance_s: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True)
class ListedStage:
    """A response that is known by its values, at rising frequencies."""

    frequency_hz: tuple[float, ...]
    amplitude: tuple[float, ...]
    phase_deg: tuple[float, ...]


@dataclass(frozen=True)
class StagedResponse(Response):
    """A `Response` times further stages; a class apart, since stored fingerprints hash fields."""

    stages: tuple[DigitalStage | ListedStage, ...] = ()


@dataclass(frozen=True)
class Sensor:
    """The three channels of a station from `start_ns` on, in the order of `COMPONENTS`.

    Azimuths are clockwise from north; a dip of −90° points up.
    """

    start_ns: int = 0
    azimuth_deg: tuple[float, float, float] = (0.0, 0.0, 90.0)
    dip_deg: tuple[float, float, float] = (-90.0, 0.0, 0.0)
    responses: tuple[Response, Response, Response] = (Response(), Response(), Response())


@dataclass(frozen=True)
class Station:
    """`id` is `NET.STA`, or `STA` without a network. x is east and y north.

    `channels` is the sensor that `sensors` describes, such as `00.HH?`, where the file names one.
    """

    id: str
    x_m: float
    y_m: float
    sensors: tuple[Sensor, ...] = (Sensor(),)
    channels: str = ""

    def sensor_at(self, time_ns: int) -> Sensor:
        """The latest sensor installed by then, or the first. `sensors` is in order of time."""
        installed = [sensor for sensor in self.sensors if sensor.start_ns <= time_ns]
        return installed[-1] if installed else self.sensors[0]


@dataclass(frozen=True)
class Setup:
    """A period in which nothing moves, and the stations that have a position then, in order of id.

    It holds from `start_ns` up to, but not at, `end_ns`. None leaves that side open.
    """

    start_ns: int | None
    end_ns: int | None
    stations: tuple[Station, ...]

    def covers(self, start_ns: int, end_ns: int) -> bool:
        """Whether all of a span lies within the set-up."""
        has_begun = self.start_ns is None or self.start_ns <= start_ns
        return has_begun and (self.end_ns is None or end_ns <= self.end_ns)


def check_directions(sensor: Sensor, has_horizontals: bool, where: str) -> None:
    """Refuse metadata that does not describe a vertical and two horizontals at right angles."""
    vertical, *horizontals = sensor.dip_deg
    if not abs(abs(vertical) - 90) <= _TOLERANCE_DEG:
        raise GroundhumError(f"{where}: the vertical channel has a dip of {vertical:g}°, not ±90°")
    if not has_horizontals:
        return
    _, first, second = sensor.azimuth_deg
    if not all(abs(dip) <= _TOLERANCE_DEG for dip in horizontals):
        raise GroundhumError(f"{where}: a horizontal channel has a dip that is not near 0°")
    if not abs(math.cos(math.radians(first - second))) <= math.sin(math.radians(_TOLERANCE_DEG)):
        raise GroundhumError(
            f"{where}: horizontals at {first:g}° and {second:g}° are not at right angles"
        )
