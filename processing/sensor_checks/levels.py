"""Dead, noisy and wrongly scaled channels, from their power and coherence against the array's."""

import math
from dataclasses import dataclass

import numpy as np

from groundhum.processing.numerics.arrays import Flags, Floats
from groundhum.processing.results.findings import Quality
from groundhum.processing.sensor_checks.frames import rotations
from groundhum.processing.sensor_checks.links import Links, own_blocks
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
    coherency: Coherency, quality: Quality, links: tuple[Links, Links], azimuth_deg: Floats
) -> Levels:
    """`azimuth_deg` (station,) is that of each sensor's first horizontal channel."""
    axes = rotations(np.radians(azimuth_deg))
    own = own_blocks(coherency, 1).real.astype(np.float64)
    log_ratio, log_area = _log_ratios(quality, own, axes)

    near = np.zeros(log_ratio.shape, dtype=np.bool_)
    for group, channels in zip(links, ([0], [1, 2]), strict=True):
        for end in (group.i, group.j):
            near[group.frequency[:, None], end[:, None], channels] = True
    has_near = (near & np.isfinite(log_ratio)).sum(axis=0) >= _FEWEST_FREQUENCIES
    log_ratio = np.where(near | ~has_near, log_ratio, np.nan)
    level = _median(log_ratio, axis=0)
    scatter = 1.4826 * _median(np.abs(level), axis=0)
    least = np.where(has_near, _LEAST_GAIN_NEAR, _LEAST_GAIN_FAR)
    limit = np.maximum(least, np.minimum(_SIGNIFICANCE * scatter, _LEAST_GAIN_FAR))
    scaled = np.abs(level) > limit
    # Turning a sensor in a polarised field shifts power between its channels but keeps the area
    # of its ellipse of motion.
    area = _median(np.where(np.isfinite(log_ratio[..., 1]), log_area, np.nan), axis=0)
    scaled[:, 1:] &= np.abs(area)[:, None] > _LEAST_GAIN_NEAR / 2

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
    turned = ~incoherent[:, 1:].all(axis=1) & ~scaled[:, 1:].any(axis=1)
    incoherent[turned, 1:] = False
    flat = _median(np.abs(log_ratio - level), axis=0) < _FLAT
    return Levels(np.exp(level), scaled & ~incoherent, flat, incoherent)


def _median(values: Floats, axis: int) -> Floats:
    """Of the values that are not NaN; NaN, without a warning, where there are none."""
    ordered = np.sort(values, axis=axis)
    count = np.isfinite(ordered).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, n // 2, axis) for n in (count - 1, count))
    return np.squeeze(low + high, axis) / 2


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
