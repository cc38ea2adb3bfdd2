import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from groundhum.daemon.status import LinkStatus, Problem, StationStatus
from groundhum.dashboard.figures.chart import Chart
from groundhum.dashboard.figures.download import chart_csv
from groundhum.dashboard.figures.drawing import drawing
from groundhum.dashboard.markup import to_html
from groundhum.dashboard.pages.catalogue import PAGES
from groundhum.dashboard.polling import poll
from groundhum.dashboard.selection import Selection
from groundhum.processing.estimate import estimate
from groundhum.processing.results.curves import Curve, Reason
from groundhum.processing.simulation.faults import Dropout, Turned
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from support import misplacing, surveys
from support.staged import STATIONS, Staged, staged, status
from support.sweep import recorded_blocks

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:groundhum.dashboard")


@cache
def names_slipped():
    wrong = misplacing.slipped(staged().plan)
    source = Simulator(Scenario(STATIONS, SITES["soft"], rate_hz=25))
    return replace(staged(), plan=wrong, latest=estimate(wrong, recorded_blocks(wrong, source, 10)))


DEPLOYMENTS = {
    "array": staged,
    "one station": lambda: staged(STATIONS[:1]),
    "two stations": lambda: staged(STATIONS[:2]),
    "vertical only": lambda: staged(faults=tuple(Dropout(n, "NE") for n in range(7))),
    "a line": lambda: staged(stations_at(np.array([[x, 0.0] for x in (0, 5, 15, 35)]))),
    "noise": lambda: staged(noise=1.0),
    "names slipped": names_slipped,
    "a station lost": lambda: staged(faults=(Dropout(2),)),
    "waiting": lambda: Staged(staged().plan, state=status(staged().plan, "waiting")),
    "stopped early": lambda: Staged(staged().plan),
}


def cards(deployment, page, **query):
    wanted = next(item for item in PAGES if item.name == page)
    return {card.name: card for card in wanted.cards(Selection(deployment, query))}


def text(deployment, page, card, **query):
    return to_html(cards(deployment, page, **query)[card].body)


def choices(deployment, page):
    """The default, and the last option of each control."""
    controls = [c for card in cards(deployment, page).values() for c in card.controls if c.options]
    return [{}, {control.name: control.options[-1][0] for control in controls}]


@pytest.mark.parametrize("kind", DEPLOYMENTS)
def test_every_page_draws_and_downloads_for_any_deployment(kind):
    deployment = DEPLOYMENTS[kind]()
    for page in PAGES:
        for query in choices(deployment, page.name):
            shown = cards(deployment, page.name, **query)
            assert shown
            for chart in (card.body for card in shown.values() if isinstance(card.body, Chart)):
                json.dumps(drawing(chart), allow_nan=False)
                assert chart_csv(chart).startswith("series,")
                assert all(axis.unit or axis.names for axis in (chart.x, chart.y))


def test_one_station_shows_hv_and_says_why_there_is_no_more():
    deployment = DEPLOYMENTS["one station"]()
    assert "hv" in cards(deployment, "overview")
    assert "needs an array" in text(deployment, "spac", "notice")


def test_a_vertical_array_shows_rayleigh_waves_alone():
    deployment = DEPLOYMENTS["vertical only"]()
    overview = cards(deployment, "overview")
    assert "love-fraction" not in overview
    assert "horizontal channels" in overview["dispersion"].caption
    assert "No H/V" in text(deployment, "hv", "notice")


def test_a_hundred_stations_stay_legible():
    stations = layout("random", 100, 300)
    plan = replace(staged().plan, stations=stations)
    positions_m = np.array([(station.x_m, station.y_m) for station in stations])
    plan = replace(plan, geometry=replace(plan.geometry, positions_m=positions_m))
    shown = cards(Staged(plan, state=status(plan, "waiting")), "array", traces="75")
    assert not any(series.labels for series in shown["map"].body.series)
    assert tuple(series.name for series in shown["waveforms"].body.series) == plan.station_ids[75:]


