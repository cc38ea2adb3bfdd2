"""Random spectra with the cross-spectra of a scenario's point forces, and the truth behind them."""

import numpy as np

from groundhum.processing.array.plan import FREQUENCIES_PER_OCTAVE
from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.simulation.forces import PointForces, cross_spectra, usual_quality
from groundhum.processing.simulation.modes import ModeTable, share_at
from groundhum.processing.simulation.scenario import Scenario, Truth
from groundhum.processing.simulation.waves import gaussian

# A bin takes the matrix of the nearest of these frequencies, at most 0.8% away. They include the
# analysis's own, so the errors within each of its bands cancel.
_PER_OCTAVE = 3 * FREQUENCIES_PER_OCTAVE
# No default analysis starts lower. The bins below all take the first matrix.
_LOWEST_HZ = 0.18
# Of a channel's power: it gives a matrix of fewer forces than channels a Cholesky factor.
_LOADING = 1e-9


class FullField:
    """The field at the bins of `frequency_hz`, with a mean horizontal power of 1 with the noise."""

    def __init__(self, scenario: Scenario, forces: PointForces, frequency_hz: Floats) -> None:
        self._scenario = scenario
        steps = np.rint(_PER_OCTAVE * np.log2(np.maximum(frequency_hz, _LOWEST_HZ)))
        steps, firsts = np.unique(steps, return_index=True)
        self._grid_hz = 2 ** (steps / _PER_OCTAVE)
        self._edges = np.append(firsts, len(frequency_hz))
        self._coherent = 1 - share_at(scenario.noise, frequency_hz)

        stations_m = np.array([(station.x_m, station.y_m) for station in scenario.stations])
        quality = scenario.layer_quality
        quality = usual_quality(scenario.model) if quality is None else quality
        field = cross_spectra(scenario.model, quality, stations_m, forces, self._grid_hz)
        power = np.einsum("tfcc->fc", field.by_turn).real.reshape(len(steps), 3, -1).mean(axis=2)
        horizontal = power[:, 1:].sum(axis=1)
        self._vertical, self._love_fraction = power[:, 0] / horizontal, field.love_fraction
        self._factors = np.empty(field.by_turn.shape, dtype=np.complex64)
        for turn, f in np.ndindex(self._factors.shape[:2]):
            matrix = field.by_turn[turn, f] * (forces.turns / horizontal[f])
            matrix += _LOADING * matrix.diagonal().real.max() * np.eye(len(matrix))
            self._factors[turn, f] = np.linalg.cholesky(matrix)

    def draw(self, random: np.random.Generator, frame: int) -> Complexes:
        """(component, station, bin) of one frame, in which the forces of one turn act."""
        factors = self._factors[frame % len(self._factors)]
        spectra = gaussian(random, factors.shape[1], len(self._coherent))
        for factor, first, stop in zip(factors, self._edges, self._edges[1:], strict=False):
            spectra[:, first:stop] = factor @ spectra[:, first:stop]
        spectra *= np.sqrt(self._coherent).astype(np.float32)
        return spectra.reshape(3, -1, len(self._coherent))

    def truth(self, table: ModeTable, frequency_hz: Floats) -> Truth:
        """The velocities and the ellipticity are those of the ground without its damping."""
        noise = share_at(self._scenario.noise, frequency_hz)
        vertical, love_fraction = (
            np.interp(frequency_hz, self._grid_hz, values, right=np.nan)
            for values in (self._vertical, self._love_fraction)
        )
        vertical = vertical * (1 - noise)
        rayleigh, love, rayleigh_higher, love_higher = (
            table.exact_mode(wave, number, frequency_hz)
            for number in range(2)
            for wave in ("rayleigh", "love")
        )
        return Truth(
            frequency_hz=frequency_hz,
            rayleigh_m_s=rayleigh.velocity_m_s,
            love_m_s=love.velocity_m_s,
            love_fraction=love_fraction,
            rayleigh_higher_m_s=rayleigh_higher.velocity_m_s,
            love_higher_m_s=love_higher.velocity_m_s,
            ellipticity=np.tan(rayleigh.tilt_rad),
            hv=(vertical + noise / 2) ** -0.5,
            vertical_coherence=vertical / (vertical + noise / 2),
            horizontal_coherence=1 - noise,
        )
