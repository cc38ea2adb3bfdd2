import json

import numpy as np
import obspy
import pytest
from typer.testing import CliRunner

from groundhum.cli.main import build_app
from groundhum.config.errors import GroundhumError
from groundhum.config.station_files.read import read_stations
from groundhum.processing.simulation.forces import scatter_forces
from groundhum.processing.simulation.simulator import record
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import ISOTROPIC

M21 = "# SESAME M2.1\n2\n25 500 200 1900 24 12\n0 2000 1000 2500 60 30\n"


def simulate(folder, *arguments, model=M21):
    (folder / "model.txt").write_text(model, encoding="utf-16", newline="\r\n")
    common = ["simulate", "--out", folder / "out", "--model", folder / "model.txt"]
    CliRunner().invoke(build_app(), [*map(str, common), *arguments], catch_exceptions=False)
    return folder / "out"


def test_a_full_wavefield_of_the_users_own_layers(tmp_path):
    options = "--wavefield full --count 3 --rate 4 --duration 100 --horizontal-force 0.8"
    out = simulate(tmp_path, *options.split())
    stations_m = np.array([(s.x_m, s.y_m) for s in read_stations(out / "stations.csv")])
    forces = scatter_forces(ISOTROPIC, stations_m, horizontal=0.8)
    expected = record(SITES["m21"], np.array([12, 30]), stations_m, forces, 100, 4, noise=0.05)
    (trace,) = obspy.read(out / "waveforms" / "XX.S02.mseed").select(component="N")
    np.testing.assert_array_equal(trace.data, np.rint(expected[1, 1]))
    assert json.loads((out / "truth.json").read_text())["vs30_m_s"] == pytest.approx(230.8, abs=0.1)


@pytest.mark.parametrize(
    ("options", "model", "message"),
    [
        ("--wavefield full --alpha 0.5", M21, "the ground sets --alpha"),
        ("--wavefield full --higher-modes 0.2", M21, "the ground sets --alpha"),
        ("--wavefield full --quality 1e6", M21, "500 or less"),
        ("--horizontal-force 1", M21, "needs --wavefield full"),
        ("--wavefield whole", M21, "give one of modes, full"),
        ("", "", "begin with the number of layers"),
        ("", "25 500 200 1900", "begin with the number of layers"),
        ("", "2\n25 500 200 1900", "2 layers are announced, but it holds 1"),
        ("", "1\n0 500 200", "line 2: give thickness, Vp, Vs and density"),
        ("", "1\n0 500 200 1.9", 'line 2: density "1.9" is not a number from 100'),
        ("", "1\n0 200 500 1900", "Vp must be over"),
        ("", "2\n0 500 200 1900\n0 900 400 1900", "line 2: thickness"),
        ("", "2\n5 500 200 1900 40 20\n0 900 400 1900", "for every layer or for none"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_its_cause(tmp_path, options, model, message):
    with pytest.raises(GroundhumError, match=message):
        simulate(tmp_path, *options.split(), model=model)
    assert not (tmp_path / "out").exists()
