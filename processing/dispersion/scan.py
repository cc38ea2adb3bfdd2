"""The search over all wavenumbers: how well do waves of one wavelength explain the pairs?

At each wavenumber the pairs' complex coherencies are fitted with as few sources as will do, from a
dictionary of single directions, sectors and the isotropic field. The isotropic entry alone is the
J₀ fit of SPAC; a single direction alone is beamforming.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.array.plan import MIN_ARRAY_STATIONS, Plan
from groundhum.processing.dispersion.branches import Branch, model_pairs
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers
from groundhum.processing.numerics.cached import cached_property
from groundhum.processing.numerics.cholesky import append
from groundhum.processing.numerics.jit import kernel
from groundhum.processing.numerics.least_squares import most_useful, settle

_DIRECTIONS, _HALF = 72, 36
_BACKAZIMUTHS = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
LOG_STEP = np.log(2) / 21
_MOST_PAIRS = 300
_MOST_SOURCES = 6
# The price of a source in log likelihood: the choice among about a hundred, and its power.
_SOURCE_COST = 6.0
# No layered model describes field coherencies better than this.
_MODEL_ERROR = 0.015


@cache
def _dictionary() -> Floats:
    """(source, direction), each of unit power: isotropic, wide and narrow sectors, directions."""
    rows = [np.ones((1, _DIRECTIONS))]
    for width_deg, every in ((40, 6), (14, 3)):
        angles = _BACKAZIMUTHS - _BACKAZIMUTHS[::every, None]
        rows.append(np.exp((np.cos(angles) - 1) / np.radians(width_deg) ** 2))
    sources = np.vstack([*rows, np.eye(_DIRECTIONS)])
    sources[sources < 1e-6] = 0
    return (sources / sources.sum(axis=1, keepdims=True)).astype(np.float32)


def _of_sources(even: Floats, odd: Floats) -> Floats:
    """(wavenumber, source, source) from the products of half the directions, (wavenumber,
    direction, direction). Their sum is that within a half, and their difference that across."""
    broad, size = len(_dictionary()) - _DIRECTIONS, len(_dictionary())
    near, far = _dictionary()[:broad, :_HALF], _dictionary()[:broad, _HALF:]
    gram = np.empty((len(even), size, size), np.float32)
    singles = gram[:, broad:, broad:].reshape(-1, 2, _HALF, 2, _HALF)
    singles[:, 0, :, 0] = singles[:, 1, :, 1] = even + odd
    singles[:, 0, :, 1] = singles[:, 1, :, 0] = even - odd
    even, odd = (near + far) @ even, (near - far) @ odd
    gram[:, :broad, broad:-_HALF], gram[:, :broad, -_HALF:] = even + odd, even - odd
    gram[:, broad:, :broad] = gram[:, :broad, broad:].mT
    gram[:, :broad, :broad] = even @ (near + far).T + odd @ (near - far).T
    return gram


def _unfit_for_line(centred_m: Floats) -> Flags:
    """(source,). To a line, a slower wave from the side looks like a faster one along it. So it
    may use only the even field, and the wide sectors that lie nearer its ends than that does."""
    east, north = np.linalg.svd(centred_m)[2][0]
    along = _dictionary() @ (east * np.sin(_BACKAZIMUTHS) + north * np.cos(_BACKAZIMUTHS)) ** 2
    return (along < 0.499) | (np.count_nonzero(_dictionary(), axis=1) < _DIRECTIONS)


@dataclass(frozen=True)
class Scan:
    """(frequency, wavenumber) each. `evidence` is the log likelihood over that of no such wave,
    never below 0; `misfit` is the RMS residual. Both are NaN outside the velocity range."""

    evidence: Floats
    misfit: Floats


class Scanner:
    """Holds what depends on the geometry alone."""

    def __init__(self, plan: Plan) -> None:
        limits = Limits.of(plan.geometry)
        analysis = plan.settings.analysis
        omega = 2 * np.pi * plan.frequency_hz
        # Well past both limits, so that a wave out there is found and not mistaken for another.
        low = 2 * np.pi / limits.longest_m / 5
        high = 2 * np.pi / limits.shortest_m * 2
        self.wavenumbers = np.exp(np.arange(np.log(low), np.log(high), LOG_STEP))
        velocity = omega[:, None] / self.wavenumbers
        self.searched = (velocity >= analysis.min_velocity_m_s) & (
            velocity <= analysis.max_velocity_m_s
        )

        by_distance = np.argsort(plan.geometry.distances_m, kind="stable")
        spare = len(by_distance) - _MOST_PAIRS
        if spare > 0:
            # Short pairs are few and carry the high frequencies, so the long ones are thinned.
            ranks = np.arange(_MOST_PAIRS)
            by_distance = by_distance[ranks + (spare * (ranks / ranks[-1]) ** 3).astype(int)]
        self._stations = len(plan.stations)
        self.pairs = plan.geometry.pairs[by_distance]
        self._offsets_m = plan.geometry.offsets_m[by_distance]
        if self._stations <= MIN_ARRAY_STATIONS:
            # So few distances fit any wave with enough noise. Each station with itself says none.
            self.pairs = np.vstack([self.pairs, np.arange(self._stations)[:, None] * [1, 1]])
            self._offsets_m = np.vstack([self._offsets_m, np.zeros((self._stations, 2))])
        # A band holds a spread of wavenumbers, which takes the coherence out of distant pairs.
        self._spread = max(0.05, analysis.bandwidth)
        self._barred = np.flatnonzero(_unfit_for_line(plan.geometry.centred_m) & limits.is_line)
        self._grams: dict[tuple[bytes, bool], Floats] = {}

    @cached_property
    def _waves(self) -> tuple[Floats, Floats]:
        """Real and imaginary coherency, (direction, wavenumber, pair), of half the directions.
        The opposite direction gives the conjugate."""
        half = _BACKAZIMUTHS[:_HALF]
        along = np.column_stack([np.sin(half), np.cos(half)]) @ self._offsets_m.T
        phase = (-self.wavenumbers[:, None] * along[:, None, :]).astype(np.float32)
        kr = np.outer(self.wavenumbers, np.hypot(*self._offsets_m.T))
        decay = np.exp(-0.5 * np.minimum(self._spread * kr, 5) ** 2).astype(np.float32)
        return decay * np.cos(phase), decay * np.sin(phase)

    def _gram(self, present: Flags, horizontal: bool) -> Floats:
        key = present.tobytes(), horizontal
        gram = self._grams.get(key)
        if gram is None:
            real, imag = (part[:, :, present].swapaxes(0, 1) for part in self._waves)
            even, odd = real @ real.swapaxes(1, 2), imag @ imag.swapaxes(1, 2)
            if horizontal:
                alike = 4 * np.cos(_BACKAZIMUTHS[:_HALF] - _BACKAZIMUTHS[:_HALF, None]) ** 2
                even, odd = even * alike.astype(np.float32), odd * alike.astype(np.float32)
            gram = _of_sources(even, odd)
            # No power is worth so much misfit.
            gram[:, self._barred, self._barred] = 1e9
            self._grams = {**dict(list(self._grams.items())[-1:]), key: gram}
        return gram

    def release(self) -> None:
        """Drops tables that the scans of one fit share, and that are too large to keep."""
        self._grams = {}

    def pair_values(self, matrix: Complexes) -> Complexes:
        """(frequency, pair, c, c) of the verticals' (c = 1) or the horizontals' (c = 2) matrix."""
        channels = np.arange(0, matrix.shape[1], self._stations)
        first, second = self.pairs.T[:, :, None, None]
        return matrix[:, first + channels[:, None], second + channels]

    def model_values(self, branch: Branch) -> Complexes:
        """(pair, c, c): the `pair_values` that a branch gives."""
        products = model_pairs(branch, -self._offsets_m).T
        return products[:, [[0, 1], [1, 2]]] if products.shape[1] > 1 else products[:, :, None]

    def _beams(self, values: Complexes, transverse: bool, tried: Integers) -> Floats:
        """(2, direction, tried, frequency): the even and odd part of each direction's product
        with the pairs' values. Their difference is that of the opposite direction."""
        half = _BACKAZIMUTHS[:_HALF] + transverse * np.pi / 2
        frequencies, pairs, size, _ = values.shape
        motion = np.column_stack([np.cos(half), np.sin(half)]) if size == 2 else np.ones((1, 1))
        weights = (size * motion[:, :, None] * motion[:, None, :]).astype(np.float32)
        flat = values.transpose(2, 3, 1, 0).reshape(size * size, -1)
        beams = np.empty((2, len(half), len(tried), frequencies), dtype=np.float32)
        for wave, part, out in zip(self._waves, (flat.real, flat.imag), beams, strict=True):
            projected = weights.reshape(-1, size * size) @ np.ascontiguousarray(part)
            np.matmul(wave[:, tried], projected.reshape(-1, pairs, frequencies), out=out)
        return beams

    def scan(
        self,
        values: Complexes,
        present: Flags,
        snapshots: Floats,
        transverse: bool = False,
        known: Complexes | None = None,
        searched: Flags | None = None,
    ) -> Scan:
        """Scan `pair_values`, of which `present` (frequency, pair) were measured.

        Horizontal motion is across the direction of travel if `transverse`, else along it.
        `known` is the coherency of waves already found, which enter with a free power.
        With `searched`, (row, wavenumber), the rows need not be the plan's frequencies.
        """
        searched = self.searched if searched is None else searched
        size, tried = values.shape[2], np.flatnonzero(searched.any(axis=0))
        mask = present[:, :, None, None]
        values = (values * mask).astype(np.complex64)
        beams = self._beams(values, transverse, tried)
        if known is None:
            known, known_beams = np.zeros_like(values), beams[:0].copy()
        else:
            known = (known * mask).astype(np.complex64)
            known_beams = self._beams(known, transverse, tried)
        products = np.column_stack(
            [
                (a.conj() * b).real.sum(axis=(1, 2, 3), dtype=np.float64)
                for a, b in ((values, values), (known, values), (known, known))
            ]
        )
        # A plane wave's horizontal block is symmetric, so it speaks to three of the four values.
        data = 2.0 * present.sum(axis=1) * (3 if size == 2 else 1)
        floor = misfit_floor(snapshots)
        evidence, misfit = np.full((2, *searched.shape), np.nan)
        layouts: dict[bytes, list[int]] = {}
        for f in np.flatnonzero(present.sum(axis=1) >= 3).tolist():
            layouts.setdefault(present[f].tobytes(), []).append(f)
        for rows in layouts.values():
            gram = self._gram(present[rows[0]], size == 2)
            _scan(
                gram, _dictionary()[:-_DIRECTIONS], beams, known_beams, products, data, floor,
                np.array(rows), tried, searched, evidence, misfit,
            )  # fmt: skip
        return Scan(evidence, misfit)


