import pytest
from typer.testing import CliRunner

from groundhum.cli.main import build_app
from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.station_files.read import read_layout


def plan(*arguments):
    return CliRunner().invoke(build_app(), ["plan", *map(str, arguments)], catch_exceptions=False)


def test_it_writes_station_files_that_groundhum_reads(tmp_path):
    text = plan("--sensors", "xx.a, XX.B,XX.C,XX.D", "--ground", "Soft", "--out", tmp_path).output
    assert "Set-up 2: 4 sensors" in text
    layout = read_layout(tmp_path / "setup-2.csv", Settings().array)
    assert [station.id for station in layout.latest.stations] == ["XX.A", "XX.B", "XX.C", "XX.D"]
    plan("--sensors", 9, "--out", tmp_path)
    assert sorted(path.name for path in tmp_path.glob("[a-z]*")) == ["plan.png", "setup-1.csv"]


def test_the_target_comes_from_the_flag_or_the_settings(tmp_path):
    (site := tmp_path / "site.toml").write_text("[target]\ndepth_m = 100\n")
    assert "33 to 300 m" in plan("--sensors", 7, "--config", site).output
    assert "20 to 180 m" in plan("--sensors", 7, "--config", site, "--depth", 60).output


@pytest.mark.parametrize(
    "arguments",
    [
        *(("--sensors", bad) for bad in ("1", "251", "-3", "", "7.5", "A,A", "A,", "A,=B()")),
        *(("--ground", bad) for bad in ("mud", "nan", "0", "1e9")),
        *(("--depth", bad) for bad in ("0", "nan", "1e9")),
    ],
)
def test_bad_input_is_refused_by_its_flag(arguments):
    with pytest.raises(GroundhumError, match=arguments[0]):
        plan("--sensors", 7, *arguments)
