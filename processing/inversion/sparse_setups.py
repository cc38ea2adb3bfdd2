"""Set-ups of two to four stations, joined into one measurement with the help of a ground.

The ground only says near which wavenumbers the unknown directions are weighed. The tables that
result hold any wavenumber, as those of an array do.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundhum.processing.array.limits import Limits
from groundhum.processing.dispersion.pair_fit import Measurement
from groundhum.processing.dispersion.shared_directions import (
    Band,
    Directions,
    find_directions,
    fitted_power,
)
from groundhum.processing.dispersion.templates import Templates, coordinates_of, nodes_of, ring
from groundhum.processing.dispersion.views import side_by_side
from groundhum.processing.forward.roots import WAVENUMBER
from groundhum.processing.inversion.coherency_misfit import BAND_STEP
from groundhum.processing.inversion.mode_powers import ensemble_waves
from groundhum.processing.inversion.prior import sources_of, stacked
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.curves import Ground, gathered

# A mode with less of its wave's power than this adds no doubt about directions.
_FAINT = 0.03
# Tables reach this far past the ground's slowest wave.
_MARGIN = 1.7
# Sources that changed between set-ups mislead all bands alike, and the ground with them. So their
# share of the harmonics counts twice more, in units of a point's standard deviation.
_PERSISTENT = 2.0
# Two pairs at this angle see the second harmonic, which biases each, at 60° of its phase apart.
_LEAST_ANGLE = math.radians(30)


def to_join(measurements: Sequence[Measurement]) -> list[Measurement]:
    """Widest first. One alone has nothing to gain, and neither have parallel pairs."""
    sparse = [each for each in measurements if each.sparse]
    if len(sparse) < 2 or _are_parallel(sparse):
        return []
    return sorted(sparse, key=lambda each: -each.limits.aperture_m)


def joined(measurements: Sequence[Measurement], ground: Ground | None) -> list[Measurement]:
    """With one measurement, the last, in place of those that there are `to_join`."""
    sparse = to_join(measurements)
    if not sparse or ground is None:
        return list(measurements)
    views = side_by_side(sparse)
    hz = np.array(list(views))
    best = ground.basins[:1]
    modes, shares, leaking = ensemble_waves(stacked(best), 2 * np.pi * hz, sources_of(best))
    wavenumbers = np.dstack([modes[0, :, :2, :, WAVENUMBER], np.tile(leaking, 2)])
    steps = np.gradient(np.log(hz))
    slopes = np.clip(np.gradient(np.log(wavenumbers[:, 0, 0] + 1e-9)) / steps, 1, 3)
    spacing_m = min(each.limits.spacing_m for each in sparse)
    limits = Limits(spacing_m, sparse[0].limits.aperture_m, False)
    is_wanted = _MARGIN * wavenumbers.max(axis=(1, 2)) * limits.longest_m > 2 * np.pi

    bands: list[list[Band | None]] = []
    for f, frequency in enumerate(hz.tolist()):
        bands.append([])
        for group, components in enumerate(((0,), (1, 2))):
            seen = [o for view in views[frequency] if (o := view.measurement.sparse[group][view.f])]
            waves = [
                (motion, wavenumber, share / len(components))
                for motion, component in enumerate(components)
                for wavenumber, share in zip(
                    wavenumbers[f, motion], shares[f, 0, component], strict=True
                )
                if share > _FAINT
            ]
            widest = views[frequency][0]
            width = float(widest.measurement.spread[widest.f] * slopes[f])
            bands[-1].append(
                Band(seen, np.array(waves), width) if seen and waves and is_wanted[f] else None
            )
    present = [[band for band in own if band] for own in bands]
    found, unshared = find_directions(np.log(hz), present, max(BAND_STEP / np.median(steps), 1))
    tables = [
        [band and _table(frequency, band, known, unshared, k[0, 0]) for band in own]
        for frequency, own, known, k in zip(hz.tolist(), bands, found, wavenumbers, strict=True)
    ]

    shown = [
        min(views[frequency], key=lambda view: abs(math.log(view.limits.aperture_m * k / 3 + 1e-9)))
        for frequency, k in zip(hz.tolist(), wavenumbers[:, 0, 0], strict=True)
    ]
    whole = replace(
        gathered([view.measurement for view in shown], [view.f for view in shown]),
        limits=limits,
        templates=tuple(zip(*tables, strict=True)),
        ruled_out=np.array(
            [np.min([v.measurement.ruled_out[v.f] for v in own], 0) for own in views.values()]
        ),
        one_sided=np.zeros(2, bool),
        sparse=(),
    )
    return [*(each for each in measurements if not each.sparse), whole]


def _are_parallel(sparse: Sequence[Measurement]) -> bool:
    """Then waves from the side pass for faster ones from all around."""
    seen = [next(filter(None, group), None) for setup in sparse for group in setup.sparse]
    axes = np.array([p / each.aperture_m for each in seen if each for p in each.positions_m])
    least, most = np.linalg.eigvalsh(axes.T @ axes) if len(axes) else (0, 0)
    return bool(least <= math.tan(_LEAST_ANGLE / 2) ** 2 * most)


def _table(
    frequency_hz: float, band: Band, known: Directions, unshared: Floats, slowest: float
) -> Templates:
    widest, patterns = band.setups[0], known.patterns[: len(band.motions)]
    power = fitted_power(band, known, unshared)
    knee, step, nodes = nodes_of(widest.aperture_m, _MARGIN * max(slowest, band.waves[:, 1].max()))
    rings = [
        band.rows(
            [ring(setup.positions_m, motion, pattern, nodes, band.width) for setup in band.setups]
        )
        for motion, pattern in zip(band.motions, patterns, strict=True)
    ]
    values, axes = np.linalg.eigh(band.unshared(power, unshared))
    nuisances = [
        band.others(patterns, power),
        known.root.T @ band.shared(power),
        (axes * np.sqrt(np.maximum(values, 0))).T,
    ]
    rows = np.vstack([band.data, power[:, None] * band.at(patterns)[1], *rings])
    coordinates = coordinates_of(
        rows.astype(np.float32), np.vstack(nuisances).astype(np.float32), 1
    )[0]
    first = 1 + len(power)
    return Templates(
        frequency_hz,
        coordinates[0],
        coordinates[first:].reshape(len(rings), len(nodes), -1),
        knee,
        step,
        coordinates[1:first],
        band.waves[:, :2],
        np.array([power[band.waves[:, 0] == motion].sum() for motion in range(len(rings))]),
        widest,
        patterns,
        band.width,
        np.zeros((0, 0), np.complex64),
        np.zeros((0, 0), np.float32),
        std=1.0,
        excess=_PERSISTENT * float(unshared[1]),
    )
