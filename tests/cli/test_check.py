import re
import shutil
import socket
from dataclasses import replace
from types import SimpleNamespace

import matplotlib.image
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.daemon.live import data_folder
from groundhum.daemon.replay.recordings import from_packets
from groundhum.daemon.replay.server import ReplayServer
from support.packets import recording
from support.stored import groundhum

SQUARE = "XX.S0 0 0\nXX.S1 40 0\nXX.S2 0 40\nXX.S3 40 40\n"


@pytest.fixture
def check(tmp_path):
    def run(*options, stations=SQUARE, servers=(), more=""):
        (tmp_path / "stations.txt").write_text(stations)
        site = tmp_path / "site.toml"
        site.write_text(
            f'array.stations = "stations.txt"\nseedlink.servers = {list(servers)}\n{more}'
        )
        return groundhum("check", site, *options).stdout

    return run


def serve(numbers=range(4), extra=()):
    return ReplayServer(from_packets([*extra, *recording(0, 20, numbers)]))


def test_the_limits_of_a_square_are_those_of_theory(check):
    # Its response is cos²(20 kx) cos²(20 ky), which is widest on the diagonal and first returns
    # to a quarter on an axis, at 20 k = 2π / 3.
    report = check()
    k_min, k_max = map(float, re.search(r"k_min (\S+) rad/m, k_max (\S+)", report).groups())
    assert k_min == pytest.approx(2 * 2**0.5 * 0.5719 / 20, rel=0.01)
    assert k_max == pytest.approx(2.0944 / 20, rel=0.01)
    assert "aperture 56.6 m" in report
    assert re.search(r"wavelengths resolved: \S+ to 155 m", report)
    assert re.search(r"depths resolved: about \S+ to 77.7 m", report)
    assert "no server to read from" in report


def test_a_station_file_alone_is_judged_and_drawn(tmp_path):
    (tmp_path / "a.txt").write_text(SQUARE.replace("40", "5"))
    report = groundhum("check", tmp_path / "a.txt", "--plot", tmp_path / "a.png").stdout
    assert "Vs30 needs wavelengths of 60 m" in report
    assert matplotlib.image.imread(tmp_path / "a.png").std() > 0.05


def test_a_line_is_warned_of_also_where_exclusions_make_it(check):
    stations = "A 0 0\nB 10 0\nC 30 0\nD 10 20\n"
    assert "on a line" not in check(stations=stations)
    assert "on a line" in check(stations=stations, more="corrections.D.exclude = true")


def test_streams_from_several_servers(check):
    second = [replace(packet, location="10") for packet in recording(0, 10, [0])]
    with serve([0, 1], second) as first, serve([2, 3]) as other:
        report = check(servers=[first.address, other.address], stations=SQUARE.replace("XX.", ""))
    assert "XX.S3: HHZ HHN HHE, until 2017-06-09T22:00:" in report
    assert "using HH? and not 10.HH? at S0" in report
    assert 'set network = "XX"' in report
    assert report.endswith("site.toml: ok\n")


def test_a_station_that_lags_and_a_start_before_the_data(check):
    with serve(range(3), recording(-1000, -990, [3])) as server:
        report = check(servers=[server.address], more="seedlink.start = 2017-06-09T20:00:00Z")
    assert "behind the other stations: XX.S3" in report
    assert "before the oldest data, of 2017-06-09T21:43:20Z" in report


def test_a_station_or_channel_that_the_server_lacks(check):
    with serve(range(3)) as server:
        with pytest.raises(GroundhumError, match=r"^unknown station XX\.S3: the server offers XX"):
            check(servers=[server.address])
        with pytest.raises(GroundhumError, match=r"XX\.S0 has no channel .* HHE, HHN, HHZ"):
            check(servers=[server.address], more='array.channels = "EH?"')


def test_an_unreachable_server_fails_unless_offline(check):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(GroundhumError, match=f"^{address}: connection refused$"):
            check(servers=[address])
        assert check("--offline", servers=[address]).endswith(": ok\n")


def test_disk_use_is_predicted(check, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=500e6))
    report = check(more="buffer.max_size_mb = 108\ndaemon.results_max_mb = 300")
    assert "108 MB for 10 hours" in report
    assert "in all: at most 408 MB" in report
    assert "may fill" not in report
    assert "the disk may fill" in check()


def test_it_is_said_how_long_raw_data_are_kept(check, monkeypatch):
    # Twelve channels at 100 Hz take 259 MB a day.
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=25_920e6))
    assert "raw data are kept for about 48 hours, then deleted" in check()
    assert "until the disk is full after about 100 days" in check(more='archive.path = "sds"')
    limited = check(more='archive.path = "sds"\narchive.max_size_mb = 2592')
    assert "kept for about 10 days" in limited
    assert "48 hours, then deleted" not in limited


def test_the_data_folder_is_the_services_where_that_has_run(check, tmp_path, monkeypatch):
    monkeypatch.setattr(data_folder, "SERVICE_FOLDERS", tmp_path / "lib")
    (tmp_path / "lib/site").mkdir(parents=True)
    (tmp_path / "lib/site/status.json").touch()
    assert f"folder: {tmp_path}/lib/site," in check()


def test_a_trial_message_is_sent_only_when_asked_for(check, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        more = f'notify.urls = ["json://crew:s3cr3t@127.0.0.1:{closed.getsockname()[1]}"]'
        assert "notify.urls 1 (json): understood" in check(more=more)
        with pytest.raises(GroundhumError, match=r"^notify.urls 1 \(json\): ") as error:
            check("--notify", more=more)
    assert "s3cr3t" not in str(error.value)
    with pytest.raises(GroundhumError, match="no address to try"):
        check("--notify")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stations": "A 0 0\nB 9 9\n"}, "too few stations"),
        ({"more": "corrections.Q.gain = 2"}, "no such station"),
        ({"more": "mspac.rings_m = [[1, 2]]"}, "no two stations are 1 to 2 m apart"),
        ({"more": 'daemon.listen = "0.0.0.0:8050"'}, "password"),
        ({"more": 'daemon.data_dir = "stations.txt/d"'}, "is a file"),
        ({"more": 'archive.path = "stations.txt/sds"'}, "archive.path .* is a file"),
    ],
)
def test_what_would_stop_the_daemon(check, change, message):
    with pytest.raises(GroundhumError, match=message):
        check(**change)
