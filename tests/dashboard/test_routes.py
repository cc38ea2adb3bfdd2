import csv
import gzip
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from groundhum.daemon.export.site import site_files
from groundhum.daemon.export.tables import FILES, render
from groundhum.daemon.status import Problem
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.dashboard.routes import create_routes
from support.release import unpack_release
from support.staged import DEFAULT_START_NS, Staged, Viewer, staged, status


def client_of(deployment, metrics=None, password=None):
    return create_routes(deployment, metrics, password).test_client()


def viewer_of(client, path="/", query=""):
    def post(url, body):
        answer = client.post(url, data=body, content_type="application/json")
        assert answer.status_code in (200, 204)
        return answer.data

    return Viewer(client.get("/_dash-dependencies").json, post, path, query)


@pytest.mark.parametrize("name", FILES)
def test_the_api_serves_each_result_file(name):
    deployment = staged()
    answer = client_of(deployment).get(f"/api/v1/{name}")
    assert answer.text == render(name, deployment.latest, deployment.settings)
    assert answer.mimetype == ("application/json" if name.endswith("json") else "text/csv")


def test_the_api_serves_the_inversions_files_once_there_are_any(tmp_path):
    deployment = StoredDeployment(unpack_release(tmp_path) / "processed")
    files, client = site_files(deployment.results("all").site), client_of(deployment)
    assert {"profile.csv", "model.txt"} <= set(files)
    assert {name: client.get(f"/api/v1/{name}").text for name in files} == files
    answer = client_of(staged()).get("/api/v1/profile.csv")
    assert (answer.status_code, answer.text[:12]) == (404, "No inversion")


def test_the_api_takes_a_horizon_and_a_time():
    deployment = staged()
    client = client_of(deployment)
    client.get("/api/v1/hv.csv")
    client.get("/api/v1/hv.csv?horizon=day&time=2024-01-01T01:00:00Z")
    assert deployment.asked == [("hour", None), ("day", DEFAULT_START_NS + 3600 * 10**9)]
    assert client.get("/api/v1/hv.csv?time=2020-01-01").status_code == 404


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("horizon=week", "10min, hour, day, all"),
        ("time=noon", "UTC time"),
        ("time=9999-01-01", "UTC"),
    ],
)
def test_a_bad_horizon_or_time_is_refused_with_its_cause(query, words):
    for path in ("/api/v1/dispersion.csv", "/report.html", "/figures/overview/dispersion.csv"):
        answer = client_of(staged()).get(f"{path}?{query}")
        assert (answer.status_code, answer.mimetype) == (400, "text/plain")
        assert words in answer.text


def test_a_daemon_without_results_asks_for_patience():
    plan = staged().plan
    answer = client_of(Staged(plan, state=status(plan, "waiting"))).get("/api/v1/dispersion.csv")
    assert answer.status_code == 503
    assert "Retry-After" in answer.headers


def test_the_history_and_the_status_are_served():
    client = client_of(staged())
    assert len(client.get("/api/v1/history.csv").text.splitlines()) == 1 + 40 * 10
    assert client.get("/api/v1/status.json").json["state"] == "ok"


def test_pages_are_served_and_unknown_paths_are_not():
    client = client_of(staged())
    for page in PAGES:
        answer = client.get(page.path)
        assert answer.status_code == 200
        assert "default-src 'self'" in answer.headers["Content-Security-Policy"]
    unknown = "/nope /array/x /api /api/v1/ /api/v1/nope.csv /api/v2/hv.csv /assets/nope.css"
    unknown += " /figures/overview/health.csv /_dash-component-suites/dash/nope.js /metrics"
    for path in unknown.split():
        assert client.get(path).status_code == 404, path
    assert client.post("/api/v1/hv.csv").status_code == 405


def test_health_follows_the_status_and_metrics_pass_through():
    deployment = staged()
    client = client_of(deployment, metrics=lambda: b"groundhum_up 1\n")
    assert client.get("/metrics").text == "groundhum_up 1\n"
    assert client.get("/healthz").status_code == 200
    deployment.state = status(
        deployment.plan, "error", problems=(Problem("error", "disk", "Full."),)
    )
    answer = client.get("/healthz")
    assert (answer.status_code, answer.text) == (503, "error\nFull.\n")


@pytest.mark.parametrize("path", ["/", "/healthz", "/metrics", "/api/v1/hv.csv", "/report.html"])
def test_a_password_guards_every_path(path):
    client = client_of(staged(), metrics=bytes, password="sésame")
    assert client.get(path).status_code == 401
    assert client.get(path, auth=("crew", "sesame")).status_code == 401
    assert client.get(path, auth=("crew", "sésame")).status_code == 200


def test_large_answers_are_compressed_for_those_who_ask():
    client = client_of(staged())
    packed = client.get("/api/v1/hv.csv", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.data) == client.get("/api/v1/hv.csv").data


def test_a_figures_download_holds_what_is_drawn():
    deployment = staged()
    text = client_of(deployment).get("/figures/overview/dispersion.csv?y=slowness").text
    rows = [row for row in csv.DictReader(io.StringIO(text)) if row["series"] == "Love"]
    love = deployment.latest.dispersion.love
    assert love.valid.any()
    slowness = [float(row["Slowness (s/km)"]) for row in rows]
    np.testing.assert_allclose(slowness, 1000 / love.value[love.valid], rtol=1e-6)
    assert all(float(r["low"]) < s < float(r["high"]) for r, s in zip(rows, slowness, strict=True))


def test_an_idle_page_is_sent_nothing_and_a_changed_one_only_its_changes():
    deployment = staged()
    client = client_of(deployment)
    viewer = viewer_of(client)
    assert "page" in viewer.refresh()
    assert viewer.refresh() == {}
    assert len(client.get("/_pulse").data) < 300

    deployment.version += 1
    assert viewer.refresh() == {}
    deployment.version += 1
    deployment.latest = replace(deployment.latest, windows=1234)
    sent = viewer.refresh()
    assert sent.keys() == {"shown", '{"key":"heading","kind":"text"}'}
    assert "1234 windows" in json.dumps(sent)


def test_twenty_viewers_cost_one_reading_of_the_results():
    deployment = staged()
    client = client_of(deployment)
    assert all("page" in viewer_of(client, "/fk").refresh() for _ in range(20))
    assert len(deployment.asked) == 1


def test_a_page_that_fails_says_so_and_leaves_the_others(caplog):
    deployment = staged()
    deployment.counts = None
    client = client_of(deployment)
    assert "could not be drawn" in json.dumps(viewer_of(client, "/array").refresh())
    assert "Array page" in caplog.text
    assert "card-dispersion" in json.dumps(viewer_of(client).refresh())
