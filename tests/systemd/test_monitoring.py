import json
import re
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from groundhum.daemon.monitoring.metrics import exposition
from groundhum.daemon.status import PROBLEMS, STATES, Status
from groundhum.processing.results.findings import WINDOW_STATES
from support.reference import ROOT

FOLDER = ROOT / "systemd"
RULES = (FOLDER / "alerts.yml").read_text()
ALERTS = set(re.findall(r"alert: (\w+)", RULES))
QUERIES = [
    target["expr"]
    for panel in json.loads((FOLDER / "grafana.json").read_text())["panels"]
    for target in panel.get("targets", ())
]


def promtool(*arguments):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not on PATH")
    done = subprocess.run(["promtool", *arguments], cwd=FOLDER, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_fires_and_rests_as_its_cases_say():
    assert set(re.findall(r"alertname: (\w+)", (FOLDER / "alerts_test.yml").read_text())) == ALERTS
    promtool("test", "rules", "alerts_test.yml")


def test_the_fleet_example_is_a_valid_configuration():
    promtool("check", "config", "prometheus.yml")


def test_the_boards_queries_parse(tmp_path):
    rules = [{"record": f"query{n}", "expr": query} for n, query in enumerate(QUERIES)]
    (tmp_path / "board.yml").write_text(json.dumps({"groups": [{"name": "a", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "board.yml")


def test_the_daemon_serves_every_metric_that_is_used():
    deployment = SimpleNamespace(status=lambda: Status("waiting", 1, 2))
    served = set(re.findall(r"# TYPE (\w+)", exposition(deployment, lambda: None)().decode()))
    text = " ".join([RULES, *QUERIES])
    used = set(re.findall(r"groundhum_\w+", text))
    assert len(used) > 20
    assert used <= served
    assert set(re.findall(r'problems\{kind="(\w+)"', text)) <= set(PROBLEMS)
    assert set(re.findall(r'state="(\w+)"', text)) <= {*STATES, *WINDOW_STATES}


def test_every_alert_has_its_entry_in_the_runbook():
    assert (
        set(re.findall(r"(?m)^### (\w+)$", (ROOT / "docs/how-to/runbook.md").read_text())) == ALERTS
    )
    assert set(re.findall(r"runbook\.md#(\w+)", RULES)) == {name.lower() for name in ALERTS}
