"""What can go wrong with a simulated array.

`station` is a position in the scenario's stations. A fault lasts from `start_s` to `end_s`,
counted from the scenario's start: by default, for ever.
"""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from groundhum.config.stations import COMPONENTS
from groundhum.processing.numerics.arrays import Floats


@dataclass(frozen=True)
class Fault:
    _: KW_ONLY
    start_s: float = -math.inf
    end_s: float = math.inf


@dataclass(frozen=True)
class ClockOffset(Fault):
    """Time stamps ahead of true time by `offset_s`, which may be any fraction of a sample."""

    station: int
    offset_s: float


@dataclass(frozen=True)
class Noisy(Fault):
    """Extra incoherent noise, `amplitude` times as large as a healthy horizontal channel."""

    station: int
    amplitude: float = 5.0


@dataclass(frozen=True)
class Tone(Fault):
    """A machine's steady tone, `amplitude` times as large as a healthy horizontal channel.

    It crosses the array as a Rayleigh wave from `backazimuth_deg`. Without a direction it is
    electrical pick-up, in phase on every channel. `stations` limits it to some of them.
    """

    frequency_hz: float
    amplitude: float = 1.0
    backazimuth_deg: float | None = None
    stations: tuple[int, ...] | None = None


@dataclass(frozen=True)
class SensorFault(Fault):
    """A fault that acts on one station's finished samples."""

    station: int

    def apply(self, samples: Floats, time_s: Floats) -> None:
        """Change (component, sample) in place. A healthy horizontal channel has unit variance."""
        raise NotImplementedError


@dataclass(frozen=True)
class Turned(SensorFault):
    """The sensor is turned clockwise, seen from above."""

    angle_deg: float

    def apply(self, samples: Floats, time_s: Floats) -> None:
        cos, sin = math.cos(math.radians(self.angle_deg)), math.sin(math.radians(self.angle_deg))
        north, east = samples[1:]
        samples[1:] = cos * north + sin * east, cos * east - sin * north


@dataclass(frozen=True)
class Flipped(SensorFault):
    components: str = "Z"

    def apply(self, samples: Floats, time_s: Floats) -> None:
        samples[_rows(self.components)] *= -1


@dataclass(frozen=True)
class Gain(SensorFault):
    factor: float
    components: str = "ZNE"

    def apply(self, samples: Floats, time_s: Floats) -> None:
        samples[_rows(self.components)] *= self.factor


@dataclass(frozen=True)
class Dead(SensorFault):
    """The channels record zeros."""

    components: str = "Z"

    def apply(self, samples: Floats, time_s: Floats) -> None:
        samples[_rows(self.components)] = 0


@dataclass(frozen=True)
class Dropout(SensorFault):
    """The channels record nothing."""

    components: str = "ZNE"

    def apply(self, samples: Floats, time_s: Floats) -> None:
        samples[_rows(self.components)] = np.nan


@dataclass(frozen=True)
class Transients(SensorFault):
    """A knock beside the sensor every `every_s`, which rings and dies away."""

    every_s: float = 120.0
    amplitude: float = 50.0
    frequency_hz: float = 4.0
    decay_s: float = 1.0

    def apply(self, samples: Floats, time_s: Floats) -> None:
        first_s = self.start_s if math.isfinite(self.start_s) else self.every_s / 2
        since_s = (time_s - first_s) % self.every_s
        ringing = np.sin(2 * np.pi * self.frequency_hz * since_s)
        samples += self.amplitude * np.exp(-since_s / self.decay_s) * ringing


def _rows(components: str) -> list[int]:
    return [COMPONENTS.index(component) for component in components]
