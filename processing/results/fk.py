"""What a layout resolves, and the picks of the frequency-wavenumber methods."""

import math
from dataclasses import dataclass, field

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats, Integers, axes
from groundhum.processing.results.curves import Reason

FK_COMPONENTS = ("vertical", "north", "east", "radial", "transverse")


@dataclass(frozen=True)
class ArrayLimits:
    """Wavenumbers are in rad/m.

    k_min      the widest full width at half power of the response's central peak.
    k_max      where the response, outside that peak, first returns to 0.25.
    k_search   how far out f-k peaks are looked for.
    collinear  the stations lie on a line. The limits then hold along it, and f-k sees only
               apparent velocities.
    """

    k_min: float
    k_max: float
    k_search: float
    min_spacing_m: float
    mean_spacing_m: float
    max_spacing_m: float
    collinear: bool

    @property
    def longest_wavelength_m(self) -> float:
        """At k_min / 2, the usual limit of high-resolution f-k."""
        return 4 * math.pi / self.k_min

    @property
    def k_alias(self) -> float:
        """Below this a lone peak is no alias: k_max, but at least k_min and within the search."""
        return min(max(self.k_max, self.k_min), self.k_search)

    @property
    def shortest_wavelength_m(self) -> float:
        return 2 * math.pi / self.k_alias

    @property
    def depth_range_m(self) -> tuple[float, float]:
        """A third of the shortest wavelength to half the longest."""
        return self.shortest_wavelength_m / 3, self.longest_wavelength_m / 2


@dataclass(frozen=True)
class Histograms:
    """The peaks of single windows, counted at the velocities and back-azimuths of `FkResults`.

    The last velocity also holds everything faster. The median is that of all picks.
    """

    velocity: Floats = axes("frequency", "fk_velocity")
    backazimuth: Floats = axes("frequency", "fk_backazimuth")
    windows: Integers = axes("frequency")
    median_m_s: Floats = axes("frequency", units="m/s")


@dataclass(frozen=True)
class SlownessMap:
    """Power from 0 to 255 (the peak) at each frequency, as an image.

    Both axes run evenly from −`limit_s_m` to +`limit_s_m` and point towards the source, so a peak
    lies at its back-azimuth. The limit is NaN at a frequency without a map.
    """

    power: Integers = axes("frequency", "slowness_north", "slowness_east")
    limit_s_m: Floats = axes("frequency", units="s/m")


@dataclass(frozen=True)
class Region:
    """The slowest and fastest velocity in the top 2% of a slowness map."""

    low_m_s: Floats = axes("frequency", units="m/s")
    high_m_s: Floats = axes("frequency", units="m/s")


@dataclass(frozen=True)
class FkCurve:
    """One method on one of `FK_COMPONENTS`. NaN where there is no value.

    Per-window methods have `histograms`; the others have a `region` and a `slowness_map`. Vertical
    CVFK has its stacked map too. `semblance` is the conventional beam's share of the power at the
    pick. `ellipticity` is RTBF's H/V of the Rayleigh wave, negative where it is retrograde.
    """

    method: str
    component: str
    velocity_m_s: Floats = axes("frequency", units="m/s")
    velocity_mad_m_s: Floats = axes("frequency", units="m/s")
    backazimuth_deg: Floats = axes("frequency", units="degree")
    semblance: Floats = axes("frequency")
    reason: Integers = axes("frequency")
    histograms: Histograms | None = None
    region: Region | None = None
    slowness_map: SlownessMap | None = None
    ellipticity: Floats | None = field(default=None, metadata=axes("frequency").metadata)

    @property
    def valid(self) -> Flags:
        return np.asarray(self.reason == Reason.VALID)


@dataclass(frozen=True)
class Stacks:
    """Vertical CVFK by the three schemes of Scherbaum et al. (2003), and their azimuthal stack.

    `azimuthal` is the stacked map's mean semblance on each circle of constant velocity, NaN
    beyond the search. Each mode shows as a ridge.
    """

    stacked_maps_m_s: Floats = axes("frequency", units="m/s")
    averaged_maxima_m_s: Floats = axes("frequency", units="m/s")
    best_fifth_m_s: Floats = axes("frequency", units="m/s")
    azimuthal: Floats = axes("frequency", "fk_velocity")


@dataclass(frozen=True)
class FkResults:
    """`curves` holds the methods that were asked for, on the components that have data."""

    frequency_hz: Floats = axes("frequency", units="Hz")
    velocity_m_s: Floats = axes("fk_velocity", units="m/s")
    backazimuth_deg: Floats = axes("fk_backazimuth", units="degree")
    limits: ArrayLimits = axes()
    curves: tuple[FkCurve, ...] = axes()
    stacks: Stacks | None = axes()

    def curve(self, method: str, component: str = "vertical") -> FkCurve | None:
        wanted = (c for c in self.curves if (c.method, c.component) == (method, component))
        return next(wanted, None)
