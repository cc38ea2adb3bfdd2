"""The site report: the document for a client, as one HTML file that needs nothing else.

`process` writes one on every run, so this imports neither Dash nor Plotly.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

from groundhum.config.times import format_time
from groundhum.daemon.view import Deployment, Horizon
from groundhum.dashboard import report_text
from groundhum.dashboard.figures.chart import Chart
from groundhum.dashboard.figures.drawing import drawing
from groundhum.dashboard.markup import Tag, tag, to_html
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.dashboard.pages.page import Card, failure, without_results
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import count, period

_FOLDER = Path(__file__).parent

#: Each section's cards, as page/card patterns. A card goes to the first section that names it.
_SECTIONS = {
    "Result": "ground/site report/measured report/limits overview/convergence",
    "Layout and set-ups": "array/setups array/setup-times array/setup-table array/map "
    "array/co-array report/positions",
    "Data quality": "overview/findings array/stations array/availability array/spectra",
    "Curves": "overview/dispersion overview/love-fraction overview/precision overview/validity",
    "H/V": "hv/array-hv hv/f0-map hv/station-hv hv/criteria hv/peaks",
    "Fit": "ground/fit spac/* fk/methods-*",
    "Profile": "ground/profile ground/model ground/*",
    "Next set-up": "overview/next-*",
    "Change over time": "history/verdict history/change",
    "Method": "report/method report/references",
    "Settings and version": "report/settings",
}
_ON_PAPER: dict[str, dict[str, Any]] = {
    "overview/convergence": {"title": "Is the target met?"},
    "overview/validity": {"width": 12},
    "ground/fit": {"width": 12},
}
#: These are for diagnosis, and stay on the dashboard.
_LEFT_OUT = ("*/notice", "spac/misfit-*", "spac/ring-*")


def site_report(
    deployment: Deployment, horizon: Horizon | None = None, at_ns: int | None = None
) -> str:
    """By default, of the deployment's own averaging period up to its latest data."""
    query: dict[str, str] = {"horizon": horizon or deployment.default_horizon}
    if at_ns is not None:
        query["time"] = format_time(at_ns)
    return report_of(Selection(deployment, query))


def report_of(selection: Selection) -> str:
    """With the axes, the station and the rest as the selection has them."""
    deployment = selection.deployment
    sections: list[Tag] = []
    drawings = []
    for place, (heading, cards) in enumerate(_sections(selection), 1):
        drawings += [drawing(card.body) for card in cards if isinstance(card.body, Chart)]
        rows = [tag("div.grid", *map(_card, row)) for row in _rows(cards)]
        sections += [
            tag("div.opening", tag("h1", f"{place}. {heading}"), rows[0]),
            *rows[1:],
        ]
    title = f"Site report: {deployment.name}" if deployment.name else "Site report"
    header = tag("header", tag("main", tag("h1", title), tag("p.line", _provenance(selection))))
    return Template(_read(_FOLDER / "templates/report.html")).substitute(
        title=to_html(title),
        style=_read(_FOLDER / "assets/style.css"),
        body=to_html(header) + to_html(tag("main", *sections)),
        drawings=json.dumps(drawings).replace("<", "\\u003c"),
        plotly=_read(_plotly_script()),
        figures=_read(_FOLDER / "assets/figures.js"),
    )


def _sections(selection: Selection) -> Iterator[tuple[str, list[Card]]]:
    """Those that have anything to show. A page that fails says so under the result."""
    deployment, results = selection.deployment, selection.results
    own = [report_text.settings_table(deployment.settings, f"groundhum {version('groundhum')}")]
    notices = [] if results else [without_results(selection)]
    if results:
        own += [report_text.measured(results), report_text.limits(results)]
        own += report_text.method(results, deployment.plan)
        own += [report_text.positions(results)] * (len(results.station_ids) > 1)
    cards = {f"report/{card.name}": card for card in own}
    for page in PAGES:
        try:
            cards |= {f"{page.name}/{card.name}": card for card in page.cards(selection)}
        except Exception as error:
            notices.append(failure(page, error))
    _take(cards, _LEFT_OUT)
    for name, changes in _ON_PAPER.items():
        if name in cards:
            cards[name] = replace(cards[name], **changes)
    if "history/change" not in cards:
        cards.pop("history/verdict", None)
    for heading, patterns in _SECTIONS.items():
        taken, notices = _take(cards, patterns.split()) + notices, []
        if taken:
            yield heading, taken


def _take(cards: dict[str, Card], patterns: Iterable[str]) -> list[Card]:
    return [cards.pop(name) for each in patterns for name in [*cards] if fnmatchcase(name, each)]


def _rows(cards: list[Card]) -> Iterator[list[Card]]:
    """Paper is narrower than a screen: two small cards side by side, or one across."""
    rest = list(cards)
    while rest:
        is_pair = len(rest) > 1 and max(rest[0].width, rest[1].width) <= 6
        row, rest = rest[: 1 + is_pair], rest[1 + is_pair :]
        yield [replace(card, width=12 // len(row)) for card in row]


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _plotly_script() -> Path:
    package = find_spec("plotly")
    assert package is not None
    return Path(str(package.origin)).parent / "package_data" / "plotly.min.js"


def _provenance(selection: Selection) -> str:
    parts = [count(len(selection.deployment.plan.stations), "station")]
    if results := selection.results:
        if results.setups:
            parts = [f"{len(results.setups)} set-ups on {count(len(results.station_ids), 'point')}"]
        parts += [period(results.start_ns, results.end_ns), count(results.windows, "window")]
    return " · ".join([*parts, f"groundhum {version('groundhum')}"])


def _card(card: Card) -> Tag:
    return tag(
        f"section.card.wide-{card.width}",
        tag("div.head", tag("h2", card.title)),
        tag("div.figure") if isinstance(card.body, Chart) else card.body,
        tag("div.foot", tag("p.note", card.caption)),
    )
