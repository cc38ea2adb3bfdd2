"""How two lists of positions differ. Offsets are compared, so the origin does not count."""

from collections.abc import Sequence

import numpy as np

from groundhum.config.stations import Station
from groundhum.processing.numerics.arrays import Complexes

#: With this many stations the position checks find one that is listed wrongly.
CHECKED_STATIONS = 5
#: The waves show a pair whose length has changed by this factor, however the sensors got there.
_PLAIN_RATIO = 1.35
#: A survey with a tape or a GNSS rover is not off by this share of a station's offsets.
_BEYOND_SURVEY_ERROR = 0.15
_SAME_PLACE_M = 1e-3


def displaced(old: Sequence[Station], new: Sequence[Station]) -> frozenset[str]:
    """The stations whose position differs at all."""
    names, before, after = _offsets(old, new)
    return _most_pairs(names, np.abs(after - before) > _SAME_PLACE_M)


def shifted(old: Sequence[Station], new: Sequence[Station]) -> frozenset[str]:
    """Those that differ by more than a better survey would make them."""
    names, before, after = _offsets(old, new)
    return _most_pairs(names, np.abs(after - before) > _BEYOND_SURVEY_ERROR * np.abs(before))


def is_plain_move(old: Sequence[Station], new: Sequence[Station]) -> bool:
    """Whether the waves would be sure to show this change."""
    names, before, after = _offsets(old, new)
    lengths = np.abs([before, after])
    differing = np.sum(lengths.max(axis=0) > _PLAIN_RATIO * lengths.min(axis=0))
    return bool(2 * differing > len(names) * (len(names) - 1))


def _offsets(
    old: Sequence[Station], new: Sequence[Station]
) -> tuple[list[str], Complexes, Complexes]:
    """The stations in both lists, and (station, station) offsets in each."""
    places = [{s.id: complex(s.x_m, s.y_m) for s in stations} for stations in (old, new)]
    names = sorted(places[0].keys() & places[1].keys())
    before, after = (np.array([listed[name] for name in names], complex) for listed in places)
    return names, before[:, None] - before, after[:, None] - after


def _most_pairs(names: list[str], differs: np.ndarray) -> frozenset[str]:
    counts = differs.sum(axis=1)
    return frozenset(n for n, c in zip(names, counts, strict=True) if 2 * c > len(names) - 1)
