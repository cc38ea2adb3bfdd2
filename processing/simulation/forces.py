"""The full wavefield of point forces on damped, layered ground, as cross-spectral matrices."""

from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Complexes, Floats
from groundhum.processing.results.layered_model import LayeredModel
from groundhum.processing.simulation.green import fundamental_green_functions, green_functions
from groundhum.processing.simulation.sources import Sources

#: In apertures: the ring on which forces stand in for sources that have only a direction.
FAR_RING = (3.0, 12.0)
# The motion under a point force is infinite.
_NEAREST_M = 1.0


@dataclass(frozen=True, eq=False)
class PointForces:
    """Forces on the surface, each of them white noise that is independent of the others.

    positions_m  (force, 2) east and north, on the stations' grid.
    newtons      (force, 3) east, north and down.
    turns        they act in so many groups, one group at a time, as passing traffic does.

    With `fundamental_only` they excite nothing else, as in most published experiments.
    """

    positions_m: Floats
    newtons: Floats
    turns: int = 1
    fundamental_only: bool = False


@dataclass(frozen=True, eq=False)
class Field:
    """What the forces of each turn do at N stations.

    by_turn        (turn, frequency, 3N, 3N): <X_i conj X_j> of the displacement, in m², for spectra
                   as NumPy's FFT gives them. Channel = component * N + station: up, north, east.
    love_fraction  (frequency,) the share of horizontal power that lies across the forces' rays.
    """

    by_turn: Complexes
    love_fraction: Floats

    @property
    def matrix(self) -> Complexes:
        """(frequency, 3N, 3N) of all the forces together."""
        return self.by_turn.sum(axis=0)


def usual_quality(model: LayeredModel) -> Floats:
    """(layer,) Qs by the rule of thumb Vs / 10, with Vs in m/s, held between 10 and 100."""
    return np.clip(model.vs_m_s / 10, 10, 100)


def scatter_forces(
    sources: Sources,
    stations_m: Floats,
    count: int = 1000,
    horizontal: float = 0.5,
    seed: int = 0,
) -> PointForces:
    """Forces of random size and direction, at places drawn from `sources` around these stations.

    Each horizontal part is typically `horizontal` times the vertical. At 0 there is no Love wave.
    """
    random = np.random.default_rng([seed, 2])
    angle, distance_m = sources.draw(random, count)
    aperture_m = np.linalg.norm(stations_m - stations_m[:, None], axis=2).max() or 10.0
    far_m = aperture_m * np.sqrt(random.uniform(FAR_RING[0] ** 2, FAR_RING[1] ** 2, count))
    distance_m = np.where(np.isfinite(distance_m), distance_m, far_m)
    offsets_m = distance_m[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    newtons = random.standard_normal((count, 3)) * (horizontal, horizontal, 1)
    return PointForces(stations_m.mean(axis=0) + offsets_m, newtons)


def cross_spectra(
    model: LayeredModel,
    quality: Floats | float,
    stations_m: Floats,
    forces: PointForces,
    frequency_hz: Floats,
) -> Field:
    """The expected cross-spectra at `stations_m`, (N, 2) east and north, without any noise.

    Each is the sum over the forces of u uᴴ, with u the motion that `green_functions` gives.
    `quality` is Qs, of each layer or of all.
    """
    quality = np.broadcast_to(quality, model.vs_m_s.shape).astype(np.float64)
    east_m, north_m = np.moveaxis(stations_m[:, None] - forces.positions_m, 2, 0)
    azimuth = np.arctan2(east_m, north_m)
    east, north = np.sin(azimuth), np.cos(azimuth)
    to_east, to_north, down = forces.newtons.T
    along, across = to_east * east + to_north * north, to_east * north - to_north * east
    distance_m = np.maximum(np.hypot(east_m, north_m), _NEAREST_M)

    channels = 3 * len(stations_m)
    by_turn = np.empty((forces.turns, len(frequency_hz), channels, channels), np.complex128)
    love_fraction = np.empty(len(frequency_hz))
    green = fundamental_green_functions if forces.fundamental_only else green_functions
    for f, (zz, rz, rr, tt) in enumerate(green(model, quality, frequency_hz, distance_m)):
        radial, transverse = rz * down + rr * along, tt * across
        up = rz * along - zz * down
        motion = np.vstack(
            [up, radial * north - transverse * east, radial * east + transverse * north]
        )
        for turn, matrices in enumerate(by_turn):
            own = np.ascontiguousarray(motion[:, turn :: forces.turns])
            matrices[f] = own @ own.conj().T
        love, rayleigh = np.vdot(transverse, transverse).real, np.vdot(radial, radial).real
        love_fraction[f] = love / (love + rayleigh)
    return Field(by_turn, love_fraction)
