import csv
import json

import numpy as np
import obspy
import pytest
import swprepost
from typer.testing import CliRunner

from groundhum.cli.main import build_app
from groundhum.config.errors import GroundhumError
from groundhum.config.station_files.read import read_stations
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from support.ground import exact_curves


def run(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture
def quick(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text("[inversion]\nmodels = 10000\nlayer_counts = [1, 3]\n")
    return path


def curve_file(path, wave, low_hz, high_hz):
    (curve,) = exact_curves(SITES["m21"], low_hz, high_hz, (wave,), count=10).branches
    points = np.column_stack([curve.frequency_hz, curve.velocity_m_s, curve.std_m_s])
    np.savetxt(path, points, delimiter=",", header="frequency_hz,velocity_m_s,std_m_s")
    return path


def test_simulate_writes_the_simulators_samples_and_truth(tmp_path):
    run(
        "simulate",
        "--out",
        tmp_path,
        "--site",
        "M21",
        "--count",
        3,
        "--duration",
        700,
        "--alpha",
        0.3,
    )
    simulator = Simulator(
        Scenario(read_stations(tmp_path / "stations.csv"), SITES["m21"], alpha=0.3)
    )
    expected = np.rint(simulator.samples(simulator.scenario.start_ns, 70000))
    stream = obspy.read(tmp_path / "waveforms" / "XX.S02.mseed")
    assert len(stream) == 3
    for row, component in enumerate("ZNE", 3):
        (trace,) = stream.select(id=f"XX.S02..HH{component}")
        assert trace.stats.starttime == obspy.UTCDateTime(2024, 1, 1)
        np.testing.assert_array_equal(trace.data, expected[row])
    at_8_hz = next(row for row in rows(tmp_path / "truth.csv") if row["frequency_hz"] == "8")
    assert float(at_8_hz["rayleigh_m_s"]) == pytest.approx(190.6, abs=0.1)
    assert float(at_8_hz["love_fraction"]) == 0.7
    assert json.loads((tmp_path / "truth.json").read_text())["vs30_m_s"] == pytest.approx(
        230.77, abs=0.01
    )
    with pytest.raises(GroundhumError, match="already holds files"):
        run("simulate", "--out", tmp_path)


def test_a_small_and_a_large_deployment_give_together_what_neither_does(tmp_path, quick):
    folders = [tmp_path / name / "results" for name in ("small", "large")]
    for folder, aperture_m, rate_hz in zip(folders, (8, 150), (50, 10), strict=True):
        record = folder.parent
        options = "--aperture", aperture_m, "--rate", rate_hz, "--count", 8, "--duration", 900
        run("simulate", "--out", record, *options)
        # With little noise a small array reaches far beyond its size, so its band is cut short.
        band = record / "band.toml"
        band.write_text("[analysis]\nmin_frequency_hz = 6" if aperture_m < 10 else "")
        files = record / "waveforms", "--stations", record / "stations.csv"
        run("process", *files, "--config", band, "--out", folder)
        assert "Vs30: not determined" in run("invert", folder, "--config", quick).stdout
    before = json.loads((folders[0] / "summary.json").read_text())
    assert run("invert", *folders, "--config", quick, "--out", folders[0]).exit_code == 0
    after = json.loads((folders[0] / "summary.json").read_text())
    assert after["site"]["vs30_m_s"] == pytest.approx(SITES["soft"].average_vs(), rel=0.05)
    assert after["stations"] == before["stations"]


def test_curve_files_give_files_that_geopsys_readers_take(tmp_path, quick):
    rayleigh = curve_file(tmp_path / "a.csv", "rayleigh", 2.2, 14)
    love = curve_file(tmp_path / "b.csv", "love", 2.0, 14)
    out = tmp_path / "out"
    result = run("invert", rayleigh, "--love", love, "--config", quick, "--out", out)
    site = json.loads((out / "summary.json").read_text())["site"]
    low, high = site["interval_90"]["vs30_m_s"]
    assert low < 230.8 < high
    assert f"Vs30: {site['vs30_m_s']:.0f} m/s (90%: {low:.0f} to {high:.0f})" in result.stdout

    best = swprepost.GroundModel.from_geopsy(out / "model.txt")
    np.testing.assert_allclose(best.vs, site["best_model"]["vs_m_s"], rtol=1e-6)
    np.testing.assert_allclose(best.tk, site["best_model"]["thickness_m"], rtol=1e-6)
    suite = swprepost.GroundModelSuite.from_geopsy(out / "ensemble.txt")
    assert np.median(suite.vs30()) == pytest.approx(site["vs30_m_s"], rel=1e-3)

    assert float(rows(out / "profile.csv")[-1]["depth_m"]) == pytest.approx(site["max_depth_m"])
    assert [row["wave"] for row in rows(out / "fit.csv")] == ["rayleigh"] * 10 + ["love"] * 10
    peak = max(rows(out / "amplification.csv"), key=lambda row: float(row["amplification"]))
    assert float(peak["frequency_hz"]) == pytest.approx(2, rel=0.05)
    assert (out / "ground.png").read_bytes().startswith(b"\x89PNG")


def test_sources_that_disagree_are_reported(tmp_path):
    config = tmp_path / "site.toml"
    config.write_text("[inversion.combined]\nsteps = 3\n")
    first = curve_file(tmp_path / "a.csv", "rayleigh", 2.2, 14)
    points = np.loadtxt(first, delimiter=",") * [1, 1.5, 1]
    np.savetxt(tmp_path / "b.csv", points, delimiter=",", header="f,c,std")
    options = "--method", "combined", "--f0", 2, "--config", config, "--out", tmp_path / "out"
    assert "33% slower" in run("invert", first, tmp_path / "b.csv", *options).stderr
    notes = json.loads((tmp_path / "out/summary.json").read_text())["site"]["notes"]
    assert "b.csv disagree on the Rayleigh waves" in notes[-1]


def test_a_grid_with_nothing_accepted_is_written_but_fails(tmp_path):
    config = tmp_path / "site.toml"
    config.write_text("[inversion.combined]\nsteps = 3\nv0_m_s = [50, 60]\n")
    curve = curve_file(tmp_path / "a.csv", "rayleigh", 2.2, 14)
    out = tmp_path / "out"
    result = run(
        "invert", curve, "--method", "combined", "--f0", 2, "--config", config, "--out", out
    )
    assert result.exit_code == 1
    assert "no model of the grid" in result.stdout
    assert [row["accepted"] for row in rows(out / "combined.csv")] == ["0"] * 81
    assert json.loads((out / "summary.json").read_text())["site"]["vs30_m_s"] is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("invert", "Give a results folder"),
        ("invert missing.csv", "No such file"),
        ("invert .", "no results here"),
        ("invert a.csv --waves love", "needs 5 valid Love points, and there are 0"),
        ("invert a.csv --method best", "give one of ensemble, neighbourhood, combined"),
        ("invert a.csv --f0 nan", "--f0 nan"),
        ("invert a.csv --out a.csv", "is a file"),
        ("invert a.csv --out .", "is not groundhum's"),
        ("simulate --out x --site moon", "give one of soft"),
        ("simulate --out x --duration inf", "finite"),
        ("simulate --out x --duration 1e9", "lower --duration"),
        ("simulate --out x --aperture 20000 --rate 1000", "so large an array"),
    ],
)
def test_bad_requests_name_their_cause_and_leave_nothing(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    curve_file(tmp_path / "a.csv", "rayleigh", 2.2, 14)
    (tmp_path / "summary.json").write_text("my notes")
    with pytest.raises(GroundhumError, match=cause):
        run(*arguments.split())
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", "summary.json"}
