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

    With several set-ups, `setups` holds each one's own results in order of time, and the rest is
    the site's: curves from all of them, and H/V at every point. The stations of the latest come
    first; a station's earlier points are named `NET.STA@2`, after their set-up. `mspac`,
    `autocorrelations` and `fk` are then those of the latest array. A set-up that is not `placed`
    has no known positions, and so only H/V.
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
    setups: "tuple[Results, ...]" = ()
    placed: bool = True
