"""Pages, cards and controls as Dash components."""

from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from groundhum.dashboard.markup import Tag
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.dashboard.pages.page import Control

_POLL_MS = 2000
# Dash hands each value back to the field, where a late one would undo the next digit.
_TYPING_MS = 400
_THEME: Any = {
    "fontFamily": "var(--font)",
    "primaryColor": "teal",
    "defaultRadius": "md",
}
_BLANK: Any = {
    "layout": {
        "paper_bgcolor": "transparent",
        "plot_bgcolor": "transparent",
        "xaxis": {"visible": False},
        "yaxis": {"visible": False},
    }
}
_GRAPH: Any = {
    "displaylogo": False,
    "showSendToCloud": False,
    "doubleClick": "autosize",
    "showTips": False,
    "modeBarButtons": [["toImage", "zoom2d", "pan2d", "autoScale2d"]],
}


def shell(name: str) -> Component:
    """Everything around a page, and the stores through which assets/client.js talks to Python."""
    brand = html.Div(
        [html.Img(src="/assets/logo.svg", alt=""), html.B("groundhum"), html.Span(name)],
        className="brand",
    )
    state = html.Div(
        [html.Span("Connecting", id="state", className="chip muted"), html.Span(id="age")],
        className="state",
        role="status",
    )
    report = html.A("Report", id="report", href="/report.html", title="Download the site report")
    theme = dmc.ActionIcon(
        "◐", id="theme", variant="default", size=30, **{"aria-label": "Light or dark theme"}
    )
    tools = html.Div([report, theme], className="tools")
    links = [dcc.Link(page.title, page.path, id={"link": page.path}) for page in PAGES]
    stores = [dcc.Store(name) for name in ("selection", "revision", "shown", "busy", "scheme")]
    return dmc.MantineProvider(
        [
            html.Header([html.Div([brand, state, tools], className="bar"), html.Nav(links)]),
            html.Div(id="banner", role="alert"),
            html.Main(html.Div(dmc.Loader(color="gray"), className="notice"), id="page"),
            dcc.Location("url", refresh=False),
            dcc.Interval("poll", _POLL_MS),
            *stores,
        ],
        id="provider",
        theme=_THEME,
    )


def component(node: Tag | str) -> Component | str:
    if isinstance(node, str):
        return node
    element = getattr(html, node.name.capitalize())
    return element([component(child) for child in node.children], className=node.style)


def graph(key: str, drawing: dict[str, Any]) -> list[Component]:
    """The drawing reaches the graph through the client, which adds the theme and the zoom."""
    height = drawing["layout"]["height"]
    export = {"toImageButtonOptions": {"filename": key.replace("/", "-"), "scale": 3}}
    return [
        dcc.Store({"kind": "drawing", "key": key}, data=drawing),
        dcc.Graph(
            id={"kind": "graph", "key": key},
            figure=_BLANK,
            config=_GRAPH | export,
            style={"height": height},
            responsive=True,
        ),
    ]


def widget(control: Control, first_day: str | None) -> Component:
    """`first_day` of the record is where a calendar opens."""
    common: dict[str, Any] = {
        "id": {"control": control.name, "default": control.default},
        "size": "xs",
        "aria-label": control.label,
    }
    options: Any = [{"value": value, "label": label} for value, label in control.options]
    if not options:
        field = dmc.DateTimePicker(
            value=control.value or None,
            placeholder=control.label,
            valueFormat="YYYY-MM-DD HH:mm [UTC]",
            defaultDate=first_day,
            weekendDays=[],
            clearable=True,
            debounce=_TYPING_MS,
            **common,
        )
    elif control.is_switch:
        field = dmc.SegmentedControl(data=options, value=control.value, **common)
    else:
        field = dmc.Select(data=options, value=control.value, allowDeselect=False, **common)
    kind = "switch" if options and control.is_switch else "select" if options else "time"
    return html.Div(field, className=f"control {kind}", id=f"control-{control.name}")
