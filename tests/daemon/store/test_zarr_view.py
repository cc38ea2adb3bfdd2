import gzip
from dataclasses import replace

import numpy as np
import pytest
import xarray

from groundhum.daemon.store.history import history_row
from groundhum.daemon.store.manifest import Manifest
from groundhum.daemon.store.rows import take
from groundhum.daemon.store.zarr_view import write_view
from support.stored import FIRST, PLAN, block, results

pytestmark = pytest.mark.filterwarnings("error")

MANIFEST = Manifest.of(PLAN, "Nördliches Feld", "")
HOUR_NS = 3600 * 10**9


def hours(count):
    row = history_row(PLAN, range(FIRST, FIRST + 12), [block(0), block(1)], 250.0)
    rows = take(row, np.zeros(count, int))
    later = np.arange(count) * HOUR_NS
    return replace(
        rows, start_ns=rows.start_ns + later, end_ns=rows.end_ns + later, f0_hz=np.arange(count) / 2
    )


@pytest.fixture
def root(tmp_path):
    write_view(tmp_path, MANIFEST, results(), hours(200))
    return tmp_path


def test_the_root_holds_the_best_estimate_with_coordinates_and_units(root):
    data, dispersion = xarray.open_zarr(root), results().dispersion
    np.testing.assert_array_equal(data.rayleigh, dispersion.rayleigh.value)
    np.testing.assert_array_equal(data.love_valid, dispersion.love.valid)
    np.testing.assert_array_equal(data.frequency, PLAN.frequency_hz)
    assert data.rayleigh.dims == ("frequency",)
    assert (data.frequency.units, data.love_std.units, data.love_fraction.units) == (
        "Hz",
        "m/s",
        "1",
    )
    station = PLAN.stations[3]
    assert data.positions_m.sel(station=station.id, east_north="north") == station.y_m
    assert data.attrs["name"] == "Nördliches Feld"


def test_the_groups_open_as_one_tree(root):
    tree = xarray.open_datatree(root, engine="zarr", chunks=None).load()
    np.testing.assert_array_equal(
        tree["hv"].hv.sel(station=PLAN.station_ids[2]), results().hv.hv[2]
    )
    capon = results().fk.curve("capon")
    np.testing.assert_array_equal(tree["fk/capon_vertical"].velocity_m_s, capon.velocity_m_s)
    np.testing.assert_array_equal(
        tree["autocorrelations"]["mean"].sel(ring_component="radial"),
        results().autocorrelations.mean[:, :, 1],
    )


def test_history_runs_over_several_chunks_in_real_times(root):
    history = xarray.open_zarr(root, group="history")
    assert history.love.dims == ("time", "frequency")
    assert history.f0_hz.sel(time="2024-01-09T01:00") == 193 / 2
    assert history.end[0] == np.datetime64("2024-01-01T01:00")


def test_a_later_view_leaves_nothing_of_the_earlier(root):
    write_view(root, MANIFEST, replace(results(), fk=None), hours(3))
    assert not (root / "fk").exists()
    assert not (root / "history" / "f0_hz" / "c.1").exists()
    assert xarray.open_zarr(root, group="history").sizes["time"] == 3


def test_a_flipped_bit_is_an_error_until_the_next_view_mends_it(root):
    chunk = root / "rayleigh" / "c.0"
    content = bytearray(chunk.read_bytes())
    content[40] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(gzip.BadGzipFile):
        xarray.open_zarr(root, chunks=None).rayleigh.load()
    write_view(root, MANIFEST, results(), None)
    np.testing.assert_array_equal(
        xarray.open_zarr(root).rayleigh, results().dispersion.rayleigh.value
    )
