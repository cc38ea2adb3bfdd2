from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from groundhum.daemon.export.figures import overview
from groundhum.daemon.export.station_names import name_stations
from support.stored import results

_ARM = np.array([-45, -20, -8, -3, 3, 8, 20, 45.0])
LAYOUTS = {
    "cross": np.concatenate([np.c_[_ARM, 0 * _ARM], np.c_[0 * _ARM, _ARM]]),
    "line": np.c_[np.arange(16.0), np.zeros(16)],
    "nested": np.array([[r * np.cos(a), r * np.sin(a)] for r in (2, 9, 60) for a in (0, 2.1, 4.2)]),
}


@pytest.mark.parametrize("shape", LAYOUTS)
def test_every_station_is_named_inside_the_map_and_no_name_covers_another(shape):
    positions_m = LAYOUTS[shape]
    figure = Figure(figsize=(4, 4))
    axes = figure.add_subplot()
    names = [f"STN{n:02}" for n in range(len(positions_m))]
    name_stations(axes, positions_m, names)
    FigureCanvasAgg(figure).draw()
    assert [text.get_text() for text in axes.texts] == names
    boxes = [Text.get_window_extent(text) for text in axes.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(axes.bbox.contains(*box.p0) and axes.bbox.contains(*box.p1) for box in boxes)


def test_the_overview_has_panels_only_for_what_was_measured():
    full = results()
    fraction = full.dispersion.love_fraction
    vertical = replace(
        full,
        hv=replace(full.hv, array_hv=full.hv.array_hv * np.nan),
        dispersion=replace(
            full.dispersion, love_fraction=replace(fraction, value=fraction.value * np.nan)
        ),
    )
    of_all, of_verticals = (
        {axes.get_ylabel(): axes for axes in overview(each, "").axes} for each in (full, vertical)
    )
    assert "" not in {*of_all, *of_verticals}
    assert set(of_all) - set(of_verticals) == {"H/V", "Love share of horizontal power"}
    assert full.hv.f0_words in of_all["H/V"].get_legend_handles_labels()[1]
