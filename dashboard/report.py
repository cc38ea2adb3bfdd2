"""The site report: the dashboard's pages as one HTML file that needs nothing else.

`process` writes one on every run, so this imports neither Dash nor Plotly.
"""

import json
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from string import Template

from groundhum.config.times import format_time
from groundhum.daemon.view import Deployment, Horizon
from groundhum.dashboard.figures.chart import Chart
from groundhum.dashboard.figures.drawing import drawing
from groundhum.dashboard.markup import Tag, tag, to_html
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.dashboard.pages.page import Card, failure
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import count, period

_FOLDER = Path(__file__).parent


def site_report(
    deployment: Deployment, horizon: Horizon | None = None, at_ns: int | None = None
) -> str:
    """By default, of the deployment's own horizon up to its latest data."""
    query: dict[str, str] = {"horizon": horizon or deployment.default_horizon}
    if at_ns is not None:
        query["time"] = format_time(at_ns)
    return report_of(Selection(deployment, query))


def report_of(selection: Selection) -> str:
    """With the axes, the station and the rest as the selection has them."""
    deployment = selection.deployment
    sections: list[Tag] = []
    drawings = []
    for page in PAGES:
        try:
            cards = [card for card in page.cards(selection) if card.name != "waveforms"]
            if page.name != "overview" and all(card.name == "notice" for card in cards):
                continue
            drawings += [drawing(card.body) for card in cards if isinstance(card.body, Chart)]
        except Exception as error:
            cards = [failure(page, error)]
        sections += [tag("h1", page.title), tag("div.grid", *map(_card, cards))]
    title = f"Site report: {deployment.name}" if deployment.name else "Site report"
    header = tag("header", tag("main", tag("h1", title), tag("p.line", _provenance(selection))))
    return Template(_read(_FOLDER / "templates/report.html")).substitute(
        title=to_html(title),
        style=_read(_FOLDER / "assets/style.css"),
        body=to_html(header) + to_html(tag("main", *sections, _settings(deployment))),
        drawings=json.dumps(drawings).replace("<", "\\u003c"),
        plotly=_read(_plotly_script()),
        figures=_read(_FOLDER / "assets/figures.js"),
    )


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _plotly_script() -> Path:
    package = find_spec("plotly")
    assert package is not None
    return Path(str(package.origin)).parent / "package_data" / "plotly.min.js"


def _provenance(selection: Selection) -> str:
    parts = [count(len(selection.deployment.plan.stations), "station")]
    if results := selection.results:
        parts += [period(results.start_ns, results.end_ns), count(results.windows, "window")]
    return " · ".join([*parts, f"groundhum {version('groundhum')}"])


def _settings(deployment: Deployment) -> Tag:
    """Those that shape the results. A report is passed on, so it names no server or folder."""
    sections = {"analysis", "mspac", "fk", "hv", "inversion", "change", "corrections"}
    text = deployment.settings.model_dump_json(indent=2, include=sections, exclude_none=True)
    return tag("details", tag("summary", "Settings"), tag("pre", text))


def _card(card: Card) -> Tag:
    return tag(
        f"section.card.wide-{card.width}",
        tag("div.head", tag("h2", card.title)),
        tag("div.figure") if isinstance(card.body, Chart) else card.body,
        tag("div.foot", tag("p.note", card.caption)),
    )
