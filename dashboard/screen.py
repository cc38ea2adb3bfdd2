"""One page at one revision, ready to send whole or as the parts that changed."""

import json
import zlib
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import urlencode

from dash import html
from dash.development.base_component import Component

from groundhum.dashboard.components import component, graph, widget
from groundhum.dashboard.figures.chart import Chart
from groundhum.dashboard.figures.drawing import drawing
from groundhum.dashboard.markup import Tag, tag
from groundhum.dashboard.pages.page import Card, Control, Page, choice, moment, notice
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.wording import count, period, utc

_HORIZONS = {"10min": "10 min", "hour": "Hour", "day": "Day", "all": "All"}


@dataclass
class Screen:
    """`parts` are the texts, links and drawings by key, and `digests` tell which have changed.

    They can be swapped into any screen of the same `frame`, so its controls and graphs stay put.
    """

    layout: list[Component] = field(default_factory=list)
    frame: int = 0
    parts: dict[str, Any] = field(default_factory=dict)
    digests: dict[str, int] = field(default_factory=dict)

    def add(self, key: str, part: Any, source: str) -> Any:
        self.parts[key] = part
        self.digests[key] = zlib.crc32(source.encode())
        return part

    def text(self, key: str, node: Tag) -> Component:
        return html.Div(self.add(key, component(node), repr(node)), id={"kind": "text", "key": key})


def compose(page: Page, selection: Selection) -> Screen:
    return _compose(page, selection, page.cards(selection), _covered(page, selection))


def compose_waiting(page: Page, selection: Selection) -> Screen:
    """The page's controls, without its results."""
    text = "This period is being estimated from the stored sums. The page fills in by itself."
    return _compose(page, selection, [notice("Estimating", text)], "")


def _compose(page: Page, selection: Selection, cards: list[Card], covered: str) -> Screen:
    deployment = selection.deployment
    span_ns = deployment.span_ns()
    first_day = utc(span_ns[0], "%Y-%m-%d") if span_ns else None
    controls = [moment(selection, "time", "Up to now" if deployment.status() else "Up to the end")]
    if page.has_horizon:
        horizon = choice(
            selection, "horizon", "Averaging period", _HORIZONS, deployment.default_horizon
        )
        controls.insert(0, horizon)

    screen = Screen()
    heading = tag("div.heading", tag("h1", page.title), tag("p.note", covered))
    toolbar = [screen.text("heading", heading), _controls(controls, first_day)]
    grid = [_card(screen, page, card, selection, first_day) for card in cards]
    screen.layout = [html.Div(toolbar, className="toolbar"), html.Div(grid, className="grid")]
    outline = [
        (
            card.name,
            card.width,
            card.body.height if isinstance(card.body, Chart) else None,
            [replace(control, value="") for control in card.controls],
        )
        for card in cards
    ]
    screen.frame = zlib.crc32(repr((page.name, first_day, outline)).encode())
    return screen


def _covered(page: Page, selection: Selection) -> str:
    if not page.has_horizon:
        span_ns = selection.deployment.span_ns()
        return f"Recorded from {period(*span_ns)}" if span_ns else ""
    results = selection.results
    if results is None:
        return ""
    return f"{period(results.start_ns, results.end_ns)} · {count(results.windows, 'window')}"


def _controls(controls: list[Control], first_day: str | None) -> Component:
    return html.Div([widget(control, first_day) for control in controls], className="controls")


def _card(
    screen: Screen, page: Page, card: Card, selection: Selection, first_day: str | None
) -> Component:
    key = f"{page.name}/{card.name}"
    head = [screen.text(f"{key}/title", tag("h2", card.title))]
    if card.controls:
        head.append(_controls(list(card.controls), first_day))
    foot = [screen.text(f"{key}/caption", tag("p.note", card.caption))]
    if isinstance(card.body, Chart):
        drawn = drawing(card.body)
        body = graph(key, screen.add(key, drawn, json.dumps(drawn)))
        href = f"/figures/{key}.csv?{urlencode(_usable(selection))}".removesuffix("?")
        screen.add(f"{key}/data", href, href)
        link_id = {"kind": "link", "key": f"{key}/data"}
        foot.append(
            html.A("CSV", id=link_id, href=href, className="download", title="This figure's data")
        )
    else:
        body = [screen.text(key, card.body)]
    return html.Section(
        [html.Div(head, className="head"), *body, html.Div(foot, className="foot")],
        className=f"card wide-{card.width}",
        id=f"card-{card.name}",
    )


def _usable(selection: Selection) -> dict[str, str]:
    """The query as the page understood it, since a download refuses a bad horizon or time."""
    query = dict(selection.query) | {"horizon": selection.horizon}
    if selection.time_ns() is None:
        query.pop("time", None)
    return query
