"""Cross-spectral matrices: their sums over windows, and the coherency that follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from groundhum.processing.array.plan import Plan
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats, Integers, Sums, axes
from groundhum.processing.numerics.jit import kernel
from groundhum.processing.spectra.transform import taper
from groundhum.processing.spectra.window import Spectra


@dataclass(frozen=True)
class CrossSums(Sums):
    """With N stations, channel = component * N + station; groups are N verticals, then N pairs.

    packed     Σ X_i conj(X_j) of the balanced spectra. The matrix is Hermitian, so its real part
               plus its imaginary part holds all of it.
    power      [a, b]: group a's power, summed over the windows in which group b was used too.
    windows    [a, b]: how many those were.
    snapshots  independent samples, summed over the windows in which any pair was used.
    """

    packed: Floats = axes("frequency", "channel", "other_channel")
    power: Floats = axes("frequency", "group", "other_group")
    windows: Floats = axes("frequency", "group", "other_group")
    snapshots: Floats = axes("frequency")
    used: Floats = axes("frequency")


@dataclass(frozen=True)
class Coherency:
    """Each pair over the windows that both its stations were used in.

    matrix     (frequency, 3N, 3N): <X_i conj X_j>, scaled so that a vertical's power is 1 and so
               is the mean of a station's north and east. Zero where there is no window. Pairs
               rest on different windows, so it may be slightly short of positive semidefinite.
    windows    (frequency, 2N, 2N) windows behind each pair of groups.
    snapshots  (frequency,) independent samples per window.
    power      (frequency, 3, N) mean balanced power, which keeps the horizontal to vertical ratio.
    """

    matrix: Complexes
    windows: Floats
    snapshots: Floats
    power: Floats

    def without(self, left_out: Flags) -> "Coherency":
        """As if these groups, (N, 2), had never been used."""
        if not left_out.any():
            return self
        channels, groups = ~left_out.T[[0, 1, 1]].ravel(), ~left_out.T.ravel()
        return replace(
            self,
            matrix=self.matrix * np.outer(channels, channels),
            windows=self.windows * np.outer(groups, groups),
        )

    def in_frame(self, frame: Floats | None) -> "Coherency":
        """With every station's north and east multiplied by this 2 x 2 matrix. `power` stays."""
        if frame is None:
            return self
        whole = np.eye(3, dtype=np.float32)
        whole[1:, 1:] = frame
        return replace(self, matrix=turned(self.matrix, whole))


def turned(matrix: Complexes, frame: Floats | None) -> Complexes:
    """(..., channel, channel), with every station's components multiplied by `frame`."""
    if frame is None:
        return matrix
    stack, size = matrix.shape[:-2], len(frame)
    columns = (frame @ matrix.reshape(*matrix.shape[:-1], size, -1)).reshape(matrix.shape)
    return (frame @ columns.reshape(*stack, size, -1)).reshape(matrix.shape)


@dataclass(frozen=True)
class _Band:
    first: int
    weights: Floats
    snapshots: float


def cross_sums(plan: Plan, windows: Sequence[Spectra]) -> CrossSums:
    stations, frequencies = len(plan.stations), len(plan.frequency_hz)
    packed = np.zeros((frequencies, 3 * stations, 3 * stations), dtype=np.float32)
    own_power = np.zeros((frequencies, len(windows), 3 * stations), dtype=np.float32)
    usable = np.zeros((frequencies, len(windows), 2 * stations), dtype=np.float32)
    snapshots = np.zeros((frequencies, len(windows)))
    if windows:
        usable[:] = np.stack([w.usable.swapaxes(1, 2) for w in windows], axis=1).reshape(
            usable.shape
        )
        balanced = np.stack([w.balanced for w in windows])
        kept = np.stack([w.kept for w in windows])
        for f, band in enumerate(_bands(plan)):
            parts, mixed = _gather(balanced, band.first, band.weights, usable[f], own_power[f])
            np.matmul(mixed, parts.T, out=packed[f])
            in_band = kept[:, band.first : band.first + len(band.weights)]
            snapshots[f] = in_band @ band.weights * band.snapshots
    group_power = own_power[:, :, : 2 * stations].copy()
    group_power[:, :, stations:] += own_power[:, :, 2 * stations :]
    group_power[:, :, stations:] /= 2
    usable *= (snapshots > 0)[:, :, None]
    used = usable.sum(axis=2) >= 2
    return CrossSums(
        packed,
        group_power.swapaxes(1, 2) @ usable,
        usable.swapaxes(1, 2) @ usable,
        (snapshots * used).sum(axis=1),
        used.sum(axis=1).astype(np.float64),
    )


