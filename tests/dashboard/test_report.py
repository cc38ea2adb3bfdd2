import subprocess
import sys
from dataclasses import replace

from groundhum.config.settings import Settings
from groundhum.dashboard.report import site_report
from support.staged import DEFAULT_START_NS, staged


def test_the_report_and_the_server_load_without_dash_or_plotly():
    code = "import sys, groundhum.dashboard.server; print({'dash', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_report_covers_the_wanted_period_and_leaves_out_empty_pages():
    deployment = staged()
    report = site_report(deployment, "day", DEFAULT_START_NS + 600 * 10**9)
    assert deployment.asked == [("day", DEFAULT_START_NS + 600 * 10**9)]
    assert "<h1>SPAC</h1>" in report
    assert "<h1>Ground</h1>" not in report
    assert "could not be drawn" not in report


def test_the_report_names_no_password_or_server():
    deployment = staged()
    private = Settings(daemon={"password": "hunter2"}, seedlink={"servers": "digitiser.test:18000"})
    deployment.plan = replace(deployment.plan, settings=private)
    report = site_report(deployment)
    assert "hunter2" not in report
    assert "digitiser.test" not in report
