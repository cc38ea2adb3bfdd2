"""The pictures that `process` leaves, drawn on a spare core if there is one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from operator import call

from groundhum.daemon.runtime.forks import Fork, may_fork
from groundhum.processing.results.record import Results

_SCREEN_DPI = 100

#: Takes results and the site's name. What it returns waits for their `screen_pictures`.
Draw = Callable[[Results, str], Callable[[], dict[str, bytes]]]


def screen_pictures(results: Results, name: str) -> dict[str, bytes]:
    from groundhum.daemon.export.figures import overview, picture
    from groundhum.daemon.export.site_figure import site_figure

    figures = {"overview.png": overview(results, name)}
    if results.site is not None:
        figures["ground.png"] = site_figure(results.site)
    return {file: picture(figure, "png", _SCREEN_DPI) for file, figure in figures.items()}


@contextmanager
def drawing_apart() -> Iterator[Draw]:
    """Enter it early: Matplotlib is then loaded while the caller imports the analysis."""
    if not may_fork():
        yield lambda results, name: partial(screen_pictures, results, name)
        return
    with Fork(call) as fork:
        fork.submit(_load_matplotlib)
        yield lambda results, name: fork.submit(screen_pictures, results, name).result


def _load_matplotlib() -> None:
    """With its fonts and its writer of PNG."""
    from matplotlib.figure import Figure

    from groundhum.daemon.export.figures import picture

    figure = Figure(figsize=(1, 1))
    figure.add_subplot()
    picture(figure, "png", _SCREEN_DPI)
