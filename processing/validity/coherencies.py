"""The measured coherencies beside those of the ground's modes, to be looked at."""

from collections.abc import Sequence

import numpy as np

from groundhum.processing.dispersion.bands import spread_out
from groundhum.processing.dispersion.branches import Motion
from groundhum.processing.dispersion.templates import Templates, ring
from groundhum.processing.dispersion.views import View
from groundhum.processing.numerics.arrays import Complexes, Flags, Floats
from groundhum.processing.numerics.least_squares import solve
from groundhum.processing.results.curves import Coherencies
from groundhum.processing.validity.identify import EnsembleModes

_BANDS, _PAIRS = 6, 120
# Shares the power among modes that look alike.
_RIDGE = 1e-3


def coherencies(
    modes: EnsembleModes, views: Sequence[Sequence[View]], frequency_hz: Floats, valid: Flags
) -> Coherencies | None:
    """In a few of the `valid` bands."""
    if not valid.any():
        return None
    bands = spread_out(np.flatnonzero(valid).tolist(), _BANDS)
    values = np.full((3, len(bands), 3, _PAIRS), np.nan, dtype=np.float32)
    for row, f in enumerate(bands.tolist()):
        for group, components in enumerate((slice(1), slice(1, 3))):
            if tables := [table for view in views[f] if (table := view.table(group))]:
                waves = modes.fitted(f, tables)[0]
                pairs = np.concatenate(list(map(_pairs, tables, waves)), axis=2)[:, :, :_PAIRS]
                values[:, row, components, : pairs.shape[2]] = pairs
    return Coherencies(frequency_hz[bands], *values)


def _pairs(table: Templates, waves: Floats) -> Floats:
    """(distance, measured and fitted; component; pair)."""
    positions_m = table.observed.positions_m
    motions = [Motion.VERTICAL] if len(table.shares) == 1 else [Motion.RADIAL, Motion.TRANSVERSE]
    rings = np.concatenate(
        [
            ring(positions_m, motion, pattern, wavenumber[power > 0], table.width)
            for motion, pattern, wavenumber, power in zip(
                motions, table.patterns, *waves, strict=False
            )
        ]
    )
    first, second = np.triu_indices(len(positions_m), 1)
    east, north = (positions_m[second] - positions_m[first]).T
    distance_m = np.hypot(east, north)
    axes = np.array([[north, east], [-east, north]]) / distance_m

    def along_axes(matrix: Complexes) -> Floats:
        blocks = matrix.real.reshape(len(motions), len(positions_m), len(motions), -1)
        blocks = blocks[:, first, :, second]
        return (
            np.einsum("cap,pab,cbp->cp", axes, blocks, axes) if len(motions) > 1 else blocks[:, 0].T
        )

    measured = along_axes(table.observed.matrix)
    # The likelihood's powers serve its own weights, and the eye weighs all pairs alike.
    modes = np.array([along_axes(each) for each in rings], np.float64).reshape(-1, measured.size)
    power = np.zeros(len(modes))
    if len(modes):
        solve(modes @ modes.T + _RIDGE * np.eye(len(modes)), modes @ measured.ravel(), power, 0)
    return np.array([distance_m + 0 * measured, measured, (power @ modes).reshape(measured.shape)])
