import re
from datetime import UTC, datetime

import pytest

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.site import load_settings, load_site
from support.recordings import station_table
from support.stored import groundhum


def test_the_file_works_wherever_it_is_saved(tmp_path, monkeypatch):
    folder = tmp_path / 'Prés "d\'été"'
    folder.mkdir()
    station_table(folder)
    monkeypatch.chdir(folder)
    options = "--server", "a:18001", "--server", "b", "--start", "2017-06-10 00:25+02:00"
    text = groundhum("init", "--stations", "stations.csv", "--data-dir", "d", *options).stdout
    (tmp_path / "site.toml").write_text(text, encoding="utf-8")
    settings, stations = load_site(tmp_path / "site.toml")
    assert len(stations) == 3
    assert [server.address for server in settings.seedlink.servers] == ["a:18001", "b"]
    assert settings.seedlink.start == datetime(2017, 6, 9, 22, 25, tzinfo=UTC)
    assert settings.daemon.data_dir == folder / "d"


def test_the_commented_values_are_the_defaults(tmp_path):
    text = groundhum("init", "--stations", station_table(tmp_path)).stdout
    plain_tables = re.sub(r"(?ms)^# \[.*?(?=^\[|\Z)", "", text)
    uncommented, count = re.subn(r"(?m)^# (\w+ = [^<])", r"\1", plain_tables)
    (tmp_path / "site.toml").write_text(uncommented, encoding="utf-8")
    assert count > 30
    expected = Settings(array={"stations": tmp_path / "stations.csv"})
    assert load_settings(tmp_path / "site.toml").model_dump() == expected.model_dump()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--server", "me:hunter2@host"), "^--server: an address is HOST:PORT"),
        (("--start", "01/02/2024"), '^--start: "01/02/2024" is not a UTC time'),
        (("--start", "1969-01-01"), "^--start: "),
        (("--stations", "absent.csv"), r"^absent\.csv: No such file"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(GroundhumError, match=message) as caught:
        groundhum("init", "--stations", station_table(tmp_path), *options)
    assert "hunter2" not in str(caught.value)


def test_it_says_how_long_raw_data_are_kept(tmp_path):
    result = groundhum("init", "--stations", station_table(tmp_path))
    assert "raw data are kept for about 48 hours, then deleted" in result.stderr
    assert "\n[archive]\n" in result.stdout
