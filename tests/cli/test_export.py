import json
import shutil
from dataclasses import replace

import numpy as np
import obspy
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.export import figures, folder
from groundhum.daemon.export.shortfall import Covered
from groundhum.daemon.export.simulation import packets
from groundhum.daemon.live import data_folder
from groundhum.daemon.store.writer import StoreWriter
from support.stored import (
    FIRST,
    PLAN,
    SETTINGS,
    STATIONS,
    block,
    groundhum,
    read_table,
    results,
    simulator,
    stream,
)

#: Neither a formula for Matplotlib nor markup for a page.
NAME = r"$\x$ <b>field"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """What a daemon leaves."""
    data = tmp_path_factory.mktemp("data")
    with StoreWriter(data, PLAN, NAME) as store:
        for number in range(4):
            store.put_block(FIRST + number, block(number))
        store.publish("hour", results())
        store.update_history(final=True, steps=("hour",))
    buffer = Buffer(data / "buffer", STATIONS, SETTINGS)
    for packet in packets(simulator(), FIRST * PLAN.block_ns, 25 * 120):
        buffer.write(packet)
    buffer.close()
    return data


def test_by_default_it_writes_all_but_waveforms_and_lists_them(data, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "_PRINT_DPI", 30)
    listed = groundhum("export", data, "--out", tmp_path).stdout.split()
    assert sorted(listed) == sorted(str(path) for path in tmp_path.rglob("[!.]*") if path.is_file())
    for name in ("dispersion", "autocorrelation", "fk", "hv"):
        assert (tmp_path / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "geopsy" / "spac.max").exists()
    assert "<b>field" not in (tmp_path / "report.html").read_text()
    history, latest = read_table(tmp_path / "history.csv"), read_table(tmp_path / "dispersion.csv")
    assert {row["start"] for row in history} == {"2024-01-01T00:00:00Z"}
    assert [row["love_valid"] for row in history] == [row["love_valid"] for row in latest]


def test_a_site_file_a_horizon_and_a_time_choose_the_results(data, tmp_path):
    (tmp_path / "site.toml").write_text(f'[daemon]\ndata_dir = "{data}"\n')
    options = "--format", "tables", "--horizon", "10min", "--at", "2024-01-01T00:15"
    groundhum("export", tmp_path / "site.toml", "--out", tmp_path, *options)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["start"], summary["windows"]) == ("2024-01-01T00:05:00Z", 40)
    assert not (tmp_path / "figures").exists()


def test_miniseed_holds_the_buffers_samples(data, tmp_path):
    span = "--start", "2024-01-01T00:00:30", "--end", "2024-01-01T00:01:30"
    groundhum("export", data, "--out", tmp_path, "--format", "miniseed", *span)
    written = obspy.read(tmp_path / "waveforms.mseed").merge()
    assert len(written) == 3 * len(STATIONS)
    for trace in stream(2):
        (read,) = written.select(id=trace.id)
        assert read.stats.starttime == trace.stats.starttime + 30
        np.testing.assert_array_equal(read.data, trace.data[25 * 30 : 25 * 90])


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("miniseed", ""),
        ("miniseed --start 2024-01-01 --end 2024-01-01T00:02", ""),
        ("miniseed --start 2023-12-31", "holds only 2024-01-01T00:00:00Z to 2024-01-01T00:02:00Z"),
        ("miniseed --end 2024-01-02", "holds only"),
        ("geopsy --horizon 10min --at 2024-01-01T00:15", ""),
        ("geopsy --horizon hour", "hold 20 min of usable data"),
        ("geopsy --at 2024-01-02", "no usable data from then to 2024-01-02"),
    ],
)
def test_an_export_of_less_than_was_asked_for_says_so(data, tmp_path, options, warning):
    said = groundhum("export", data, "--out", tmp_path, "--format", *options.split()).stderr
    assert warning in said if warning else not said


def test_gaps_and_absent_stations_are_named():
    covered = Covered()
    whole = [
        p for n in range(3) for p in packets(simulator(), FIRST * PLAN.block_ns + n * 10**9, 25)
    ]
    gone = whole[3 * len(STATIONS)]
    list(covered.noting(p for p in whole if p is not gone and p.station != STATIONS[3].id))
    assert list(covered.shortfall(7, None, None)) == [
        f"the samples of {gone.station} have gaps.",
        "only 6 of the 7 stations have samples in that time.",
    ]


def test_a_site_file_of_the_service_leads_to_the_services_folder(data, tmp_path, monkeypatch):
    monkeypatch.setattr(data_folder, "SERVICE_FOLDERS", tmp_path / "var")
    monkeypatch.setattr(data_folder, "SERVICE_SITES", tmp_path)
    (site := tmp_path / "dam.toml").touch()
    assert data_folder.find_folder(site) == tmp_path / "var/dam"
    shutil.copytree(data, tmp_path / "var/dam")
    groundhum("export", site, "--out", tmp_path / "out", "--format", "miniseed")
    assert (tmp_path / "out/waveforms.mseed").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--format", "xls"], "give any of tables"),
        (["--horizon", "week"], "give one of 10min"),
        (["--at", "2023-01-01"], "no usable data in that time"),
        (["--start", "2024-01-01"], "are for --format miniseed"),
        (["--format", "miniseed", "--end", "2023-01-01"], "no samples in that time"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(data, tmp_path, options, message):
    with pytest.raises(GroundhumError, match=message):
        groundhum("export", data, "--out", tmp_path, *options)
    assert list(tmp_path.iterdir()) == []


def test_the_overview_draws_valid_points_apart_from_the_others():
    curve = results().dispersion.rayleigh
    curve = replace(curve, reason=np.arange(len(curve.value)) % 2)
    found = replace(results(), dispersion=replace(results().dispersion, rayleigh=curve))
    axes = figures.overview(found, NAME).axes[0]
    (line,) = (line for line in axes.lines if line.get_label() == "Rayleigh")
    np.testing.assert_array_equal(line.get_ydata()[::2], curve.value[::2])
    assert np.isnan(line.get_ydata()[1::2]).all()
