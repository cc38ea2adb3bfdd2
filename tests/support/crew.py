"""A simulated survey: layouts that follow each other, with the carrying and the pauses between."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from groundhum.config.settings import Settings
from groundhum.config.times import format_time
from groundhum.daemon.streams.packet import Packet
from groundhum.processing.setups.signature import INTERVAL_S, signature
from groundhum.processing.setups.watch import Watch, see
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.spectra.window import Segment, Window
from support.small_array import RATE_HZ, at

SMALL = layout("circle", 6, 20)
ANALYSIS = {"min_frequency_hz": 2, "max_frequency_hz": 8, "frequency_count": 9}
IN_HAND_COUNTS = 1e6


def scaled(stations, factor):
    return tuple(replace(s, x_m=s.x_m * factor, y_m=s.y_m * factor) for s in stations)


LARGE, AT_THE_TRUCK = scaled(SMALL, 6), scaled(SMALL, 0.03)


@cache
def field(stations, **scenario):
    return Simulator(Scenario(stations, SITES["soft"], RATE_HZ, **scenario))


@dataclass(frozen=True)
class Crew:
    """`legs` are (start_s, simulator). The others are (start_s, end_s, station numbers or None)."""

    legs: tuple
    carried: tuple = ()
    off: tuple = ()

    @property
    def stations(self):
        return self.legs[0][1].stations

    def samples(self, start_s, end_s):
        """(station, component, sample); NaN while off."""
        parts = []
        for (first, simulator), (stop, _) in zip(
            self.legs, [*self.legs[1:], (end_s, 0)], strict=True
        ):
            first, stop = max(first, start_s), min(stop, end_s)
            if first < stop:
                parts.append(simulator.samples(at(first), (stop - first) * RATE_HZ))
        samples = np.hstack(parts).reshape(len(self.stations), 3, -1)
        time_s = start_s + np.arange(samples.shape[2]) / RATE_HZ
        shaking = IN_HAND_COUNTS * np.random.default_rng(start_s).normal(size=samples.shape)
        for spells, values in ((self.carried, shaking), (self.off, shaking * np.nan)):
            for first, stop, who in spells:
                hit = np.isin(range(len(samples)), range(len(samples)) if who is None else who)
                samples = np.where(
                    hit[:, None, None] & (first <= time_s) & (time_s < stop), values, samples
                )
        return np.rint(samples)

    def packets(self, start_s, end_s, step_s=30):
        return [
            Packet(station.id, "", f"BH{code}", at(time_s), RATE_HZ, row.astype(np.int32))
            for time_s in range(start_s, end_s, step_s)
            for station, rows in zip(
                self.stations, self.samples(time_s, time_s + step_s), strict=True
            )
            for code, row in zip("ZNE", rows, strict=True)
            if np.isfinite(row).all()
        ]

    def signatures(self, end_s):
        found = []
        for start_s in range(0, end_s, round(INTERVAL_S)):
            rows = self.samples(start_s, start_s + round(INTERVAL_S)).reshape(
                3 * len(self.stations), -1
            )
            channels = (
                Segment(r, RATE_HZ, at(start_s)) if np.isfinite(r).all() else None for r in rows
            )
            found.append(signature(self.stations, Settings(), Window(at(start_s), tuple(channels))))
        return found

    def watch(self, end_s, listed=None):
        """What the waves say of the time up to `end_s`."""
        watch = Watch()
        for new in self.signatures(end_s):
            watch = see(watch, new, listed or self.stations)
        return watch

    def stream(self, end_s):
        from obspy import Stream, Trace, UTCDateTime

        traces = []
        for packet in self.packets(0, end_s):
            network, station = packet.station.split(".")
            header = {"network": network, "station": station, "channel": packet.channel}
            header |= {"starttime": UTCDateTime(ns=packet.start_ns), "sampling_rate": RATE_HZ}
            traces.append(Trace(packet.samples, header))
        return Stream(traces)


def station_table(*periods):
    """Of (stations, start_s, end_s), with None for an open end."""
    lines = ["station,x_m,y_m,start,end"]
    for stations, *edges in periods:
        times = ",".join("" if edge is None else format_time(at(edge)) for edge in edges)
        lines += [f"{s.id},{s.x_m},{s.y_m},{times}" for s in stations]
    return "\n".join(lines)


def errors(frequency_hz, velocity_m_s, wave="rayleigh"):
    """Relative to the truth."""
    truth = field(SMALL).truth(np.asarray(frequency_hz, float))
    return np.abs(np.asarray(velocity_m_s, float) / getattr(truth, f"{wave}_m_s") - 1)
