"""A measurement brought up to date without a new fit, when a few windows have come or gone.

The fit at a frequency only chooses how the coherencies are weighed. Under those weights the data of
its `Templates` are linear in the coherency matrix, whatever the wavenumbers in it.
"""

from dataclasses import replace

import numpy as np

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.dispersion.pair_fit import Measurement
from groundhum.processing.dispersion.scoring import Observation
from groundhum.processing.dispersion.subarray import subarray
from groundhum.processing.dispersion.templates import Templates
from groundhum.processing.numerics.arrays import Floats
from groundhum.processing.spectra.cross import Coherency

# The mean square change of a table's data, which have unit variance. To exchange a share q of the
# windows gives 2q, so more than this is another wavefield, or a station lost.
_MOST_CHANGE = 0.5
# The share of the tables that may have changed by more, since a passing source fills a few bands.
_MOST_CHANGED = 0.1


def followed(
    earlier: Measurement, geometry: Geometry, whole: Coherency, frame: Floats | None
) -> Measurement | None:
    """With the data of `whole`, or None where that takes a new fit. Errors and directions stay.

    `frame` turns the horizontals, as it did for the `earlier` fit.
    """
    changes = []

    def observe(old: Observation, f: int, horizontal: bool) -> Observation:
        group = subarray(geometry, old.stations, horizontal)
        return group.observe(whole, f, frame if horizontal else None)

    def follow(table: Templates, f: int, horizontal: bool) -> Templates:
        new = table.with_matrix(observe(table.observed, f, horizontal).matrix)
        changes.append(np.mean((new.data - table.data) ** 2))
        return new

    tables = tuple(
        tuple(table and follow(table, f, bool(number)) for f, table in enumerate(group))
        for number, group in enumerate(earlier.templates)
    )
    sparse = tuple(
        tuple(old and observe(old, f, bool(number)) for f, old in enumerate(group))
        for number, group in enumerate(earlier.sparse)
    )
    changed = np.sum(np.array(changes) > _MOST_CHANGE)
    return (
        replace(earlier, templates=tables, sparse=sparse)
        if changed <= _MOST_CHANGED * len(changes)
        else None
    )
