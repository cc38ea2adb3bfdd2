"""The wider ensemble of a profile that no Love wave constrains.

Rayleigh waves trade Vp in the soil against Vs in the rock, on differences that are no larger than
the errors that the bands share. The search ends on wet soil over soft rock, which makes Vs30 low.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groundhum.processing.inversion.basins import families
from groundhum.processing.inversion.descent import Basin
from groundhum.processing.inversion.ensemble import Exploration, beyond_strain, weights_of
from groundhum.processing.inversion.prior import ground_of, split
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.results.layered_model import LayeredModel

# The half-space is often rock: twice as fast as the layer above, and up to twelve times.
_LAST_RISE = 0.7, 0.9
# Descents start on rock so many times as fast as the fastest layer.
_HARDER = 4.0, 8.0
# Grounds whose travel times agree to this, in ln, at so many depths, are one.
_SAME, _DEPTHS = 0.05, 12


def with_harder_rock(found: Exploration, softening: float) -> Exploration:
    """Also the basins that lie near each family's best on hard rock, under wet soil or dry."""
    found = replace(found, prior=replace(found.prior, last_rise=_LAST_RISE))
    starts = [basin.point for basin in found.basins]
    for best, *_ in families(found.basins):
        shared, vs, depths = split(best.point)
        starts += [
            np.hstack([shared[:-1], water, vs[:-1], vs[:-1].max() + math.log(harder), depths])
            for water in (shared[-1], depths[-1])
            for harder in _HARDER
        ]
    posterior = found.posterior()
    basins = unlike([posterior.descend(start) for start in starts], found.prior.depth_m)
    weights = weights_of(basins, beyond_strain(softening, found.strain))
    return replace(found, basins=basins, weights=weights, tried=found.tried + posterior.tried)


def unlike(basins: Sequence[Basin], depth_m: tuple[float, float]) -> list[Basin]:
    """Best first. Layers that change nothing make no new ground, and would outweigh real rivals."""
    kept: list[tuple[Basin, Floats]] = []
    for basin in sorted(basins, key=lambda basin: basin.score):
        model = LayeredModel(*ground_of(basin.point[None])[0, :4])
        means = np.log([model.average_vs(depth) for depth in np.geomspace(*depth_m, _DEPTHS)])
        if all(np.abs(means - other).max() > _SAME for _, other in kept):
            kept.append((basin, means))
    return [basin for basin, _ in kept]


def softened(found: Exploration, softening: float) -> Exploration:
    """With each basin as wide as it is if so many groups of the data share their errors."""
    found = replace(found, softening=beyond_strain(softening, found.strain))
    posterior = found.posterior()
    basins = [posterior.descend(basin.point) for basin in found.basins]
    return replace(found, basins=basins, tried=found.tried + posterior.tried)
