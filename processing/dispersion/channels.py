"""One group of the array's channels, as the pair fit scans and measures it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.dispersion import bands
from groundhum.processing.dispersion.branches import Guess
from groundhum.processing.dispersion.points import (
    Point,
    measure_horizontal,
    measure_vertical,
)
from groundhum.processing.dispersion.scan import Scan, scanner
from groundhum.processing.dispersion.scoring import AMPLE_STATIONS, UNKNOWN_NOISE
from groundhum.processing.dispersion.subarray import choose, subarray, well_measured
from groundhum.processing.dispersion.tracking import track
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.results.curves import Reason
from groundhum.processing.spectra.cross import Coherency, CrossSums, turned

_FEWEST_WINDOWS = 5
_FEWEST_SNAPSHOTS = 25
# The fit runs this far past the limits, since it may still move a point inside.
_MARGIN = 1.4
_EVIDENCE_REACH = 4
# The noise may have grown by this share of what the stations differ by.
_NOISE_OF_INCOHERENCE = 0.1


class Pairs(NamedTuple):
    """Which of the scanner's were measured, (frequency, pair), and their mean windows and
    independent samples, (frequency,)."""

    present: Flags
    windows: Floats
    snapshots: Floats


@dataclass(frozen=True)
class Evidence:
    """The scan, and (frequency,) each: the wavenumber `tracked` through it, how far its band's
    mean ln k lies `off_centre`, and the `known` reason that rules the band out, else VALID."""

    wavenumbers: Floats
    scan: Scan
    tracked: Floats
    off_centre: Floats
    known: Integers


class Channels:
    """The verticals or the horizontals of the array, at every frequency.

    `frame` turns the horizontals from the sensors' axes to the grid's.
    """

    def __init__(
        self,
        plan: Plan,
        whole: Coherency,
        parts: list[CrossSums],
        horizontal: bool,
        frame: Floats | None = None,
    ) -> None:
        self.frame, self.scanner = frame, scanner(plan)
        self.plan, self.whole, self.parts, self.horizontal = plan, whole, parts, horizontal
        count = len(plan.stations)
        groups = slice(count, None) if horizontal else slice(count)
        self.matrix = turned(whole.matrix[:, groups, groups], frame)
        self.windows = whole.windows[:, groups, groups]
        self.stations = [well_measured(windows) for windows in self.windows]
        self.measured = np.zeros(self.windows.shape[:2], dtype=bool)
        for row, stations in zip(self.measured, self.stations, strict=True):
            row[stations] = len(stations) >= min(count, MIN_ARRAY_STATIONS)

    def in_frame(self, frame: Floats | None) -> "Channels":
        if frame is None:
            return self
        return Channels(self.plan, self.whole, self.parts, self.horizontal, frame)

    @cached_property
    def pairs(self) -> Pairs:
        first, second = self.scanner.pairs.T
        present = self.measured[:, first] & self.measured[:, second]
        windows = (self.windows[:, first, second] * present).sum(axis=1)
        windows = windows / np.maximum(present.sum(axis=1), 1)
        return Pairs(present, windows, windows * self.whole.snapshots)

    def search(self, tones: Flags, weak: Flags, known: Complexes | None) -> Evidence:
        search, (present, windows, snapshots) = self.scanner, self.pairs
        pairs = present.sum(axis=1)
        values = search.pair_values(self.matrix)
        scan = search.scan(values, present, snapshots, self.horizontal, known)
        few = (windows < _FEWEST_WINDOWS) | (snapshots < _FEWEST_SNAPSHOTS)
        reason = np.select(
            [tones, pairs < 3, few, weak],
            [Reason.MACHINE_TONE, Reason.NO_DATA, Reason.TOO_FEW_WINDOWS, Reason.LOW_ENERGY],
            Reason.VALID,
        )
        path = track(scan.evidence * ~(tones | weak)[:, None], self.plan.frequency_hz)
        tracked = search.wavenumbers[path]
        power = self.whole.power[:, 1:] if self.horizontal else self.whole.power[:, :1]
        return Evidence(
            search.wavenumbers,
            scan,
            tracked,
            bands.off_centre(self.plan, tracked, power.sum(axis=(1, 2))),
            reason,
        )

    def worth_fitting(self, evidence: Evidence, limits: Limits) -> Flags:
        """Near the limits or inside, and with some sign of a wave there or close by."""
        wavelength_m = 2 * np.pi / evidence.tracked
        on_track = evidence.scan.evidence[evidence.wavenumbers == evidence.tracked[:, None]]
        seen = np.convolve(on_track > 1, np.ones(2 * _EVIDENCE_REACH + 1))
        return (
            (seen[_EVIDENCE_REACH:-_EVIDENCE_REACH] > 0)
            & np.isfinite(on_track)
            & (wavelength_m < _MARGIN * limits.longest_m)
            & (wavelength_m > limits.shortest_m / 1.1)
            & (self.whole.snapshots > 0)
        )

    @cached_property
    def _incoherence(self) -> Floats:
        """(frequency,) one less the largest coherency of two stations: no less than the noise."""
        count = len(self.plan.stations)
        blocks = self.matrix.reshape(len(self.matrix), -1, count, 1 + self.horizontal, count)
        size = np.abs(np.einsum("fcicj->fij", blocks)) / (1 + self.horizontal)
        return 1 - np.minimum(np.triu(size, 1).max(axis=(1, 2)), 1)

    def _noise(self, f: int, stations: Integers) -> tuple[float, float]:
        """A prior for the incoherent share, which few stations cannot tell from the wavenumber.

        Long waves leave close stations nothing else to differ by, so the least incoherence at this
        frequency or below stands for it (Cho 2022).
        """
        if len(stations) >= AMPLE_STATIONS:
            return UNKNOWN_NOISE
        least = float(self._incoherence[: f + 1].min())
        # It is an upper bound, so the mean lies halfway.
        return least / 2, float(np.hypot(least, _NOISE_OF_INCOHERENCE * self._incoherence[f]))

    def measure(self, f: int, guess: Guess, rayleigh: Point | Guess | None = None) -> Point:
        """The horizontals need the verticals' point, or else a guess of the Rayleigh wave."""
        wavenumber = guess.wavenumber
        if isinstance(rayleigh, Point):
            wavenumber = max(wavenumber, rayleigh.wave.wavenumber)
        stations = choose(self.plan.geometry, self.stations[f], wavenumber)
        group = subarray(self.plan.geometry, tuple(stations.tolist()), self.horizontal)
        data = (
            replace(group.observe(self.whole, f, self.frame), noise=self._noise(f, stations)),
            group.leaving_out(self.parts, f, self.frame),
        )
        if rayleigh is None:
            point = measure_vertical(*data, guess)
        else:
            point = measure_horizontal(*data, guess, rayleigh)
        # It lives on until the last frequency is done, and may be sent to another process.
        point.fit.step.release()
        return point
