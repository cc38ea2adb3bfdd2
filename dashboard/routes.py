"""What each path answers. Nothing here changes the deployment."""

import gzip
import hmac
from collections.abc import Callable
from dataclasses import asdict

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from groundhum.config.errors import GroundhumError
from groundhum.daemon.export.setups import setups_table
from groundhum.daemon.export.site import SITE_FILES, site_files
from groundhum.daemon.export.stakeout import STATIONS_FILE, survey_file
from groundhum.daemon.export.tables import FILES, history_table, render
from groundhum.daemon.view import Deployment
from groundhum.dashboard.cache import Cache
from groundhum.dashboard.figures.chart import Chart
from groundhum.dashboard.figures.download import chart_csv
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.dashboard.polling import poll
from groundhum.dashboard.report import report_of
from groundhum.dashboard.selection import Selection
from groundhum.processing.planning.advice import advise

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_FILE_TYPES = {"csv": "text/csv", "json": "application/json"}
_LEAST_COMPRESSED = 2000
_HISTORY_NS = 31 * 86400 * 10**9
_RETRY_S = "5"


def create_routes(
    deployment: Deployment, metrics: Callable[[], bytes] | None, password: str | None
) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.before_request(lambda: _authorise(password))
    app.after_request(_finish)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(GroundhumError, lambda error: _plain(str(error), 500))
    _add_state(app, deployment, metrics)
    _add_downloads(app, deployment)
    _add_pages(app, deployment)
    return app


def _add_state(app: Flask, deployment: Deployment, metrics: Callable[[], bytes] | None) -> None:
    @app.get("/healthz")
    def health() -> Response:
        status = deployment.status()
        if status is None:
            return _plain("ok")
        lines = [status.state, *(problem.message for problem in status.problems)]
        return _plain("\n".join(lines), 200 if status.healthy else 503)

    @app.get("/metrics")
    def exposition() -> Response:
        if metrics is None:
            abort(404, "Only a running daemon has metrics.")
        return Response(metrics(), content_type=_METRICS_TYPE)

    @app.get("/api/v1/status.json")
    def status_file() -> Response:
        status = deployment.status() or abort(404, "Only a running daemon has a status.")
        return Response(status.to_json(), mimetype="application/json")

    @app.get("/_pulse")
    def poll_answer() -> Response:
        return jsonify(asdict(poll(deployment)))


