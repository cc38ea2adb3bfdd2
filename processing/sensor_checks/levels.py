"""Dead, noisy and wrongly scaled channels, from their power and coherence against the array's.

What a source does to a station depends on frequency. Below the ground's resonance no wave travels,
motion dies away within a few layer thicknesses, and the station nearest to a road may record
several times what the others do, and share little of it. Above the resonance that difference goes.
A sensor's fault does not go, so a channel is blamed only for what it shows there too.
"""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats, Integers
from groundhum.processing.results.findings import Quality
from groundhum.processing.sensor_checks.frames import rotations
from groundhum.processing.sensor_checks.links import Links, own_blocks, pair_blocks
from groundhum.processing.spectra.cross import Coherency

# Stations a fraction of a wavelength apart differ by less than the first factor. Without such
# neighbours the ground itself may amplify one by the second.
_LEAST_GAIN_NEAR, _LEAST_GAIN_FAR = math.log(1.7), math.log(4)
_SIGNIFICANCE = 5.0
# Of the array's median coherence. The station furthest out keeps about twice this.
_INCOHERENT = 0.3
_FEWEST_FREQUENCIES = 5
_FEWEST_SAMPLES = 300
_FLAT = math.log(1.5)
# The mean cosine of a phase. A second-order filter that takes off a factor of 1.7 turns it by 100°.
_IN_PHASE = 0.5
# A half-octave of fewer frequencies has no median to speak of.
_FEWEST_IN_PART = 3


@dataclass(frozen=True)
class Levels:
    """(station, component), on each sensor's own axes.

    `ratio` is the amplitude over the array's median; NaN where it cannot be told. A `scaled`
    channel follows its neighbours at another level, which is the same at all frequencies where
    `flat`. An `incoherent` one does not follow them.
    """

    ratio: Floats
    scaled: Flags
    flat: Flags
    incoherent: Flags


def find_levels(
    coherency: Coherency,
    quality: Quality,
    links: tuple[Links, Links],
    azimuth_deg: Floats,
    positions_m: Floats,
) -> Levels:
    """Each channel against the array's median, at the frequencies where it has a near neighbour.

    `links` are the verticals' and the horizontals'. `azimuth_deg` (station,) is that of each
    sensor's first horizontal channel, and `positions_m` is (station, 2).
    """
    axes, hz = rotations(np.radians(azimuth_deg)), quality.frequency_hz
    own = own_blocks(coherency, 1).real.astype(np.float64)
    everywhere, log_area = _log_ratios(quality, own, axes)
    distance_m = np.linalg.norm(positions_m - positions_m[:, None], axis=2)
    np.fill_diagonal(distance_m, np.inf)

    near = np.zeros(everywhere.shape, dtype=np.bool_)
    for group, channels in zip(links, ([0], [1, 2]), strict=True):
        for end in (group.i, group.j):
            near[group.frequency[:, None], end[:, None], channels] = True
    has_near = (near & np.isfinite(everywhere)).sum(axis=0) >= _FEWEST_FREQUENCIES
    log_ratio = np.where(near | ~has_near, everywhere, np.nan)
    level = _median(log_ratio, axis=0)
    scatter = 1.4826 * _median(np.abs(level), axis=0)
    least = np.where(has_near, _LEAST_GAIN_NEAR, _LEAST_GAIN_FAR)
    limit = np.maximum(least, np.minimum(_SIGNIFICANCE * scatter, _LEAST_GAIN_FAR))
    scaled = np.abs(level) > limit
    # Turning a sensor in a polarised field shifts power between its channels but keeps the area
    # of its ellipse of motion.
    area = _median(np.where(np.isfinite(log_ratio[..., 1]), log_area, np.nan), axis=0)
    scaled[:, 1:] &= np.abs(area)[:, None] > _LEAST_GAIN_NEAR / 2
    # From its highest octave of near pairs upward is where a station's curves are measured.
    top_hz = (np.isfinite(log_ratio) * hz[:, None, None]).max(axis=0)
    upper = np.where(hz[:, None, None] >= top_hz / 2, 1, np.nan)
    parts = np.vstack([_half_octaves(log_ratio * upper, hz), [_median(everywhere * upper, axis=0)]])
    lasts = ~(parts * np.sign(level) < np.abs(level) / 2).any(axis=0)
    # A sensor whose response changes with frequency turns the phase too. A source does not.
    shifted = np.column_stack([_out_of_phase(group) for group in links])[:, (0, 1, 1)]
    scaled &= (lasts & _is_a_step(level, scaled, distance_m)) | shifted

    power = np.diagonal(axes.mT @ own @ axes, axis1=2, axis2=3)
    coherence = np.column_stack(
        [
            _coherence(links[0], np.ones((*power.shape[:2], 1))),
            _coherence(links[1].turned(axes.mT), power),
        ]
    )
    # A channel across the motion of a polarised field has little but noise, on any station.
    usual = _median(coherence, axis=0)
    incoherent = (coherence < _INCOHERENT * usual) & (usual > 0.25)
    shares = _shared_with(coherency, distance_m.argmin(axis=1), axes, power)
    follows = (_half_octaves(shares * upper, hz) > _INCOHERENT * usual).any(axis=0)
    scaled &= ~(incoherent & follows)
    incoherent &= ~follows
    turned = ~incoherent[:, 1:].all(axis=1) & ~scaled[:, 1:].any(axis=1)
    incoherent[turned, 1:] = False
    flat = _median(np.abs(log_ratio - level), axis=0) < _FLAT
    return Levels(np.exp(level), scaled & ~incoherent, flat, incoherent)


