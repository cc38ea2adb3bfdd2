"""The neighbourhood algorithm of Sambridge (1999), in a unit cube."""

from collections.abc import Callable

import numpy as np

from groundhum.processing.numerics.arrays import Floats, Integers
from groundhum.processing.numerics.jit import kernel

#: The cost of each row of (point, dimension); inf where there is none.
Cost = Callable[[Floats], Floats]

_CELLS = 12
_POINTS_PER_CELL = 5
_RANDOM_SHARE = 0.12


def search(
    cost: Cost, known: Floats, count: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Try `count` points, among them `known` (point, dimension); return them and their costs.

    After a random start, each round samples the Voronoi cells of the best points uniformly.
    Distances are measured against the spread of those points (Wathelet 2008), so that axes which
    the data constrain tightly keep their say.
    """
    dimensions = known.shape[1]
    points, costs = np.empty((count, dimensions)), np.empty(count)
    done = min(max(round(_RANDOM_SHARE * count), _CELLS) + len(known), count)
    points[:done] = np.vstack([known, random.random((done, dimensions))])[:done]
    costs[:done] = cost(points[:done])
    while done < count:
        order = np.argsort(costs[:done])
        scale = 1 / (points[order[: 3 * _CELLS]].std(axis=0) + 1e-4)
        fresh = random.random((min(_CELLS * _POINTS_PER_CELL, count - done), dimensions))
        scaled = np.ascontiguousarray((points[:done] * scale).T)
        walk_cells(scaled, order[:_CELLS], scale, fresh)
        stop = done + len(fresh)
        points[done:stop] = np.clip(fresh / scale, 0, 1)
        costs[done:stop] = cost(points[done:stop])
        done = stop
    return points, costs


@kernel
def walk_cells(points: Floats, cells: Integers, size: Floats, samples: Floats) -> None:
    """Turn the uniform numbers in `samples` (sample, dimension) into points of `cells`.

    `points` is (dimension, point) in a box from 0 to `size`. Each cell gets an equal run of the
    samples, by a walk from its centre that redraws one axis at a time between the cell's walls.
    """
    dimensions, count = points.shape
    per_cell = -(-len(samples) // len(cells))
    squared, here = np.empty(count), np.empty(dimensions)
    for sample in range(len(samples)):
        cell = cells[sample // per_cell]
        if sample % per_cell == 0:
            for other in range(count):
                squared[other] = 0.0
            for axis in range(dimensions):
                here[axis] = centre = points[axis, cell]
                for other in range(count):
                    squared[other] += (points[axis, other] - centre) ** 2
        for axis in range(dimensions):
            along, start = points[axis], here[axis]
            centre, own = along[cell], squared[cell]
            # The wall towards another point is (its lead in squared distance) / (2 gap) away.
            down, up = -start, size[axis] - start
            for other in range(count):
                lead, gap = squared[other] - own, 2 * (along[other] - centre)
                if lead < max(up * gap, down * gap):
                    if gap > 0:
                        up = lead / gap
                    elif gap < 0:
                        down = lead / gap
            move = down + samples[sample, axis] * (up - down)
            for other in range(count):
                squared[other] += move * (move + 2 * (start - along[other]))
            samples[sample, axis] = here[axis] = start + move
