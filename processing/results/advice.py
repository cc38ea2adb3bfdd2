"""What to do next. It follows from results and settings, and is never stored."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Floats

#: The shortest and the longest wavelength of a range, in m.
Band = tuple[float, float]


@dataclass(frozen=True)
class Proposal:
    """A set-up to stake out. `positions_m` is (station, 2), east and north.

    The first station is the one from which the others are measured out.
    """

    station_ids: tuple[str, ...]
    positions_m: Floats
    aperture_m: float
    wavelengths_m: Band
    record_s: float

    @property
    def words(self) -> str:
        return (
            f"{len(self.station_ids)} sensors over {metres(self.aperture_m)} for "
            f"{self.record_s / 60:.0f} min, for wavelengths of {band_words(self.wavelengths_m)}"
        )

    def stakes(self) -> list[tuple[str, ...]]:
        """A table with its header. Azimuths are clockwise from north."""
        east, north = (self.positions_m - self.positions_m[0]).T
        taped = zip(np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360, strict=True)
        rows = [
            (name, f"{m:.2f}", f"{degrees:.1f}" if m else "–", f"{x_m:.2f}", f"{y_m:.2f}")
            for name, (x_m, y_m), (m, degrees) in zip(
                self.station_ids, self.positions_m, taped, strict=True
            )
        ]
        return [("Station", "Tape (m)", "Azimuth (°)", "East (m)", "North (m)"), *rows]


@dataclass(frozen=True)
class Advice:
    """The answer to "can we pack up?", as a `headline` and the `reasons` for it. `state` is

    reached     the target is met
    wait        `wait_s` more in this set-up may meet it
    move        it takes the `proposal`, after `wait_s` more in this set-up
    unverified  the wavelengths are there, but no inversion has shown it
    blocked     neither time nor a layout helps until the cause in `reasons` is removed
    """

    state: str
    target: str
    headline: str
    reasons: tuple[str, ...] = ()
    wait_s: float = 0.0
    missing_wavelengths_m: tuple[Band, ...] = ()
    proposal: Proposal | None = None

    @property
    def lines(self) -> tuple[str, ...]:
        proposed = (f"Next set-up: {self.proposal.words}.",) if self.proposal else ()
        return (f"{self.headline} (target: {self.target}).", *self.reasons, *proposed)


def metres(length_m: float) -> str:
    return f"{length_m:.{int(length_m < 9.95)}f} m"


def band_words(band: Band) -> str:
    return f"{metres(band[0]).removesuffix(' m')} to {metres(band[1])}"