def _is_a_step(level: Floats, suspect: Flags, distance_m: Floats) -> Flags:
    """(station, channel): off the nearest station that is no `suspect`, as well as off the array.

    Toward a source the ln `level` rises by degrees.
    """
    nearest = np.where(suspect | np.isnan(level), np.inf, distance_m[..., None]).argmin(axis=1)
    return np.abs(level - np.take_along_axis(level, nearest, axis=0)) > _LEAST_GAIN_NEAR


def _out_of_phase(links: Links) -> Flags:
    """(station,): against its near neighbours."""
    phase = np.angle(np.trace(links.block, axis1=1, axis2=2))
    return links.by_station(links.weight * (np.cos(phase) - _IN_PHASE)) < 0


def _shared_with(coherency: Coherency, partner: Integers, axes: Floats, power: Floats) -> Floats:
    """(frequency, station, 3): the share of each channel's power that its `partner` explains."""
    every = np.arange(len(partner))
    vertical, horizontal = (pair_blocks(coherency, group, every, partner) for group in range(2))
    horizontal = np.abs(axes.mT @ horizontal @ axes[partner]) ** 2
    horizontal /= np.maximum(power[..., None] * power[:, partner, None], 1e-30)
    squared = np.concatenate([np.abs(vertical[..., 0]) ** 2, horizontal.sum(axis=3)], axis=2)
    rows = len(partner) * np.array([0, 1, 1])
    windows = coherency.windows[:, every[:, None] + rows, partner[:, None] + rows]
    return squared - (1, 2, 2) / np.maximum(windows * coherency.snapshots[:, None, None], 1)


def _median(values: Floats, axis: int) -> Floats:
    """Of the values that are not NaN; NaN, without a warning, where there are none."""
    ordered = np.sort(values, axis=axis)
    count = np.isfinite(ordered).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, n // 2, axis) for n in (count - 1, count))
    return np.squeeze(low + high, axis) / 2


def _half_octaves(values: Floats, frequency_hz: Floats) -> Floats:
    """(part, ...): the medians of (frequency, ...) in each half-octave; NaN with too few."""
    edges = np.flatnonzero(np.diff(np.floor(2 * np.log2(frequency_hz) + 1e-6))) + 1
    return np.array(
        [
            np.where(np.isfinite(part).sum(axis=0) >= _FEWEST_IN_PART, _median(part, 0), np.nan)
            for part in np.split(values, edges)
        ]
    )


def _log_ratios(quality: Quality, own: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """Against the array's median: ln amplitude (frequency, station, 3), and ln of the product of
    the half-axes of the horizontal motion (frequency, station)."""
    density = quality.power_density.transpose(2, 0, 1)
    horizontal = own * density[..., 1:].mean(axis=2)[..., None, None]
    horizontal[own[..., 0, 0] <= 0] = np.nan
    usual = _median(horizontal, axis=1)[:, None]
    mine, theirs = (
        np.diagonal(axes.mT @ blocks @ axes, axis1=2, axis2=3) for blocks in (horizontal, usual)
    )
    vertical = density[..., :1] / _median(density[..., :1], axis=1)[:, None]
    area = horizontal[..., 0, 0] * horizontal[..., 1, 1] - horizontal[..., 0, 1] ** 2
    area = _log(area) - _median(_log(area), axis=1)[:, None]
    ratio = np.concatenate([_log(vertical), _log(mine) - _log(theirs)], axis=2)
    ratio[np.broadcast_to(np.isfinite(ratio).sum(axis=1, keepdims=True) < 3, ratio.shape)] = np.nan
    return ratio / 2, area / 2


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


def _coherence(links: Links, power: Floats) -> Floats:
    """(station, channel): the mean share of a channel's power that a near station explains."""
    first, second = power[links.frequency, links.i], power[links.frequency, links.j]
    squared = np.abs(links.block) ** 2 / np.maximum(first[:, :, None] * second[:, None, :], 1e-30)
    squared -= 1 / links.samples[:, None, None]
    sums = np.zeros((links.stations, power.shape[2]))
    np.add.at(sums, links.i, np.minimum(squared.sum(axis=2), 1))
    np.add.at(sums, links.j, np.minimum(squared.sum(axis=1), 1))
    count = links.by_station(np.ones(len(links.i)))
    enough = (count >= 2 * _FEWEST_FREQUENCIES) & (
        links.by_station(links.samples) > _FEWEST_SAMPLES
    )
    return sums / np.where(enough, count, np.nan)[:, None]