@pytest.mark.parametrize("query", [{}, {"y": "slowness", "x": "wavelength"}])
def test_invalid_points_are_faint_with_their_reason_and_move_no_axis(query):
    def drawn(wild_m_s):
        deployment = staged()
        dispersion = deployment.latest.dispersion
        value, reason = dispersion.rayleigh.value.copy(), dispersion.rayleigh.reason.copy()
        value[4], reason[4] = wild_m_s, Reason.ALIASED
        dispersion = replace(dispersion, rayleigh=Curve(value, dispersion.rayleigh.std, reason))
        deployment.latest = replace(deployment.latest, dispersion=dispersion)
        return drawing(cards(deployment, "overview", **query)["dispersion"].body)

    tame, wild = drawn(250), drawn(90_000)
    assert wild["layout"] == tame["layout"]
    faint = next(trace for trace in wild["data"] if trace.get("name") == "Rayleigh, not valid")
    assert faint["opacity"] <= 0.5
    assert faint["hovertext"][4] == "aliased"


def test_a_turned_sensor_is_named_with_its_fix_and_marked_on_the_map():
    deployment = staged(faults=(Turned(3, 40),))
    assert "6 of 7 stations healthy" in text(deployment, "overview", "health")
    assert "rotation_deg" in text(deployment, "overview", "findings")
    marked = next(s for s in cards(deployment, "array")["map"].body.series if s.name == "Left out")
    assert marked.labels == ("S04",)


def test_an_array_whose_station_file_does_not_fit_is_not_healthy():
    assert "0 of 7 stations healthy" in text(names_slipped(), "overview", "health")
    assert "does not fit the records" in text(names_slipped(), "overview", "findings")
    figure = drawing(cards(names_slipped(), "spac")["misfit-rayleigh"].body)
    assert "No values" in figure["layout"]["annotations"][0]["text"]


def test_health_follows_the_links():
    deployment = staged()
    assert ">Yes<" in text(deployment, "overview", "health")
    before = poll(deployment).revision
    stations = (StationStatus("XX.S01", "silent"), *deployment.state.stations[1:])
    deployment.state = replace(deployment.state, stations=stations)
    assert "XX.S01: silent" in text(deployment, "overview", "health")
    assert poll(deployment).revision != before
    assert ">Yes<" in text(deployment, "overview", "health", time="2024-01-01T00:10")


@pytest.mark.parametrize(
    ("site", "verdict"),
    [(surveys.site(0.03), "Yes"), (surveys.site(0.1), "About 10 min more")],
)
def test_the_overview_says_whether_to_pack_up(site, verdict):
    deployment = staged()
    deployment.latest = surveys.survey(60, (20, 45), minutes=10, site=site)
    assert verdict in text(deployment, "overview", "convergence")


def test_an_unreachable_server_is_shown_as_such():
    deployment = DEPLOYMENTS["waiting"]()
    deployment.state = status(
        deployment.plan,
        "warning",
        links=(LinkStatus("127.0.0.1:1", False),),
        problems=(Problem("warning", "link", "127.0.0.1:1 is unreachable."),),
    )
    assert (poll(deployment).label, poll(deployment).banner) == (
        "No link",
        "127.0.0.1:1 is unreachable.",
    )


def test_the_history_judges_change_against_the_chosen_reference():
    deployment = staged()
    assert "No lasting change" in text(deployment, "history", "verdict")
    factor = np.where(np.arange(40) < 30, 1, 0.98)[:, None]
    slower = {
        wave: replace(curve := getattr(deployment.rows, wave), value=curve.value * factor)
        for wave in ("rayleigh", "love")
    }
    deployment.rows = replace(deployment.rows, **slower)
    assert "Slower since 2024-01-02 06:00" in text(deployment, "history", "verdict")
    later = {"from": "2024-01-02T06:00", "to": "2024-01-02T12:00"}
    assert "No lasting change" in text(deployment, "history", "verdict", **later)
    assert len(cards(deployment, "history", span="day")["rayleigh"].body.image.x) == 24


def test_a_gap_in_the_history_stays_blank_and_an_earlier_set_up_readable():
    deployment = staged()
    later = np.where(np.arange(40) < 20, 0, 10 * 3600 * 10**9)
    rows = deployment.rows
    deployment.earlier = (
        replace(rows, start_ns=rows.start_ns + later, end_ns=rows.end_ns + later),
    )
    deployment.rows = None
    assert [control.name for control in cards(deployment, "history")["notice"].controls] == [
        "setup"
    ]
    values = cards(deployment, "history", setup="0")["rayleigh"].body.image.values
    assert np.flatnonzero(np.isnan(values).all(axis=0)).tolist() == list(range(20, 30))


def test_a_name_that_looks_like_a_formula_is_text_in_a_download():
    deployment = staged((replace(STATIONS[0], id="=1+1"), *STATIONS[1:]))
    assert "\n'=1+1," in chart_csv(cards(deployment, "array")["spectra"].body)
