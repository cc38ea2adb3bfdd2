"""Against Geopsy and ObsPy on the field recording wghs-c50."""

from functools import reduce
from operator import add

import numpy as np
import pytest

from groundhum.daemon.files.archive import open_archive
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.fk.maps import MatrixMethods
from groundhum.processing.spectra.cross import coherency
from support.fk import fk_plan
from support.obspy_fk import obspy_peaks, our_peaks, read_wghs, same_peak
from support.reference import dataset


@pytest.fixture(scope="module")
def recorded():
    folder = dataset("wghs-c50")
    archive = open_archive([folder / "waveforms"], station_file=folder / "stations.txt")
    plan = fk_plan(archive.stations, methods=("cvfk", "capon", "rtbf"))
    return plan, [compute_block(plan, archive, n) for n in archive.blocks(plan)]


@pytest.fixture(scope="module")
def results(recorded):
    return estimate(*recorded)


def geopsy_medians(name, polarisation):
    """The frequencies from 3 to 8 Hz, and the median of the picks at each."""
    text = (dataset("wghs-c50") / "geopsy" / f"nz_wghs_c50_{name}.max").read_text()
    rows = [line.split() for line in text.splitlines() if line[:1].isdigit()]
    picks = np.array([(row[1], row[3]) for row in rows if row[2:3] == [polarisation]], dtype=float)
    frequencies = [f for f in np.unique(picks[:, 0]) if 3 <= f <= 8]
    return frequencies, [np.median(1 / picks[picks[:, 0] == f, 1]) for f in frequencies]


@pytest.mark.parametrize(
    ("method", "component", "name", "polarisation", "tolerance"),
    [
        ("cvfk", "vertical", "fk-vt", "Vertical", 0.05),
        ("capon", "vertical", "hfk-vt", "Vertical", 0.05),
        ("rtbf", "radial", "rtbf-3c", "Rayleigh", 0.07),
        ("rtbf", "transverse", "rtbf-3c", "Love", 0.07),
    ],
)
def test_velocities_are_geopsys(results, method, component, name, polarisation, tolerance):
    frequency_hz, theirs = geopsy_medians(name, polarisation)
    fk = results.fk
    ours = np.interp(frequency_hz, fk.frequency_hz, fk.curve(method, component).velocity_m_s)
    difference = np.median(np.abs(ours / theirs - 1))
    print(f"{method} {component} differs from Geopsy by {difference:.1%}")
    assert difference < tolerance


# The wavenumber reaches k_min / 2 at 3.2 Hz; CVFK is 30% too fast there.
@pytest.mark.parametrize(("method", "lowest_hz"), [("cvfk", 3.5), ("capon", 3), ("rtbf", 3)])
def test_the_good_band_is_valid_and_nothing_valid_is_far_off(results, method, lowest_hz):
    table = np.loadtxt(dataset("wghs-c50") / "reference.csv", str, delimiter=",")
    frequency_hz, velocity = table[table[:, 0] == "rayleigh", 1:3].astype(float).T
    curve, f = results.fk.curve(method), results.fk.frequency_hz
    band = (f > lowest_hz) & (f < 8) & results.dispersion.rayleigh.valid
    assert band.sum() >= 15
    assert curve.valid[band].mean() > 0.8
    wanted = np.interp(f, frequency_hz, velocity)
    assert np.abs(curve.velocity_m_s / wanted - 1)[curve.valid].max() < 0.2


def test_ellipticity_has_geopsys_sign_and_size(recorded):
    """On the sensors' own axes, as Geopsy took them: they are turned 23° from the grid's."""
    plan, blocks = recorded
    whole = coherency(reduce(add, blocks).cross)
    picks = MatrixMethods(plan, whole, np.full(len(plan.frequency_hz), np.nan)).rayleigh()
    band = (plan.frequency_hz > 3.4) & (plan.frequency_hz < 8)
    assert np.median(picks.ellipticity[band]) == pytest.approx(-0.88, abs=0.1)


def test_cvfk_finds_obspys_peak():
    verticals, samples = read_wghs(dataset("wghs-c50"))
    frequency_hz = [3.0, 4.5, 6.0, 8.0]
    ours = our_peaks(verticals, samples, frequency_hz, 8)
    theirs = obspy_peaks(verticals, frequency_hz, 8)
    same = same_peak(ours, theirs)
    assert same.size >= 28
    assert same.all()
    # ObsPy's peak is on its grid, so a little lower.
    assert np.median(ours[..., 2] / theirs[..., 2]) == pytest.approx(1.002, abs=0.003)
