"""Samples of a scenario at any time.

The record is a sum of frames that overlap by half under a sine taper, whose squares add to 1. Each
frame is drawn in the frequency domain from the seed and its own number, so any stretch of time can
be had alone, and comes out the same however it is cut. Every frequency of every frame draws fresh
directions, which makes the field isotropic at any wavelength.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.simulation import modes
from groundhum.processing.simulation.faults import ClockOffset, Fault, Noisy, SensorFault, Tone
from groundhum.processing.simulation.forces import PointForces
from groundhum.processing.simulation.full_field import FullField
from groundhum.processing.simulation.layouts import stations_at
from groundhum.processing.simulation.scenario import Scenario, Truth
from groundhum.processing.simulation.waves import add_waves, gaussian
from groundhum.processing.spectra.window import Segment, Window

#: The standard deviation of a healthy horizontal channel.
RMS_COUNTS = 1000.0
#: The spectrum is flat up to this share of the sample rate.
FLAT_SHARE = 0.42

_WAVES_PER_BIN = 2
_SHORTEST_FRAME_S = 60.0
# The taper then costs the slowest wave 0.5% of its coherence across the whole array.
_CROSSINGS_PER_FRAME = 30
_CACHED_S = 300.0
_ROUNDING_S = 1e-6


class Simulator:
    """A `WindowSource`. Sample n is at n / rate after 1970; channels are 3 * station + Z, N, E."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.stations = scenario.stations
        self.rate_hz = scenario.rate_hz
        self._period_ns = 10**9 / Fraction(scenario.rate_hz).limit_denominator(10**6)
        self._positions_m = Geometry(np.array([(s.x_m, s.y_m) for s in self.stations])).centred_m
        self._table = modes.ModeTable(scenario.model, scenario.rate_hz / 2)

        crossing_s = 2 * np.hypot(*self._positions_m.T).max() / scenario.model.vs_m_s.min()
        frame_s = max(_SHORTEST_FRAME_S, _CROSSINGS_PER_FRAME * crossing_s)
        self._hop = 2 ** math.ceil(math.log2(frame_s * self.rate_hz / 2))
        self.frame_s = 2 * self._hop / self.rate_hz
        self._frequency_hz = np.fft.rfftfreq(2 * self._hop, 1 / self.rate_hz)
        kept = 3 + math.ceil(_CACHED_S * self.rate_hz / self._hop)
        self._frame = lru_cache(2)(self._draw_frame)
        self._stretch = lru_cache(kept)(self._finish_stretch)

    def truth(self, frequency_hz: Floats, time_ns: int | None = None) -> Truth:
        """At `time_ns`, by default the scenario's start. NaN above half the sample rate."""
        if self._full_field:
            return self._full_field.truth(self._table, np.asarray(frequency_hz, float))
        time_s = 0.0 if time_ns is None else (time_ns - self.scenario.start_ns) / 1e9
        return modes.truth(self.scenario, self._table, np.asarray(frequency_hz, float), time_s)

    def sample_index(self, time_ns: int) -> int:
        """The number of the sample nearest that time."""
        return round(time_ns / self._period_ns)

    def sample_time_ns(self, index: int) -> int:
        return round(index * self._period_ns)

    def samples(self, start_ns: int, count: int) -> Floats:
        """(channel, count) float32 from the sample nearest `start_ns`; NaN in a drop-out."""
        first = self.sample_index(start_ns)
        samples = np.empty((3 * len(self.stations), count), dtype=np.float32)
        done = 0
        while done < count:
            number, offset = divmod(first + done, self._hop)
            part = self._stretch(number)[:, offset : offset + count - done]
            samples[:, done : done + part.shape[1]] = part
            done += part.shape[1]
        return samples

    def segments(self, start_ns: int, count: int) -> Iterator[tuple[int, Segment]]:
        """The same samples as int32 counts: a channel's number with each of its unbroken runs."""
        first = self.sample_index(start_ns)
        for channel, row in enumerate(self.samples(start_ns, count)):
            edges = np.flatnonzero(np.diff(np.isfinite(row), prepend=False, append=False))
            for begin, end in edges.reshape(-1, 2).tolist():
                counts = np.rint(row[begin:end]).astype(np.int32)
                yield channel, Segment(counts, self.rate_hz, self.sample_time_ns(first + begin))

    def window(self, start_ns: int, length_s: float) -> Window:
        samples = self.samples(start_ns, round(length_s * self.rate_hz))
        whole = np.isfinite(samples.sum(axis=1))
        rows = np.rint(np.nan_to_num(samples)).astype(np.int32) if self.scenario.counts else samples
        stamp_ns = self.sample_time_ns(self.sample_index(start_ns))
        channels = (
            Segment(row, self.rate_hz, stamp_ns) if present else None
            for row, present in zip(rows, whole, strict=True)
        )
        return Window(start_ns, tuple(channels))

    def _seconds(self, index: int) -> float:
        return float(index * self._period_ns - self.scenario.start_ns) / 1e9

    def _finish_stretch(self, number: int) -> Floats:
        """The samples between the centres of frame `number` and the next, with their faults."""
        hop = self._hop
        samples = self._frame(number)[..., hop:] + self._frame(number + 1)[..., :hop]
        time_s = self._seconds(number * hop) + np.arange(hop) / self.rate_hz
        # Tones are ground motion or pick-up, which a faulty sensor then distorts too.
        for fault in sorted(self.scenario.faults, key=lambda each: not isinstance(each, Tone)):
            during = slice(*np.searchsorted(time_s + _ROUNDING_S, (fault.start_s, fault.end_s)))
            if isinstance(fault, SensorFault):
                fault.apply(samples[fault.station, :, during], time_s[during])
            elif isinstance(fault, Tone):
                samples[..., during] += self._tone(fault, time_s[during])
        return (RMS_COUNTS * samples).reshape(-1, hop)

    def _draw_frame(self, number: int) -> Floats:
        """(station, component, sample), tapered, centred on sample `number` * hop."""
        from scipy.fft import irfft

        scenario, frequency_hz = self.scenario, self._frequency_hz
        time_s = self._seconds(number * self._hop)
        random = np.random.default_rng([scenario.seed, number % 2**64])
        count = len(frequency_hz)
        spectra = gaussian(random, 3, len(self.stations), count)
        spectra *= np.sqrt(modes.share_at(scenario.noise, frequency_hz) / 2).astype(np.float32)
        if self._full_field:
            spectra += self._full_field.draw(random, number)
        for arrival in self._arrivals(time_s) * _WAVES_PER_BIN:
            amplitude = gaussian(random, count) / math.sqrt(_WAVES_PER_BIN)
            origin = arrival.sources.draw(random, count)
            add_waves(spectra, arrival, frequency_hz, self._positions_m, amplitude, origin)
        for fault in scenario.faults:
            if isinstance(fault, Noisy) and _in_force(fault, time_s):
                spectra[:, fault.station] += fault.amplitude * gaussian(random, 3, count) / 2**0.5
            elif isinstance(fault, ClockOffset) and _in_force(fault, time_s):
                spectra[:, fault.station] *= np.exp(-2j * np.pi * frequency_hz * fault.offset_s)
        spectra *= self._passband
        return irfft(spectra.transpose(1, 0, 2), norm="forward") * self._taper

    def _arrivals(self, time_s: float) -> list[modes.Arrival]:
        if self._full_field:
            return []
        if any(vars(self.scenario.drift).values()):
            return modes.arrivals(self.scenario, self._table, self._frequency_hz, time_s)
        return self._steady_arrivals

    @cached_property
    def _full_field(self) -> FullField | None:
        forces = self.scenario.forces
        return FullField(self.scenario, forces, self._frequency_hz) if forces else None

    @cached_property
    def _steady_arrivals(self) -> list[modes.Arrival]:
        return modes.arrivals(self.scenario, self._table, self._frequency_hz, 0.0)

    @cached_property
    def _passband(self) -> Floats:
        """Flat but for its ends, and scaled so that a horizontal channel has unit variance."""
        corners = [
            modes.LOWEST_HZ,
            2 * modes.LOWEST_HZ,
            FLAT_SHARE * self.rate_hz,
            0.48 * self.rate_hz,
        ]
        gain = np.interp(self._frequency_hz, corners, [0, 1, 1, 0])
        return (gain / np.linalg.norm(gain)).astype(np.float32)

    @cached_property
    def _taper(self) -> Floats:
        length = 2 * self._hop
        return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)

    def _tone(self, tone: Tone, time_s: Floats) -> Floats:
        """(station, component, sample)"""
        motion = np.ones((3, len(self.stations), 1), dtype=np.complex64)
        if tone.backazimuth_deg is not None:
            frequency_hz, one = np.array([tone.frequency_hz]), np.ones(1)
            mode = self._table.mode("rayleigh", 0, frequency_hz)
            arrival = modes.Arrival(mode, self.scenario.rayleigh_from, one, 0 * one, one)
            origin = np.radians([tone.backazimuth_deg]), np.array([np.inf])
            motion[:] = 0
            add_waves(motion, arrival, frequency_hz, self._positions_m, one + 0j, origin)
        if tone.stations is not None:
            motion[:, np.setdiff1d(np.arange(len(self.stations)), tone.stations)] = 0
        swing = math.sqrt(2) * tone.amplitude * np.exp(2j * np.pi * tone.frequency_hz * time_s)
        return np.real(motion.transpose(1, 0, 2) * swing)


def record(
    model: LayeredModel,
    quality: Floats | float,
    stations_m: Floats,
    forces: PointForces,
    duration_s: float,
    rate_hz: float = 50.0,
    noise: float = 0.02,
    seed: int = 0,
) -> Floats:
    """(station, 3, sample): up, north and east in the full wavefield of these forces.

    `quality` is Qs, of each layer or of all, and `stations_m` is (station, 2) east and north.
    """
    scenario = Scenario(
        stations_at(stations_m),
        model,
        rate_hz,
        seed,
        noise=noise,
        forces=forces,
        layer_quality=quality,
    )
    samples = Simulator(scenario).samples(scenario.start_ns, round(duration_s * rate_hz))
    return samples.reshape(len(stations_m), 3, -1)


def _in_force(fault: Fault, time_s: float) -> bool:
    return fault.start_s <= time_s < fault.end_s
