"""What one window adds to each station's H/V."""

from dataclasses import dataclass, field

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.hv.smoothing import smoother
from groundhum.processing.numerics.arrays import Flags, Floats, Integers, Sums, axes
from groundhum.processing.spectra.window import Spectra


@dataclass(frozen=True)
class HvSums(Sums):
    """Sums over windows of natural logarithms, and how often a window peaked at each frequency.

    `energy` is of √((N² + E²) / Z²) with the powers smoothed, whatever the settings combine.
    `vertical` is of the smoothed vertical amplitude. `peaks` counts each window's highest peak,
    and `octave_peaks` each of its peaks that is the highest within an octave to either side.
    """

    windows: Integers = axes("station", "hv_frequency")
    peaks: Integers = axes("station", "hv_frequency")
    hv: Floats = axes("station", "hv_frequency")
    hv_squared: Floats = axes("station", "hv_frequency")
    north: Floats = axes("station", "hv_frequency")
    east: Floats = axes("station", "hv_frequency")
    energy: Floats = axes("station", "hv_frequency")
    vertical: Floats = axes("station", "hv_frequency")
    octave_peaks: Integers = field(
        default_factory=lambda: np.zeros((1, 1), np.int32),
        metadata=axes("station", "hv_frequency").metadata,
    )


def hv_sums(plan: Plan, spectra: Spectra) -> HvSums:
    """The sums of one window: ln(H/V) = ln K[h(|N|, |E|)] − ln K[|Z|], as (station, hv_frequency).

    h combines the horizontals and K is Konno-Ohmachi smoothing. A station counts only if all its
    three channels are used.
    """
    smooth = smoother(plan)
    rows = np.empty((6, len(spectra.values), spectra.values.shape[-1]), dtype=np.float32)
    np.abs(spectra.values.transpose(1, 0, 2), out=rows[:3])
    vertical, north, east, horizontal, vertical_power, horizontal_power = rows
    np.square(vertical, out=vertical_power)
    np.add(north * north, east * east, out=horizontal_power)
    horizontal[:] = _combine(plan.settings.hv.horizontals, north, east, horizontal_power)

    smoothed = smooth(rows)
    used = np.all((smoothed > 0) & (smoothed < np.inf), axis=0)
    used &= smooth.frequency_hz * plan.window_s < spectra.bins[:, None]
    z, n, e, h, z_power, h_power = np.log(np.where(used, smoothed, 1))
    ratio = h - z

    candidates = local_maxima(np.where(used, ratio, np.nan)) & in_peak_range(plan)
    heights = np.where(candidates, ratio, -np.inf)
    peaks = candidates & (np.arange(ratio.shape[1]) == heights.argmax(axis=1)[:, None])
    octave = int(1 / np.log2(smooth.frequency_hz[1] / smooth.frequency_hz[0]))
    octave_peaks = candidates & (heights == _highest_within(heights, octave))
    return HvSums(
        windows=used.astype(np.int32),
        peaks=peaks.astype(np.int32),
        hv=ratio,
        hv_squared=ratio**2,
        north=n - z,
        east=e - z,
        energy=(h_power - z_power) / 2,
        vertical=z,
        octave_peaks=octave_peaks.astype(np.int32),
    )


def _highest_within(rows: Floats, reach: int) -> Floats:
    """The greatest value within `reach` places along each row, by doubling the reach."""
    highest, covered = rows.copy(), 0
    while covered < min(reach, rows.shape[1]):
        step = min(covered + 1, reach - covered)
        np.maximum(highest[:, step:], highest[:, :-step], out=highest[:, step:])
        np.maximum(highest[:, :-step], highest[:, step:], out=highest[:, :-step])
        covered += step
    return highest


def local_maxima(curves: Floats) -> Flags:
    """Along the last axis. An end, or a neighbour of NaN, is no maximum."""
    found = np.zeros(curves.shape, dtype=np.bool_)
    inner = curves[..., 1:-1]
    found[..., 1:-1] = (inner > curves[..., :-2]) & (inner >= curves[..., 2:])
    return found


def in_peak_range(plan: Plan) -> Flags:
    low, high = plan.settings.hv.peak_range_hz or (0, np.inf)
    frequency_hz = smoother(plan).frequency_hz
    return (frequency_hz >= low) & (frequency_hz <= high)


def _combine(how: str, north: Floats, east: Floats, power: Floats) -> Floats:
    match how:
        case "quadratic":
            return np.sqrt(power / 2)
        case "total":
            return np.sqrt(power)
        case "geometric":
            return np.sqrt(north * east)
        case "arithmetic":
            return (north + east) / 2
        case _:
            return np.maximum(north, east)