def misfit_floor(snapshots: Floats) -> Floats:
    """The squared misfit below which a better fit says nothing."""
    return 0.25 / np.maximum(snapshots, 1) + _MODEL_ERROR**2


@lru_cache(maxsize=2)
def scanner(plan: Plan) -> Scanner:
    return Scanner(plan)


@kernel
def _scan(
    gram: Floats,
    dictionary: Floats,
    beams: Floats,
    known_beams: Floats,
    products: Floats,
    data: Floats,
    floor: Floats,
    rows: Integers,
    tried: Integers,
    searched: Flags,
    evidence: Floats,
    misfit: Floats,
) -> None:
    """`dictionary` is (source, direction), of the sources that are not single directions."""
    last = gram.shape[1]
    hessian, b, x = np.zeros((last + 1, last + 1)), np.zeros(last + 1), np.zeros(last + 1)
    gain, sources = np.empty(last + 1), np.empty((2, last, beams.shape[3]), dtype=np.float32)
    order = np.empty(_MOST_SOURCES + 3, dtype=np.int64)
    factor, z = np.empty((order.size, order.size)), np.empty(order.size)
    for column in range(len(tried)):
        k = tried[column]
        for i in range(last):
            for j in range(last):
                hessian[i, j] = gram[k, i, j]
        _source_beams(dictionary, beams, column, sources[0])
        if known_beams.size:
            _source_beams(dictionary, known_beams, column, sources[1])
        for f in rows:
            if not searched[f, k]:
                continue
            for i in range(last):
                b[i] = sources[0, i, f]
            if known_beams.size:
                for i in range(last):
                    hessian[i, last] = hessian[last, i] = sources[1, i, f]
            total, b[last], hessian[last, last] = products[f, 0], products[f, 1], products[f, 2]
            evidence[f, k], misfit[f, k] = _add_sources(
                hessian, b, total, data[f], floor[f], x, order, factor, z, gain
            )


