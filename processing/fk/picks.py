"""What a method has picked at each frequency, before anyone has judged it."""

from dataclasses import dataclass

from groundhum.processing.numerics.arrays import Flags, Floats
from groundhum.processing.results.fk import Histograms, Region, SlownessMap


@dataclass(frozen=True)
class Picks:
    """The fields of `FkCurve`, and the evidence for each pick. Arrays are (frequency,).

    live         (frequency, station): the stations behind the pick.
    windows      how many windows, not overlapping, it rests on.
    significant  incoherent noise would not give it.
    precise      its standard error is small.
    alone        no other velocity, and no other polarisation, explains the data as well.
    """

    method: str
    component: str
    velocity_m_s: Floats
    velocity_mad_m_s: Floats
    backazimuth_deg: Floats
    semblance: Floats
    live: Flags
    windows: Floats
    significant: Flags
    precise: Flags
    alone: Flags
    histograms: Histograms | None = None
    region: Region | None = None
    slowness_map: SlownessMap | None = None
    ellipticity: Floats | None = None