def _add_downloads(app: Flask, deployment: Deployment) -> None:
    texts: Cache[str] = Cache(12)
    reports: Cache[str] = Cache(1)

    def selected() -> Selection:
        selection = Selection(deployment, request.args.to_dict())
        try:
            selection.check()
        except GroundhumError as error:
            abort(400, str(error))
        return selection

    @app.get("/api/v1/history.csv")
    def history_file() -> Response:
        """Hourly. The month before `time`, which keeps the answer to a few megabytes."""
        end_ns = selected().time_ns() or (deployment.span_ns() or (0, 0))[1]

        def make() -> str:
            return history_table(deployment.history("hour", end_ns - _HISTORY_NS, end_ns))

        return Response(
            texts.get(("history", end_ns), deployment.revision(), make), mimetype="text/csv"
        )

    @app.get("/api/v1/<name>")
    def result_file(name: str) -> Response:
        if name not in (names := (*FILES, *SITE_FILES)):
            abort(404, f"There is no such file. The files are {', '.join(names)}.")
        selection = selected()

        def make() -> str:
            if selection.results and name in FILES:
                return render(name, selection.results, deployment.settings)
            if selection.results:
                site = selection.results.site
                text = site_files(site).get(name) if site else None
                return text or abort(404, "No inversion has given this file for that period.")
            if selection.time_ns() is None and deployment.status():
                abort(503, "There are no results yet.")
            abort(404, "There is no data in that period.")

        key = name, selection.horizon, selection.time_ns()
        kind = _FILE_TYPES.get(name.rpartition(".")[2], "text/plain")
        return Response(texts.get(key, deployment.revision(), make), mimetype=kind)

    @app.get("/api/v1/setups.csv")
    def setups_file() -> Response:
        results = selected().results or abort(404, "There is no data in that period.")
        return Response(setups_table(results), mimetype="text/csv")

    @app.get(f"/api/v1/{STATIONS_FILE}")
    def next_stations_file() -> Response:
        """Always of the whole record: a shorter period would date the set-up too late."""
        results = deployment.results("all") or abort(404, "There are no results yet.")
        advice = advise(results, deployment.settings)
        if advice.proposal is None:
            abort(404, f"No set-up is proposed. {advice.lines[0]}")
        return Response(survey_file(results, advice), mimetype="text/csv")

    @app.get("/api/v1/setups/<int:number>/<name>")
    def setup_file(number: int, name: str) -> Response:
        results = selected().results
        setups = (results.setups or (results,)) if results else ()
        if name not in FILES or not 1 <= number <= len(setups):
            abort(404, f"There are {len(setups)} set-ups, with the files {', '.join(FILES)}.")
        text = render(name, setups[number - 1], deployment.settings)
        return Response(text, mimetype=_FILE_TYPES.get(name.rpartition(".")[2], "text/plain"))

    @app.get("/figures/<page_name>/<name>.csv")
    def figure_data(page_name: str, name: str) -> Response:
        selection = selected()

        def make() -> str:
            for page in (page for page in PAGES if page.name == page_name):
                for card in page.cards(selection):
                    if card.name == name and isinstance(card.body, Chart):
                        return chart_csv(card.body)
            abort(404, "There is no such figure.")

        state = poll(deployment)
        text = texts.get(request.full_path, (state.revision, state.samples), make)
        return _attachment(text, "text/csv", f"{page_name}-{name}.csv")

    @app.get("/report.html")
    def report() -> Response:
        selection = selected()
        revision = deployment.revision()
        text = reports.get(request.full_path, revision, lambda: report_of(selection))
        return _attachment(text, "text/html", "report.html")


def _add_pages(app: Flask, deployment: Deployment) -> None:
    # Dash takes seconds and tens of megabytes: a daemon that nobody looks at never loads it.
    loaded: Cache[Flask] = Cache(1)

    def load() -> Flask:
        from groundhum.dashboard.app import create_app

        return create_app(deployment)

    def forward(**_: str) -> Response:
        return Response.from_app(loaded.get("dash", 0, load), request.environ, buffered=True)  # type: ignore[return-value]

    files = "/assets/<name>", "/_dash-component-suites/<path:name>"
    for path in (*(page.path for page in PAGES), *files, "/_dash-layout", "/_dash-dependencies"):
        app.add_url_rule(path, "dash", forward)
    app.add_url_rule("/_dash-update-component", "dash", forward, methods=["POST"])


def _authorise(password: str | None) -> Response | None:
    given = request.authorization.password if request.authorization else None
    if password is None or hmac.compare_digest((given or "").encode(), password.encode()):
        return None
    response = _plain("This needs the site's password, with any user name.", 401)
    response.headers["WWW-Authenticate"] = 'Basic realm="groundhum", charset="UTF-8"'
    return response


def _plain(text: str, status: int = 200) -> Response:
    return Response(text + "\n", status, mimetype="text/plain")


def _attachment(text: str, kind: str, name: str) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(text, mimetype=kind, headers=disposition)


def _refusal(error: HTTPException) -> Response:
    response = _plain(error.description or error.name, error.code or 500)
    response.headers.extend((k, v) for k, v in error.get_headers() if k != "Content-Type")
    if error.code == 503:
        response.headers["Retry-After"] = _RETRY_S
    return response


def _finish(response: Response) -> Response:
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers.setdefault("Cache-Control", "no-cache")
    response.vary.add("Accept-Encoding")
    large = (response.content_length or 0) > _LEAST_COMPRESSED
    if large and response.status_code == 200 and request.accept_encodings["gzip"]:
        response.set_data(gzip.compress(response.get_data(), compresslevel=1))
        response.content_encoding = "gzip"
    return response
