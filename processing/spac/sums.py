"""What one window adds to the ring autocorrelations (eq. 10 of Köhler et al. 2007)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.array.rings import (
    WIDEST_GAP_RAD,
    Ring,
    azimuth_weights,
    choose_rings,
    largest_gap_rad,
)
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers, Sums, axes
from groundhum.processing.numerics.jit import kernel, span, unsigned
from groundhum.processing.numerics.lanes import LANES, load, store, total, zeros
from groundhum.processing.spectra.window import Spectra

_FOLDS = 8


@dataclass(frozen=True)
class RingSums(Sums):
    """Sums over windows.

    `ratio` is eq. 10, which divides in each window and so is biased where a band has few bins.
    `cross` / `power` divides once, and is not; windows are dealt out to their folds by time, for
    error bars. `distance` is the azimuth-weighted mean over the pairs that were present.
    """

    windows: Integers = axes("frequency", "ring", "ring_component")
    ratio: Floats = axes("frequency", "ring", "ring_component")
    ratio_squared: Floats = axes("frequency", "ring", "ring_component")
    cross: Floats = axes("ring_fold", "frequency", "ring", "ring_component")
    power: Floats = axes("ring_fold", "frequency", "ring", "ring_component")
    distance: Floats = axes("frequency", "ring", "ring_component", units="m")
    distance_squared: Floats = axes("frequency", "ring", "ring_component", units="m2")


@lru_cache(maxsize=4)
def plan_rings(plan: Plan) -> tuple[Ring, ...]:
    return choose_rings(plan.geometry, plan.settings.mspac.rings_m)


@lru_cache(maxsize=4)
def ring_bands(plan: Plan) -> Integers:
    return plan.band_bins(plan.settings.mspac.bandwidth or plan.settings.analysis.bandwidth)


def ring_distances(plan: Plan) -> Floats:
    """(2, ring, 1): the mean r and r² of each ring when every station is present."""
    everyone = np.ones((len(plan.stations), 2), dtype=np.bool_)
    return _ring_average(plan, everyone.tobytes())[1][..., :1]


def ring_sums(plan: Plan, spectra: Spectra, left_out: Flags) -> RingSums:
    """The sums of one window, without the groups flagged in `left_out` (station, 2).

    A ring's autocorrelation is Σ Φ_ij Δφ_ij / Σ √(Φ_ii Φ_jj) Δφ_ij over its pairs, with Φ the
    correlation at zero lag in the band, and the horizontals turned to each pair's own axis.
    """
    shape = (len(plan.frequency_hz), len(plan_rings(plan)), 3)
    sums = np.zeros((5, *shape))
    distance = np.zeros((2, *shape))
    if plan_rings(plan):
        present = spectra.usable & ~left_out
        averages = [_ring_average(plan, stations.tobytes()) for stations in present]
        samples, segments = _segments(plan, spectra.balanced)
        members, offsets, axis = _members(plan)
        weights = np.array([weights for weights, _ in averages])
        _correlate(samples.view(np.float32), segments, members, offsets, axis, weights, sums)
        distance = np.stack([moments for _, moments in averages], axis=1) * sums[0]
    folds = np.zeros((2, _FOLDS, *shape), dtype=np.float32)
    folds[:, spectra.start_ns // plan.window_ns % _FOLDS] = sums[3:]
    return RingSums(sums[0].astype(np.int32), *sums[1:3], *folds, *distance)


@lru_cache(maxsize=4)
def _members(plan: Plan) -> tuple[Integers, Integers, Floats]:
    """Ring after ring: each pair's stations, where each ring starts, each pair's north and east."""
    rings = plan_rings(plan)
    pairs = np.concatenate([ring.pairs for ring in rings])
    azimuths = plan.geometry.azimuths_rad[pairs]
    offsets = np.cumsum([0, *(len(ring.pairs) for ring in rings)])
    return (
        plan.geometry.pairs[pairs],
        offsets,
        np.column_stack([np.cos(azimuths), np.sin(azimuths)]),
    )


@lru_cache(maxsize=128)
def _ring_average(plan: Plan, present: bytes) -> tuple[Floats, Floats]:
    """Weights (member, group) that sum to 1 in a ring, and its mean r and r² (2, ring, component).

    `present` holds (station, group) flags. A ring that their absence leaves with one direction
    gets no weight.
    """
    geometry, rings = plan.geometry, plan_rings(plan)
    offsets = np.cumsum([0, *(len(ring.pairs) for ring in rings)])
    weights = np.zeros((offsets[-1], 2))
    moments = np.zeros((2, len(rings), 2))
    stations = np.frombuffer(present, dtype=np.bool_).reshape(-1, 2)
    both = stations[geometry.pairs[:, 0]] & stations[geometry.pairs[:, 1]]
    for index, ring in enumerate(rings):
        for group in range(2):
            kept = both[ring.pairs, group].tobytes()
            shares, moments[:, index, group] = _one_ring(plan, index, kept)
            weights[offsets[index] : offsets[index + 1], group] = shares
    return weights, moments[..., [0, 1, 1]]


@lru_cache(maxsize=1024)
def _one_ring(plan: Plan, index: int, kept: bytes) -> tuple[Floats, tuple[float, float]]:
    """The weights of its pairs where only those flagged are `kept`, and their mean r and r²."""
    ring, flags = plan_rings(plan)[index], np.frombuffer(kept, dtype=np.bool_)
    pairs, weights = ring.pairs[flags], np.zeros(len(flags))
    azimuths, distances = plan.geometry.azimuths_rad[pairs], plan.geometry.distances_m[pairs]
    if len(pairs) and largest_gap_rad(azimuths) <= max(WIDEST_GAP_RAD, ring.largest_gap_rad):
        weights[flags] = azimuth_weights(azimuths) / np.pi
    return weights, (float(weights[flags] @ distances), float(weights[flags] @ distances**2))


def _segments(plan: Plan, spectra: Complexes) -> tuple[Complexes, Integers]:
    """Samples (station, 3, sample) and the (frequency, first, stop) of each segment to correlate.

    By Parseval's theorem a band's bins give the correlation over the whole window. For shorter
    windows the band goes back to time, as a complex envelope, and is cut there.
    """
    bands = ring_bands(plan)
    periods = plan.settings.mspac.window_periods
    if not periods:
        return np.ascontiguousarray(spectra), np.column_stack([np.arange(len(bands)), bands])
    envelopes, used = [], 0
    segments: list[tuple[int, int, int]] = []
    for frequency, (first, stop) in enumerate(bands):
        fitting = max(plan.frequency_hz[frequency] * plan.window_s / periods, 1)
        size = math.ceil((stop - first) / fitting)
        envelope = np.fft.ifft(spectra[..., first:stop], round(size * fitting), norm="ortho")
        count, spare = divmod(envelope.shape[-1], size)
        starts = used + spare // 2 + size * np.arange(count)
        segments.extend((frequency, start, start + size) for start in starts)
        envelopes.append(envelope)
        used += envelope.shape[-1]
    return np.concatenate(envelopes, axis=-1, dtype=np.complex64), np.array(segments)


@kernel
def _products(parts: Floats, i: int, j: int, count: int) -> tuple[float, ...]:
    """Zero-lag correlations ZZ, NN, EE and NE + EN, of interleaved real and imaginary parts."""
    zz = nn = ee = ne = zeros()
    for at in range(0, count, LANES):
        north, east = load(parts, (i, 1, at)), load(parts, (i, 2, at))
        other_north, other_east = load(parts, (j, 1, at)), load(parts, (j, 2, at))
        zz += load(parts, (i, 0, at)) * load(parts, (j, 0, at))
        nn, ee = nn + north * other_north, ee + east * other_east
        ne += north * other_east + east * other_north
    return (
        np.float64(total(zz)),
        np.float64(total(nn)),
        np.float64(total(ee)),
        np.float64(total(ne)),
    )


@kernel
def _correlate(
    samples: Floats,
    segments: Integers,
    members: Integers,
    offsets: Integers,
    axis: Floats,
    weights: Floats,
    sums: Floats,
) -> None:
    """Add each segment to the first five fields of `RingSums`, stacked in `sums`."""
    own, totals, longest = np.zeros((len(samples), 4)), np.zeros((3, 3)), 0
    for segment in range(len(segments)):
        longest = max(longest, segments[segment, 2] - segments[segment, 1])
    parts = np.zeros((len(samples), 3, 2 * longest + LANES), np.float32)
    for segment in span(0, len(segments)):
        frequency, first = unsigned(segments[segment, 0]), unsigned(2 * segments[segment, 1])
        count = 2 * (segments[segment, 2] - segments[segment, 1])
        for i in span(0, len(samples)):
            for component in span(0, 3):
                store(parts, (i, component, count), zeros())
                for at in span(0, count):
                    parts[i, component, at] = samples[i, component, first + at]
        for i in span(0, len(samples)):
            own[i, 0], own[i, 1], own[i, 2], own[i, 3] = _products(parts, i, i, count)
        for ring in range(len(offsets) - 1):
            for component in range(3):
                totals[component, 0] = totals[component, 1] = totals[component, 2] = 0.0
            for member in span(offsets[ring], offsets[ring + 1]):
                i, j = unsigned(members[member, 0]), unsigned(members[member, 1])
                zz, nn, ee, ne = _products(parts, i, j, count)
                north, east = axis[member, 0], axis[member, 1]
                for component in range(3):
                    if component == 0:
                        cross, power_i, power_j = zz, own[i, 0], own[j, 0]
                    else:
                        a, b, c = north * north, east * east, north * east
                        cross = a * nn + b * ee + c * ne
                        power_i = a * own[i, 1] + b * own[i, 2] + c * own[i, 3]
                        power_j = a * own[j, 1] + b * own[j, 2] + c * own[j, 3]
                        north, east = -east, north
                    weight = weights[frequency, member, min(component, 1)]
                    totals[component, 0] += weight * cross
                    totals[component, 1] += weight * math.sqrt(abs(power_i * power_j))
                    totals[component, 2] += weight * (power_i + power_j) / 2
            for component in range(3):
                if totals[component, 1] > 0:
                    ratio = totals[component, 0] / totals[component, 1]
                    sums[0, frequency, ring, component] += 1
                    sums[1, frequency, ring, component] += ratio
                    sums[2, frequency, ring, component] += ratio * ratio
                    sums[3, frequency, ring, component] += totals[component, 0]
                    sums[4, frequency, ring, component] += totals[component, 2]
