import re
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from groundhum.daemon.monitoring.metrics import MAX_FREQUENCIES, exposition
from groundhum.daemon.status import STAGES, LinkStatus, StageStatus, StationStatus, Status
from groundhum.processing.results.curves import Curve, Reason
from groundhum.processing.results.findings import Finding
from support.reference import ROOT
from support.small_array import results

ODD_NAME = 'X"}\\\n.A'
STATUS = Status(
    "ok",
    1,
    2,
    links=(LinkStatus("a:1", True),),
    stations=(StationStatus(ODD_NAME, "live", 5, 1.0, 0, (3, 1, 0, 0, 2, 0)),),
    stages=tuple(map(StageStatus, STAGES)),
    results_end_ns=5,
    results_age_s=10,
)
CHANGE = SimpleNamespace(latest=-0.02, latest_std=0.001, since_ns=7)


def scrape(status=STATUS, **changes):
    shown = replace(results(), **changes)
    deployment = SimpleNamespace(status=lambda: status, results=lambda _: shown)
    return exposition(deployment, lambda: CHANGE)().decode()


def samples(text, name):
    families = text_string_to_metric_families(text)
    return [s for family in families for s in family.samples if s.name == f"groundhum_{name}"]


def test_promtool_finds_nothing_wrong():
    if not shutil.which("promtool"):
        pytest.skip("promtool is not on PATH")
    text = scrape(findings=(Finding("", "tone", 3, "Hz", ""), Finding("", "tone", 4, "Hz", "")))
    done = subprocess.run(
        ["promtool", "check", "metrics"], input=text, text=True, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert len(samples(text, "finding")) == 1


def test_only_valid_points_are_exported_at_a_bounded_set_of_frequencies():
    frequency_hz = np.geomspace(1, 40, 400)
    curve = Curve(
        frequency_hz, frequency_hz, np.where(frequency_hz < 10, Reason.VALID, Reason.ALIASED)
    )
    curves = dict.fromkeys(("rayleigh", "love", "love_fraction"), curve)
    text = scrape(dispersion=replace(results().dispersion, frequency_hz=frequency_hz, **curves))
    found = samples(text, "love_fraction")
    assert MAX_FREQUENCIES / 2 < len(found) < MAX_FREQUENCIES
    for sample in found:
        assert float(sample.labels["frequency_hz"]) == pytest.approx(sample.value, rel=1e-3)
        assert sample.value < 10
    assert len(samples(text, "velocity_meters_per_second")) == 2 * len(found)


@pytest.mark.parametrize(
    "name", ["velocity_meters_per_second", "love_fraction", "converged", "velocity_change_ratio"]
)
def test_stale_results_are_not_exported(name):
    assert samples(scrape(), name)
    assert not samples(scrape(replace(STATUS, stale=True)), name)


def test_a_name_stays_text():
    assert samples(scrape(), "station_up")[0].labels == {"station": ODD_NAME}


def test_every_metric_has_the_prefix_and_is_in_the_manual():
    manual = (ROOT / "docs" / "reference" / "metrics.md").read_text()
    for name in re.findall(r"^# TYPE (\w+)", scrape(), re.M):
        assert name.startswith("groundhum_")
        assert f"`{name.removeprefix('groundhum_')}`" in manual or "_process_" in name
