"""The dashboard in Chromium: with the demo, with a field recording, and in each of its states."""

import re
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from groundhum.dashboard.report import site_report
from groundhum.dashboard.server import serve
from groundhum.processing.simulation.faults import Turned
from support.browser import PHONE, Visit, chromium
from support.reference import dataset
from support.running import wait_for
from support.staged import STATIONS, Staged, staged, status
from support.stored import groundhum

RAYLEIGH = "plot.data.find((trace) => trace.name === 'Rayleigh')"
# Dash hands a value back to its field, and would overwrite what is typed before then.
TIME_HAS_REACHED_DASH = """(time) =>
    dash_component_api.getLayout({control: "time", default: ""}).props.value?.endsWith(time)"""
RESIZE_AFTER_ZOOM = "(event) => event.autosize || plot.emit('plotly_relayout', {autosize: true})"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@contextmanager
def command(*arguments):
    """The address that a serving command prints. It must end cleanly when told to."""
    line = [sys.executable, "-m", "groundhum", *arguments, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()
    assert process.returncode == 0


def test_the_demo_draws_its_curves_over_the_truth_and_keeps_changing_on_a_phone(browser):
    with command("demo") as url, Visit(browser, url, PHONE, has_touch=True) as visit:
        page = visit.page
        visit.plot("dispersion", f"{RAYLEIGH} && plot.querySelector('.point')")
        expect(page.locator("#card-dispersion .legend")).to_contain_text("Simulated truth")
        first = visit.plot("dispersion", f"{RAYLEIGH}.y.bdata")
        visit.plot("dispersion", f"{RAYLEIGH}?.y.bdata !== '{first}'")
        expect(page.locator("#card-findings")).to_contain_text("orientation")
        expect(page.locator("#state")).to_have_text("Live")
        visit.drawn("Overview")

        visit.open("Array")
        first = visit.plot("waveforms", "plot.data[0].y.bdata")
        visit.plot("waveforms", f"plot.data[0].y.bdata !== '{first}'")
        for title in ("SPAC", "f-k", "H/V", "History"):
            visit.open(title)
        expect(page.locator("#card-verdict")).to_contain_text("Slower since")
        visit.choose("colour", "Change")
        visit.plot("rayleigh", "plot.data[0].colorbar?.title.text === 'Change (%)'")
        expect(page.locator("#card-change .xtick", has_text="Jan 1")).to_contain_text("00:00")
        visit.open("Ground")
        expect(page.locator("#card-site, #card-notice")).to_contain_text(re.compile("Vs30|yet"))
        assert (visit.errors, visit.outside) == ([], [])


@pytest.fixture(scope="module")
def wghs(tmp_path_factory):
    folder, out = dataset("wghs-c50"), tmp_path_factory.mktemp("wghs")
    (out / "site.toml").write_text("[inversion]\nmodels = 5000\n")
    options = "--stations", folder / "stations.txt", "--config", out / "site.toml", "--invert"
    assert groundhum("process", folder / "waveforms", "--out", out, *options).exit_code == 0
    with command("dashboard", out) as url:
        yield url


def test_every_page_and_control_works_on_a_field_recording(browser, wghs):
    with Visit(browser, wghs) as visit:
        page = visit.page
        visit.drawn("Overview")
        expect(page.locator("#state")).to_have_text("Recorded")
        visit.choose("y", "Slowness")
        visit.choose("x", "Wavelength")
        visit.plot("dispersion", "plot.layout.uirevision === 'Wavelength (m) Slowness (s/km)'")
        with page.expect_download() as download:
            page.locator("#card-dispersion").get_by_role("link", name="CSV").click()
        assert download.value.path().read_text().startswith("series,Wavelength (m),Slowness")
        page.get_by_label("Light or dark theme").click()
        visit.plot("dispersion", "plot.layout.paper_bgcolor !== '#ffffff'")

        for title, control, label, card in (
            ("Array", "component", "East", "spectra"),
            ("SPAC", "estimator", "Ring estimator", "misfit-love"),
            ("f-k", "frequency", "4.00 Hz", "slowness-map"),
            ("f-k", "picks", "CVFK transverse", "velocity-histogram"),
            ("H/V", "station", "UT.STN17", "station-hv"),
        ):
            if page.locator("h1").inner_text() != title:
                visit.open(title)
            visit.plot(card, "(plot.first = JSON.stringify(plot.data)).length")
            visit.choose(control, label)
            visit.plot(card, "JSON.stringify(plot.data) !== plot.first")
        for title, card in (("Ground", "profile"), ("History", "love-fraction")):
            visit.open(title)
            expect(page.locator(f"#card-{card} .js-plotly-plot")).to_be_visible()

        visit.open("Overview")
        visit.choose("horizon", "10 min")
        expect(page.locator(".heading")).to_contain_text("22:50 to 23:00")
        page.locator("#control-time button").first.click()
        page.get_by_label("9 June 2017", exact=True).click()
        page.wait_for_function(TIME_HAS_REACHED_DASH, arg="00:00:00", polling=100)
        page.locator(".mantine-TimePicker-field").nth(0).fill("22")
        page.locator(".mantine-TimePicker-field").nth(1).fill("45")
        page.wait_for_function(TIME_HAS_REACHED_DASH, arg="22:45:00", polling=100)
        assert "time=" not in page.url
        page.locator(".mantine-DateTimePicker-submitButton").click()
        expect(page.locator(".heading")).to_contain_text("22:35 to 22:45")
        assert "horizon=10min&time=2017-06-09T22:45" in page.url

        page.reload()
        expect(page.locator(".heading")).to_contain_text("22:35 to 22:45")
        visit.plot("dispersion", "plot.layout.uirevision === 'Wavelength (m) Slowness (s/km)'")
        assert visit.plot("dispersion", "plot.layout.paper_bgcolor") != "#ffffff"
        assert (visit.errors, visit.outside) == ([], [])


def test_waiting_zooming_going_stale_and_losing_the_connection(browser):
    ready = staged()
    deployment = Staged(ready.plan, state=status(ready.plan, "waiting"))
    with closing(serve(deployment, "127.0.0.1:0")) as server, Visit(browser, server.url) as visit:
        page = visit.page
        expect(page.locator("#card-notice")).to_contain_text("Waiting for first data")
        deployment.latest, deployment.state, deployment.version = ready.latest, ready.state, 1
        visit.plot("dispersion", RAYLEIGH)

        band = "String(plot._fullLayout.xaxis.range)"
        whole = visit.plot("dispersion", band)
        area = page.locator("#card-dispersion .nsewdrag")
        box = area.bounding_box()
        # On a busy machine a resize can come hard upon the zoom.
        visit.plot("dispersion", f"plot.on('plotly_relayout', {RESIZE_AFTER_ZOOM}), true")
        page.mouse.move(box["x"] + 200, box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 500, box["y"] + 250, steps=3)
        page.mouse.up()
        visit.plot("dispersion", f"{band} !== '{whole}'")
        zoomed, first = visit.plot("dispersion", f"[{band}, {RAYLEIGH}.y.bdata]")
        deployment.latest, deployment.version = staged(noise=0.2).latest, 2
        visit.plot("dispersion", f"{RAYLEIGH}?.y.bdata !== '{first}'")
        assert visit.plot("dispersion", band) == zoomed
        page.reload()
        visit.plot("dispersion", f"{band} === '{zoomed}'")
        page.locator("#card-dispersion").get_by_role("button", name="Autoscale").click(force=True)
        visit.plot("dispersion", f"{band} === '{whole}'")

        asked = []
        page.on("request", lambda request: asked.append(request.url.rpartition("/")[2]))
        wait_for(lambda: page.title() and asked[-3:] == ["_pulse"] * 3)

        end_ns = ready.latest.end_ns
        deployment.state = status(ready.plan, "warning", stale=True, results_end_ns=end_ns)
        expect(page.locator("#state")).to_have_text("Stale")
        expect(page.locator("#banner")).to_contain_text("they end at 2024-01-01 00:10")
        assert (visit.errors, visit.outside) == ([], [])

        server.close()
        expect(page.locator("#state")).to_have_text("Connection lost")
        with closing(serve(ready, server.url.removeprefix("http://"))):
            expect(page.locator("#state")).to_have_text("Live")
            visit.plot("dispersion", f"{RAYLEIGH}.y.bdata === '{first}'")


def test_the_report_stands_alone_and_names_stay_text_in_it_and_on_the_pages(browser, tmp_path):
    name = "<i>R&D</i></script>"
    stations = (*STATIONS[:3], replace(STATIONS[3], id=name), *STATIONS[4:])
    deployment = replace(staged(stations, faults=(Turned(3, 40),)), name=name)
    report = tmp_path / "report.html"
    report.write_text(site_report(deployment), encoding="utf-8")
    with closing(serve(deployment, "127.0.0.1:0")) as server:
        for url, title in ((report.as_uri(), "Site report"), (f"{server.url}/array", "Array")):
            with Visit(browser, url) as visit:
                visit.drawn(title)
                for place in ("header", "td", ".legendtext", ".ytick", ".textpoint"):
                    assert visit.page.locator(place, has_text=name).count(), place
                assert not visit.page.locator("i").count()
                assert (visit.errors, visit.outside) == ([], [])


def test_a_slow_past_time_says_so_and_fills_in_by_itself(browser):
    deployment, done = staged(), threading.Event()
    quick = deployment.results
    deployment.results = lambda horizon, at_ns: (at_ns is None or done.wait()) and quick(horizon)
    with (
        closing(serve(deployment, "127.0.0.1:0")) as server,
        Visit(browser, f"{server.url}/?time=2024-01-01T00:07:00") as past,
    ):
        expect(past.page.locator("#card-notice")).to_contain_text("Estimating")
        with Visit(browser, server.url) as present:
            present.plot("dispersion", RAYLEIGH)
        expect(past.page.locator("#card-notice")).to_contain_text("Estimating")
        done.set()
        past.plot("dispersion", RAYLEIGH)
        assert past.page.url.endswith("?time=2024-01-01T00:07:00")
        assert (past.errors, past.outside) == ([], [])
