"""Band, windows and blocks of a deployment, from its geometry and settings."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.corrections import Correction
from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.rings import choose_rings
from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.cached import cached_property

#: Raise this when the meaning of any block sum changes, so that the buffer is processed again.
SUMS_VERSION = 1
MIN_ARRAY_STATIONS = 3
FREQUENCIES_PER_OCTAVE = 14

# The default band holds every wavelength that the array resolves, for any ground from soft soil
# at the low end to stiff soil at the high end.
_SOFT_GROUND_M_S = 150.0
_STIFF_GROUND_M_S = 600.0
_LOWEST_HZ, _HIGHEST_HZ = 0.2, 40.0
_PERIODS_PER_WINDOW = 12
_BLOCK_S = 300
_SUMMED_TABLES = ("analysis", "mspac", "fk", "hv", "corrections")


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that is fixed before the first sample.

    No part depends on a sample rate: windows of one length share their frequency bins, so stations
    may differ in rate or change it, and each only lacks the bands above its own Nyquist frequency.
    Window n starts at n * step_ns after 1970, and belongs to the block in which it starts.
    """

    settings: Settings
    stations: tuple[Station, ...]
    geometry: Geometry
    frequency_hz: Floats
    window_s: float
    step_ns: int
    windows_per_block: int

    @property
    def is_array(self) -> bool:
        """False where there are only stations enough for H/V."""
        return len(self.stations) >= MIN_ARRAY_STATIONS

    @property
    def station_ids(self) -> tuple[str, ...]:
        return tuple(station.id for station in self.stations)

    @property
    def window_ns(self) -> int:
        return round(self.window_s * 1e9)

    @property
    def block_ns(self) -> int:
        return self.step_ns * self.windows_per_block

    def correction(self, station_id: str) -> Correction | None:
        """The station's own, with the turn of the whole array added."""
        own, turn_deg = self.settings.corrections.get(station_id), self.settings.array.rotation_deg
        if not turn_deg:
            return own
        own = own or Correction()
        return own.model_copy(update={"rotation_deg": own.rotation_deg + turn_deg})

    def window_starts(self, block: int) -> range:
        return range(block * self.block_ns, (block + 1) * self.block_ns, self.step_ns)

    @cached_property
    def bin_count(self) -> int:
        """Bins kept of each spectrum: enough for the bands and for smoothing H/V at its top."""
        top_hz = max(float(self.frequency_hz[-1]), self.settings.hv.max_frequency_hz)
        return math.ceil(1.25 * top_hz * self.window_s) + 1

    def band_bins(self, bandwidth: float) -> Integers:
        """(frequency, 2): each band's first bin, and one past its last. No band is empty."""
        centre = self.frequency_hz * self.window_s
        first = np.maximum(np.rint(centre * (1 - bandwidth) + 0.5), 1)
        stop = np.rint(centre * (1 + bandwidth) + 0.5)
        narrow = stop <= first
        first = np.where(narrow, np.maximum(np.rint(centre), 1), first)
        stop = np.where(narrow, first + 1, stop)
        return np.minimum(np.column_stack([first, stop]), self.bin_count).astype(np.int64)

    @cached_property
    def bands(self) -> Integers:
        """`band_bins` at the analysis bandwidth."""
        return self.band_bins(self.settings.analysis.bandwidth)

    @cached_property
    def band_edges(self) -> Integers:
        """(frequency + 1,) bins that share out the whole spectrum to the nearest frequency."""
        between = np.sqrt(self.frequency_hz[1:] * self.frequency_hz[:-1]) * self.window_s
        return np.concatenate([[0], np.ceil(between), [self.bin_count]]).astype(np.int64)

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two plans whose blocks may be added: it covers all that enters the sums.

        Settings count only where they differ from their defaults, so that a new setting leaves
        stored sums usable.
        """
        settings = self.settings.model_dump(
            mode="json",
            include=dict.fromkeys(_SUMMED_TABLES, True) | {"array": {"rotation_deg"}},
            exclude={"analysis": {"precision"}},
            exclude_defaults=True,
        )
        described = [
            SUMS_VERSION,
            {name: table for name, table in settings.items() if table},
            [asdict(station) for station in self.stations],
            [f"{hz:.9g}" for hz in self.frequency_hz],
            self.window_s,
        ]
        text = json.dumps(described, sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:16]


def check_corrections(settings: Settings, stations: Sequence[Station]) -> None:
    ids = [station.id for station in stations]
    for name in settings.corrections:
        if name not in ids:
            raise GroundhumError(
                f'[corrections."{name}"]: no such station. The stations are {", ".join(ids)}.'
            )


def make_plan(settings: Settings, stations: Sequence[Station]) -> Plan:
    """The plan of these stations, which keep their order."""
    check_corrections(settings, stations)
    geometry = Geometry(np.array([(s.x_m, s.y_m) for s in stations], dtype=np.float64))
    is_array = len(stations) >= MIN_ARRAY_STATIONS
    if is_array and settings.mspac.rings_m:
        # An empty ring is refused now, not at the first window.
        choose_rings(geometry, settings.mspac.rings_m)
    frequency_hz = _frequencies(settings, geometry if len(stations) > 1 else None)
    window_s = settings.analysis.window_s or _window_length(settings, float(frequency_hz[0]))
    if window_s * frequency_hz[0] < 2:
        raise GroundhumError(
            f"analysis.window_s: {window_s:g} s is under two periods of {frequency_hz[0]:.3g} Hz. "
            "Lengthen the window or raise analysis.min_frequency_hz."
        )
    step_ns = round(window_s * (1 - settings.analysis.overlap) * 1e9)
    windows_per_block = max(round(_BLOCK_S * 1e9 / step_ns), 1)
    return Plan(
        settings, tuple(stations), geometry, frequency_hz, window_s, step_ns, windows_per_block
    )


def _frequencies(settings: Settings, geometry: Geometry | None) -> Floats:
    analysis = settings.analysis
    low, high = 1 / 3, _HIGHEST_HZ
    if geometry is not None:
        low = float(np.clip(_SOFT_GROUND_M_S / (3.2 * geometry.aperture_m), _LOWEST_HZ, 4))
        high = float(np.clip(_STIFF_GROUND_M_S / geometry.min_spacing_m, 5, _HIGHEST_HZ))
    if analysis.window_s:
        low = max(low, min(10 / analysis.window_s, high / 2))
    if analysis.max_frequency_hz:
        high = analysis.max_frequency_hz
        low = min(low, high / 2)
    if analysis.min_frequency_hz:
        low = analysis.min_frequency_hz
        high = analysis.max_frequency_hz or max(high, 2 * low)
    if analysis.frequency_count or analysis.min_frequency_hz or analysis.max_frequency_hz:
        count = (
            analysis.frequency_count or round(FREQUENCIES_PER_OCTAVE * math.log2(high / low)) + 2
        )
        return np.geomspace(low, high, count)
    # One ladder for every array, so that the curves of several deployments line up.
    first, last = (FREQUENCIES_PER_OCTAVE * math.log2(edge) for edge in (low, high))
    return 2.0 ** (np.arange(math.ceil(first), math.floor(last) + 1) / FREQUENCIES_PER_OCTAVE)


def _window_length(settings: Settings, lowest_hz: float) -> float:
    usual = next((s for s in (30.0, 60.0) if s * lowest_hz >= _PERIODS_PER_WINDOW), 120.0)
    if settings.mspac.window_periods:
        return max(usual, float(math.ceil(settings.mspac.window_periods / lowest_hz)))
    return usual