@kernel
def _gather(
    balanced: Complexes, first: int, weights: Floats, usable: Floats, power: Floats
) -> tuple[Floats, Floats]:
    """One band of every window as real rows, (channel, sample), whose product is the packed sum.

    With X = a + ib the rows are (a, b) and (a + b, b − a). Writes each window's channel powers.
    """
    windows, stations = balanced.shape[0], balanced.shape[1]
    width = weights.size
    parts = np.empty((3 * stations, 2 * windows * width), dtype=np.float32)
    mixed = np.empty_like(parts)
    for c in range(3):
        for s in range(stations):
            row = c * stations + s
            for w in range(windows):
                used = usable[w, min(c, 1) * stations + s]
                source = balanced[w, s, c, first : first + width].view(np.float32)
                plain = parts[row, 2 * w * width : 2 * (w + 1) * width]
                turned = mixed[row, 2 * w * width : 2 * (w + 1) * width]
                total = np.float32(0)
                for b in range(width):
                    real, imag, weight = source[2 * b], source[2 * b + 1], used * weights[b]
                    plain[2 * b], plain[2 * b + 1] = used * real, used * imag
                    turned[2 * b], turned[2 * b + 1] = (
                        weight * (real + imag),
                        weight * (imag - real),
                    )
                    total += weight * (real * real + imag * imag)
                power[w, row] = total
    return parts, mixed


@lru_cache(maxsize=4)
def _bands(plan: Plan) -> tuple[_Band, ...]:
    """Edge bins count by their share inside the band, which centres it on its frequency."""
    count = 1024
    shape = taper(plan.settings.analysis.taper, count)
    shift = max(round(count * plan.step_ns / plan.window_ns), 1)
    # The squared correlation of two bins, by their distance, summed over overlapping windows.
    leakage = np.zeros(count // 2 + 1)
    for lag in range(0, count, shift):
        overlap = shape[lag:] * shape[: count - lag]
        leakage += (2 if lag else 1) * np.abs(np.fft.rfft(overlap, count) / count) ** 2
    leakage = np.concatenate([leakage[16:0:-1], leakage[:17]])

    bands = []
    for centre in plan.frequency_hz * plan.window_s:
        reach = max(centre * plan.settings.analysis.bandwidth, 0.5)
        bins = np.arange(round(centre - reach), min(round(centre + reach) + 1, plan.bin_count))
        weights = np.minimum(bins + 0.5, centre + reach) - np.maximum(bins - 0.5, centre - reach)
        weights /= weights.sum()
        snapshots = 1 / (weights @ np.convolve(weights, leakage)[16:-16])
        bands.append(_Band(int(bins[0]), weights.astype(np.float32), float(snapshots)))
    return tuple(bands)


def coherency(sums: CrossSums) -> Coherency:
    frequencies, channels, _ = sums.packed.shape
    stations = channels // 3
    group = np.concatenate([np.arange(2 * stations), np.arange(stations, 2 * stations)])
    own_windows = np.diagonal(sums.windows, axis1=1, axis2=2)[:, group]
    power = np.diagonal(sums.packed, axis1=1, axis2=2) / np.maximum(own_windows, 1)
    return Coherency(
        normalise(sums.packed, sums.power, group),
        sums.windows,
        sums.snapshots / np.maximum(sums.used, 1),
        power.reshape(frequencies, 3, stations),
    )


@kernel
def normalise(packed: Floats, power: Floats, group: Integers) -> Complexes:
    """The coherency of packed sums; `group` is each channel's."""
    matrix = np.zeros(packed.shape, dtype=np.complex64)
    for f in range(packed.shape[0]):
        for i in range(group.size):
            for j in range(i, group.size):
                product = power[f, group[i], group[j]] * power[f, group[j], group[i]]
                if product > 0:
                    scale = 0.5 / np.sqrt(product)
                    real = (packed[f, i, j] + packed[f, j, i]) * scale
                    imag = (packed[f, i, j] - packed[f, j, i]) * scale
                    matrix[f, i, j] = complex(real, imag)
                    matrix[f, j, i] = complex(real, -imag)
    return matrix
