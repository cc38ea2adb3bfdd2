import re
import subprocess
import sys
from dataclasses import replace

import numpy as np

from groundhum.config.settings import Settings
from groundhum.dashboard.figures.chart import Axis, Chart, Series
from groundhum.dashboard.figures.drawing import drawing
from groundhum.dashboard.report import site_report
from groundhum.processing.simulation.faults import Turned
from support.staged import DEFAULT_START_NS, staged
from support.stored import STATIONS


def headings(report):
    return re.findall(r"<h1>\d+\. (.*?)</h1>", report)


def test_the_report_opens_with_the_result_and_its_limits_and_ends_with_how_it_was_made():
    report = site_report(staged(faults=(Turned(3, 40),)))
    assert headings(report)[:4] == ["Result", "Layout and set-ups", "Data quality", "Curves"]
    assert headings(report)[-2:] == ["Method", "Settings and version"]
    first = report[report.index("1. Result") : report.index("2. Layout")]
    assert "no Vs30" in first
    assert f"orientation {STATIONS[3].id}" in first
    assert "Köhler" in report


def test_the_report_of_one_station_claims_no_array_method():
    report = site_report(staged(STATIONS[:1]))
    assert "H/V" in headings(report)
    assert not {"Curves", "Fit", "Profile"} & set(headings(report))
    assert "SESAME (2004)" in report
    assert "Köhler" not in report


def test_a_report_without_results_says_so():
    report = site_report(staged(), "hour", DEFAULT_START_NS)
    assert "No data in this period" in report[report.index("1. Result") : report.index("<h1>2. ")]


def test_the_report_and_the_server_load_without_dash_or_plotly():
    code = "import sys, groundhum.dashboard.server; print({'dash', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_report_covers_the_wanted_period_and_leaves_out_empty_pages():
    deployment = staged()
    report = site_report(deployment, "day", DEFAULT_START_NS + 600 * 10**9)
    assert deployment.asked == [("day", DEFAULT_START_NS + 600 * 10**9)]
    assert "Curves" in headings(report)
    assert "Profile" not in headings(report)
    assert "could not be drawn" not in report


def test_the_report_names_no_password_or_server():
    deployment = staged()
    private = Settings(
        daemon={"password": "hunter2"},
        seedlink={"servers": "digitiser.test:18000"},
        mspac={"rings_file": "/home/crew/site.rings"},
    )
    deployment.plan = replace(deployment.plan, settings=private)
    report = site_report(deployment)
    assert "hunter2" not in report
    assert "/home/crew" not in report
    assert "digitiser.test" not in report


def test_names_on_a_crowded_map_take_different_sides_or_give_way():
    def labels(x_m):
        names = tuple(f"STN{n}" for n in range(len(x_m)))
        series = Series(
            "Stations", np.array(x_m), np.zeros(len(x_m)), "ink", "points", labels=names
        )
        trace = drawing(Chart(Axis("x"), Axis("y"), (series,), frame="map"))["data"][0]
        return [
            side for text, side in zip(trace["text"], trace["textposition"], strict=True) if text
        ]

    assert labels([0.0, 1, 100]) == ["top center", "bottom center", "top center"]
    assert labels([*np.linspace(0, 1, 11), 100]) == labels([0.0, 1, 100])
