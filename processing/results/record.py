"""Everything that is known from one stretch of data."""

from dataclasses import dataclass

from groundhum.processing.numerics.arrays import Floats, axes
from groundhum.processing.results.curves import Convergence, Dispersion, Wavefield
from groundhum.processing.results.findings import Finding, Quality
from groundhum.processing.results.fk import FkResults
from groundhum.processing.results.hv import HvResults
from groundhum.processing.results.site import Site
from groundhum.processing.results.spac import Autocorrelations


@dataclass(frozen=True)
class Results:
    """The array's parts are None with under three stations, and `site` until an inversion ran.

    `dispersion` is the best estimate, and `mspac` the published ring estimator's.
    """

    start_ns: int
    end_ns: int
    windows: int
    station_ids: tuple[str, ...]
    positions_m: Floats = axes("station", "east_north", units="m")
    quality: Quality = axes()
    findings: tuple[Finding, ...] = axes()
    hv: HvResults = axes()
    dispersion: Dispersion | None = None
    wavefield: Wavefield | None = None
    convergence: Convergence | None = None
    mspac: Dispersion | None = None
    autocorrelations: Autocorrelations | None = None
    fk: FkResults | None = None
    site: Site | None = None
