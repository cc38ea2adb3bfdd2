import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station
from threadpoolctl import threadpool_info, threadpool_limits

import groundhum
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing.estimate import estimate
from support.stored import FIRST, PLAN, SETTINGS, STATIONS, block, read_table, stream

METRES_PER_DEGREE = {"latitude": 110_574.3, "longitude": 111_319.5}


def inventory():
    """On the equator."""
    stations = []
    for station in STATIONS:
        place = {
            "latitude": station.y_m / METRES_PER_DEGREE["latitude"],
            "longitude": station.x_m / METRES_PER_DEGREE["longitude"],
            "elevation": 0,
        }
        channels = [Channel(f"BH{code}", "", depth=0, **place) for code in "ZNE"]
        stations.append(Station(station.id.split(".")[1], channels=channels, **place))
    return Inventory([Network("XX", stations=stations)])


def test_a_stream_and_an_inventory_give_the_engines_results(tmp_path):
    traces = stream(20.25)
    untouched = traces.copy()
    found = groundhum.process(traces, inventory(), settings=SETTINGS)
    assert isinstance(found, groundhum.Results)
    assert traces == untouched
    blocks = [block(number) for number in range(4)]
    expected = estimate(PLAN, blocks, found.wavefield.ground).dispersion.rayleigh
    assert expected.valid.sum() >= 6
    np.testing.assert_array_equal(found.dispersion.rayleigh.valid, expected.valid)
    np.testing.assert_allclose(
        found.dispersion.rayleigh.value[expected.valid], expected.value[expected.valid], rtol=1e-3
    )
    groundhum.save(found, tmp_path / "out", SETTINGS)
    assert len(read_table(tmp_path / "out" / "dispersion.csv")) == len(PLAN.frequency_hz)


def test_the_callers_blas_threads_change_no_number_and_are_given_back():
    traces, curves = stream(20.25), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            before = threadpool_info()
            curves.append(groundhum.process(traces, inventory(), settings=SETTINGS).dispersion)
            assert threadpool_info() == before
    np.testing.assert_array_equal(curves[0].love.value, curves[1].love.value)


def test_stored_results_open_by_horizon_and_time(tmp_path):
    with StoreWriter(tmp_path, PLAN) as store:
        for number in range(3):
            store.put_block(FIRST + number, block(number))
    assert groundhum.open_results(str(tmp_path)).windows == 60
    assert groundhum.open_results(tmp_path, "10min", datetime(2024, 1, 1, 0, 5)).windows == 20
    with pytest.raises(groundhum.GroundhumError, match="give one of"):
        groundhum.open_results(tmp_path, "week")


def test_every_public_name_exists_and_none_is_imported_early():
    assert all(getattr(groundhum, name).__doc__ for name in groundhum.__all__)
    assert not hasattr(groundhum, "anything_else")
    code = "import sys, groundhum; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("waveforms", ["a.mseed", ["a.mseed"], None])
def test_anything_but_a_stream_is_refused_in_words(waveforms):
    with pytest.raises(groundhum.GroundhumError, match="must be an ObsPy Stream"):
        groundhum.process(waveforms)