@kernel
def _source_beams(dictionary: Floats, beams: Floats, k: int, sources: Floats) -> None:
    """Writes (source, frequency) at one wavenumber."""
    half, broad = beams.shape[1], dictionary.shape[0]
    for d in range(half):
        for f in range(beams.shape[3]):
            sources[broad + d, f] = beams[0, d, k, f] + beams[1, d, k, f]
            sources[broad + half + d, f] = beams[0, d, k, f] - beams[1, d, k, f]
    np.dot(dictionary, sources[broad:], sources[:broad])


@kernel
def _add_sources(
    hessian: Floats,
    b: Floats,
    total: float,
    data: float,
    floor: float,
    x: Floats,
    order: Integers,
    factor: Floats,
    z: Floats,
    gain: Floats,
) -> tuple[float, float]:
    """Add sources one by one, and keep the count whose likelihood less their price is highest.

    The last unknown is the known waves' power. Returns the evidence and the misfit.
    """
    last, none = b.size - 1, 0 * b.size
    x[:] = 0.0
    # The known waves come free. So does the isotropic field: it is no choice among many.
    append(hessian, order, none, factor, last, z)
    count = settle(b, x, none, order, none + 1, factor, z)
    least = total - x[last] * b[last]
    base = np.log(least / data + floor)
    best, source = 0.0, none
    for sources in range(_MOST_SOURCES + 1):
        append(hessian, order, count, factor, source, z)
        count = settle(b, x, none, order, count + 1, factor, z)
        explained = power = 0.0
        for i in range(count):
            explained += x[order[i]] * b[order[i]]
            power += x[order[i]]
        # The waves cannot hold more than all the power.
        scale = 1 / max(power, 1.0)
        residual = max(total - explained * scale * (2 - scale), 0.0)
        likelihood = data / 2 * (base - np.log(residual / data + floor))
        if likelihood - _SOURCE_COST * sources > best:
            best, least = likelihood - _SOURCE_COST * sources, residual
        source = most_useful(hessian, b, x, order, count, gain)
        # The gain is a lower bound, so a source is given up only well short of its price.
        if gain[source] / 2 < 0.3 * _SOURCE_COST * (residual / data + floor):
            break
    return best, np.sqrt(least / data)
