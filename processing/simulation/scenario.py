"""The description of a simulated recording, and the truth behind it."""

from collections.abc import Callable
from dataclasses import dataclass

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Floats, axes
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.simulation.faults import Fault
from groundhum.processing.simulation.forces import PointForces
from groundhum.processing.simulation.sources import ISOTROPIC, Sources

#: A share from 0 to 1: one number, or a function of frequencies in Hz.
Share = float | Callable[[Floats], Floats]

#: 2024-01-01T00:00:00Z
DEFAULT_START_NS = 1_704_067_200 * 10**9


@dataclass(frozen=True)
class Drift:
    """Functions of the seconds since the scenario's start, each in place of its steady value.

    `velocity_factor` multiplies every phase velocity.
    """

    velocity_factor: Callable[[float], float] | None = None
    alpha: Callable[[float], Share] | None = None
    rayleigh_from: Callable[[float], Sources] | None = None
    love_from: Callable[[float], Sources] | None = None


@dataclass(frozen=True)
class Scenario:
    """An array on layered ground in a field of surface waves.

    `alpha` is the Rayleigh share of the coherent horizontal power. `noise` is the incoherent share
    of the horizontal power; the vertical has as much noise as one horizontal. `rayleigh_higher`
    and `love_higher` are the shares of each wave's power in its first, second, ... higher mode,
    wherever that mode exists. `quality` is Q of Rayleigh and Love waves, which damps waves from
    point sources and so shifts α. The spectrum is flat up to 0.42 `rate_hz`.
    `start_ns` is only the origin of the times in `drift` and `faults`. With `counts`, windows hold
    int32 rather than float32.

    With `forces`, the field is the full wavefield of those instead, on ground whose Qs is
    `layer_quality`, by default `usual_quality`. The ground then sets α and the modes' shares, so
    `alpha`, the sources, the higher modes, `quality` and `drift` play no part.
    """

    stations: tuple[Station, ...]
    model: LayeredModel
    rate_hz: float = 100.0
    seed: int = 0
    alpha: Share = 0.5
    noise: Share = 0.05
    rayleigh_from: Sources = ISOTROPIC
    love_from: Sources = ISOTROPIC
    rayleigh_higher: tuple[Share, ...] = ()
    love_higher: tuple[Share, ...] = ()
    quality: tuple[float, float] | None = None
    drift: Drift = Drift()
    faults: tuple[Fault, ...] = ()
    start_ns: int = DEFAULT_START_NS
    counts: bool = False
    forces: PointForces | None = None
    layer_quality: Floats | float | None = None


@dataclass(frozen=True)
class Truth:
    """What a perfect analysis would find. NaN where a mode does not exist.

    `ellipticity` is the fundamental Rayleigh mode's, positive where retrograde. `hv` is the root
    of the power of both horizontals together over the vertical's, noise included.
    `vertical_coherence` and `horizontal_coherence` are the waves' shares of those powers.
    """

    frequency_hz: Floats = axes("frequency", units="Hz")
    rayleigh_m_s: Floats = axes("frequency", units="m/s")
    love_m_s: Floats = axes("frequency", units="m/s")
    love_fraction: Floats = axes("frequency")
    rayleigh_higher_m_s: Floats = axes("frequency", units="m/s")
    love_higher_m_s: Floats = axes("frequency", units="m/s")
    ellipticity: Floats = axes("frequency")
    hv: Floats = axes("frequency")
    vertical_coherence: Floats = axes("frequency")
    horizontal_coherence: Floats = axes("frequency")

    @property
    def alpha(self) -> Floats:
        return 1 - self.love_fraction
