"""`process` and the Python API on a survey of several set-ups."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray

import groundhum as api
from support.crew import ANALYSIS, LARGE, SMALL, Crew, errors, field, scaled, station_table
from support.stored import groundhum, read_table

SETTINGS = api.Settings(analysis=ANALYSIS)
SPREAD = Crew(((0, field(SMALL)), (660, field(LARGE))), carried=((600, 660, None),))


def analysed(folder, crew, end_s, *periods):
    (folder / "stations.csv").write_text(station_table(*periods))
    return api.process(crew.stream(end_s), folder / "stations.csv", settings=SETTINGS)


def assert_right(curves, points):
    valid = curves.rayleigh.valid
    assert valid.sum() >= points
    assert errors(curves.frequency_hz[valid], curves.rayleigh.value[valid]).max() < 0.1


def test_the_command_and_the_api_give_one_curve_and_each_setups_own(tmp_path):
    results = analysed(tmp_path, SPREAD, 1320, (SMALL, None, 630), (LARGE, 630, None))
    assert_right(
        results.dispersion, 1 + max(s.dispersion.rayleigh.valid.sum() for s in results.setups)
    )
    assert results.station_ids[0::6] == ("XX.S01", "XX.S02@1")

    SPREAD.stream(1320).write(tmp_path / "all.mseed", format="MSEED")
    (tmp_path / "site.toml").write_text(
        "[analysis]\n" + "\n".join(f"{k} = {v}" for k, v in ANALYSIS.items())
    )
    options = "--stations", tmp_path / "stations.csv", "--config", tmp_path / "site.toml"
    out = tmp_path / "out"
    assert groundhum("process", tmp_path / "all.mseed", *options, "--out", out).exit_code == 0
    stored = api.open_results(out)
    np.testing.assert_array_equal(stored.dispersion.rayleigh.std, results.dispersion.rayleigh.std)
    assert {row["setup"] for row in read_table(out / "setups.csv")} == {"1", "2"}
    assert len(read_table(out / "setups/2/dispersion.csv")) == ANALYSIS["frequency_count"]
    assert (
        json.loads((out / "setups/1/summary.json").read_text())["windows"]
        == results.setups[0].windows
    )
    assert xarray.open_datatree(out / "results.zarr", engine="zarr")["setup_2"].rayleigh.size
    report = (out / "report.html").read_text()
    assert "Set-up 2" in report
    assert "could not be drawn" not in report


def test_a_move_that_the_file_omits_gives_no_curve_and_says_why(tmp_path):
    results = analysed(tmp_path, SPREAD, 1320, (LARGE, None, None))
    assert results.dispersion is None
    assert "rows with a start and an end" in results.findings[0].message


def test_setups_that_disagree_are_a_finding(tmp_path):
    medium = scaled(SMALL, 2)
    crew = Crew(((0, field(medium)), (600, field(scaled(SMALL, 3)))), off=((570, 600, None),))
    results = analysed(tmp_path, crew, 1200, (medium, None, 600), (scaled(SMALL, 4.2), 600, None))
    found = [finding for finding in results.findings if finding.kind == "setups_disagree"]
    assert found[0].value == pytest.approx(40, abs=10)
    assert not results.dispersion.rayleigh.valid.any()
    assert not results.dispersion.love.valid.any()


def test_one_station_from_point_to_point_gives_an_hv_for_each(tmp_path):
    points = [(replace(SMALL[0], x_m=50.0 * n),) for n in range(3)]
    crew = Crew(((0, field(points[0])),), carried=((300, 360, None), (660, 720, None)))
    results = analysed(
        tmp_path, crew, 1020, *((p, 360 * n, 360 * (n + 1)) for n, p in enumerate(points))
    )
    assert results.station_ids == ("XX.S01", "XX.S01@2", "XX.S01@1")
    assert results.positions_m[:, 0].tolist() == [100, 50, 0]
    assert results.hv.windows.tolist() == [19] * 3
