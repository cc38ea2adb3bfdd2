"""What a page is made of, for both the dashboard and the report."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from groundhum.config.errors import GroundhumError
from groundhum.dashboard.figures.chart import Chart
from groundhum.dashboard.markup import Tag, tag
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import utc

_MOST_SWITCHED = 4


@dataclass(frozen=True)
class Control:
    """A choice that is kept in the URL under `name`. Without `options` it is a UTC time.

    `options` pairs values with their labels. A `default` must not move with the data, or the
    control would go on showing the old one.
    """

    name: str
    label: str
    value: str
    default: str
    options: tuple[tuple[str, str], ...] = ()

    @property
    def is_switch(self) -> bool:
        return len(self.options) <= _MOST_SWITCHED and sum(len(o[1]) for o in self.options) < 32


@dataclass(frozen=True)
class Card:
    """`width` is in twelfths of a desktop page. `name` is also that of the chart's download."""

    name: str
    title: str
    body: Chart | Tag
    caption: str = ""
    width: int = 6
    controls: tuple[Control, ...] = ()


@dataclass(frozen=True)
class Page:
    name: str
    title: str
    cards: Callable[[Selection], list[Card]]
    has_horizon: bool = True

    @property
    def path(self) -> str:
        return "/" if self.name == "overview" else f"/{self.name}"


def choice(
    selection: Selection, name: str, label: str, options: Mapping[str, str], default: str = ""
) -> Control:
    default = default or next(iter(options))
    value = selection.query.get(name, default)
    return Control(
        name, label, value if value in options else default, default, tuple(options.items())
    )


def moment(selection: Selection, name: str, label: str) -> Control:
    time_ns = selection.time_ns(name)
    return Control(name, label, "" if time_ns is None else utc(time_ns, "%Y-%m-%dT%H:%M:%S"), "")


def notice(headline: str, text: str) -> Card:
    """Stands in for figures that cannot be drawn, and says why."""
    return Card("notice", "", tag("div.notice", tag("h2", headline), tag("p", text)), width=12)


def failure(page: Page, error: Exception) -> Card:
    """Logs why a page failed. The other pages, and the result files, need not go with it."""
    expected = isinstance(error, GroundhumError | OSError)
    logging.getLogger(__name__).error("%s page: %s", page.title, error, exc_info=not expected)
    return notice("This page could not be drawn", str(error))


def without_results(selection: Selection) -> Card:
    """Why a page that needs the array's results has none."""
    if not selection.deployment.plan.is_array and selection.results:
        return notice("This needs an array", "With under three stations there is only H/V.")
    if selection.deployment.span_ns() is not None:
        return notice("No data in this period", "Choose a longer averaging period or another time.")
    if selection.deployment.status() is None:
        return notice("No results", "Nothing was analysed before this deployment stopped.")
    window_s = selection.deployment.plan.window_s
    return notice(
        "Waiting for first data",
        f"The first estimate needs {window_s:g} s of data from the stations. "
        "This page updates by itself.",
    )
