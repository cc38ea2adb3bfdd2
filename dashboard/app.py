"""The Dash application: one callback in Python, and the rest in assets/client.js."""

from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from dash import ALL, MATCH, ClientsideFunction, Dash, Input, Output, State, ctx, no_update
from dash.exceptions import DependencyException, PreventUpdate
from flask import Flask, Response

from groundhum.daemon.view import Deployment
from groundhum.dashboard.cache import Cache
from groundhum.dashboard.components import shell
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.dashboard.pages.page import Page, failure
from groundhum.dashboard.polling import poll
from groundhum.dashboard.screen import Screen, compose, compose_waiting
from groundhum.dashboard.selection import Selection
from groundhum.dashboard.waiting import Waiting

_SCREENS_KEPT = 28
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="/assets/logo.svg">{%css%}</head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def create_app(deployment: Deployment) -> Flask:
    app = Dash(
        __name__,
        assets_folder=str(Path(__file__).parent / "assets"),
        index_string=_INDEX,
        title="groundhum",
        update_title="",
        suppress_callback_exceptions=True,
        add_log_handler=False,
    )
    app.layout = shell(deployment.name)
    _add_refresh(app, deployment)
    _add_client(app)
    # The browser itself then refuses any request to another host.
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:"
    )

    def restrict(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = policy
        return response

    app.server.after_request(restrict)
    app.server.register_error_handler(DependencyException, lambda _: ("Not found.\n", 404))
    return app.server


def _add_refresh(app: Dash, deployment: Deployment) -> None:
    screens: Cache[Screen] = Cache(_SCREENS_KEPT)
    waiting = Waiting()
    pages = {page.path: page for page in PAGES}

    @app.callback(
        Output("page", "children"),
        Output("shown", "data"),
        Output({"kind": "text", "key": ALL}, "children"),
        Output({"kind": "link", "key": ALL}, "href"),
        Output({"kind": "drawing", "key": ALL}, "data"),
        Input("selection", "data"),
        Input("revision", "data"),
        State("shown", "data"),
        running=[(Output("busy", "data"), True, False)],
        prevent_initial_call=True,
    )
    def refresh(chosen: dict[str, Any] | None, _: str, shown: dict[str, Any] | None) -> list[Any]:
        if not chosen or chosen["path"] not in pages:
            raise PreventUpdate
        page, query = pages[chosen["path"]], dict(parse_qsl(chosen["query"]))
        state, selection = poll(deployment), Selection(deployment, query)
        ready = waiting.ready(selection, state.revision) if page.has_horizon else selection
        if ready:
            screen = screens.get(
                (page.name, *sorted(query.items())),
                (state.revision, state.samples if page.name == "array" else 0),
                lambda: _compose_or_explain(page, ready),
            )
        else:
            screen = compose_waiting(page, selection)
        now: dict[str, Any] = {"frame": [screen.frame, chosen["visit"]], "digests": screen.digests}
        if not ready:
            # The browser asks again each time that this count rises.
            now["waited"] = (shown or {}).get("waited", 0) + 1
        if now == shown:
            raise PreventUpdate
        slots = [[slot["id"]["key"] for slot in kind] for kind in ctx.outputs_list[2:]]
        if not shown or shown["frame"] != now["frame"]:
            return [screen.layout, now, *([no_update] * len(keys) for keys in slots)]
        changed = {key for key, digest in screen.digests.items() if shown["digests"][key] != digest}
        parts = ([screen.parts[k] if k in changed else no_update for k in keys] for keys in slots)
        return [no_update, now, *parts]


def _compose_or_explain(page: Page, selection: Selection) -> Screen:
    try:
        return compose(page, selection)
    except Exception as error:
        card = failure(page, error)
        return compose(replace(page, cards=lambda _: [card], has_horizon=False), selection)


def _add_client(app: Dash) -> None:
    def run(function: str, *dependencies: Input | Output | State) -> None:
        app.clientside_callback(ClientsideFunction("groundhum", function), *dependencies)

    links = {"link": ALL}
    graph, drawing = ({"kind": kind, "key": MATCH} for kind in ("graph", "drawing"))
    run(
        "select",
        Output("selection", "data"),
        Output(links, "href"),
        Output(links, "className"),
        Output("report", "href"),
        Input("url", "pathname"),
        Input("url", "search"),
        Input({"control": ALL, "default": ALL}, "value"),
        State(links, "id"),
        State("selection", "data"),
    )
    run(
        "poll",
        Output("revision", "data"),
        Input("poll", "n_intervals"),
        State("revision", "data"),
        State("busy", "data"),
    )
    run(
        "theme",
        Output("provider", "forceColorScheme"),
        Output("scheme", "data"),
        Input("theme", "n_clicks"),
    )
    run("settled", Input("busy", "data"))
    run("waited", Input("shown", "data"))
    run(
        "draw",
        Output(graph, "figure"),
        Input(drawing, "data"),
        Input("scheme", "data"),
        State(graph, "id"),
    )
