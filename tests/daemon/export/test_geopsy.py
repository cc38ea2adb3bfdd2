"""Each format is read back by a program that was written for Geopsy's own files."""

from dataclasses import replace

import numpy as np
import pytest

from groundhum.daemon.export.folder import write_geopsy
from groundhum.daemon.export.geopsy import geopsy_files
from support.stored import PLAN, results


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_geopsy(tmp_path_factory.mktemp("out"), results())[0].parent


def test_hv(folder):
    from hvsrpy.hvsr_geopsy import HvsrGeopsy

    read, hv = HvsrGeopsy.from_file(folder / f"{PLAN.station_ids[2]}.hv"), results().hv
    measured = np.isfinite(hv.hv[2])
    np.testing.assert_allclose(read.frequency, hv.frequency_hz[measured], rtol=1e-5)
    np.testing.assert_allclose(read.mean_curve(), hv.hv[2, measured], rtol=1e-4)
    np.testing.assert_allclose(read.std_curve(), hv.hv_log_std[2, measured], atol=1e-4)


@pytest.mark.parametrize(
    ("method", "component", "wave"),
    [
        ("capon", "vertical", "rayleigh"),
        ("cvfk", "north", "rayleigh"),
        ("capon", "east", "rayleigh"),
        ("rtbf", "radial", "rayleigh"),
        ("rtbf", "transverse", "love"),
    ],
)
def test_fk_picks_give_the_direction_of_travel(tmp_path, method, component, wave):
    from swprocess import PeaksSuite

    fk, count = results().fk, len(PLAN.frequency_hz)
    curve = replace(
        fk.curves[0],
        method=method,
        component=component,
        velocity_m_s=np.linspace(900, 200, count),
        backazimuth_deg=np.full(count, 250.0),
        reason=np.arange(count) % 3,
    )
    write_geopsy(tmp_path, replace(results(), fk=replace(fk, curves=(curve,))))
    path = tmp_path / f"geopsy/fk_{method}_{component}.max"
    assert path.read_text().startswith("# MAX FORMAT RELEASE 1.1\n")
    (peaks,) = PeaksSuite.from_max(str(path), wave).peaks
    np.testing.assert_allclose(peaks.frequency, fk.frequency_hz[::3], rtol=1e-6)
    np.testing.assert_allclose(peaks.velocity, curve.velocity_m_s[::3], rtol=1e-6)
    np.testing.assert_allclose(peaks.azimuth, 70)


def test_spac_ratios(folder):
    from swprocess.regex import get_spac_ratio

    rings = results().autocorrelations
    read = np.array(get_spac_ratio(ring="(1)").findall((folder / "spac.max").read_text()), float)
    np.testing.assert_allclose(read[:, 1], rings.frequency_hz, rtol=1e-6)
    np.testing.assert_allclose(read[:, 4], rings.mean[:, 1, 0], atol=1e-6)
    _, _, component, ring, ratio = np.loadtxt(folder / "spac.max").T
    np.testing.assert_allclose(
        ratio[(component == 2) & (ring == 0)], rings.mean[:, 0, 2], atol=1e-6
    )


def test_rings_hold_the_pairs_that_they_say(folder):
    positions = results().positions_m
    distances = np.linalg.norm(positions - positions[:, None], axis=2)
    read = np.loadtxt(folder / "spac.rings")
    assert len(read) == len(results().autocorrelations.pairs)
    for inner_m, outer_m, *_, pairs in read:
        assert np.sum((distances >= inner_m) & (distances <= outer_m)) == 2 * pairs


def test_the_dinver_target_holds_the_valid_points(folder):
    from swprepost import TargetSet

    dispersion = results().dispersion
    targets = TargetSet.from_file(folder / "dispersion.target").targets
    for target, wave in zip(targets, ("rayleigh", "love"), strict=True):
        curve = getattr(dispersion, wave)
        assert list(target.description) == [(wave, 0)]
        np.testing.assert_allclose(target.frequency, dispersion.frequency_hz[curve.valid])
        np.testing.assert_allclose(target.velocity, curve.value[curve.valid])
        np.testing.assert_allclose(target.velstd, curve.std[curve.valid], rtol=1e-3)


def test_odd_station_names_give_distinct_plain_file_names():
    names = ("A/1", "A 1", "A_1", "..", *PLAN.station_ids[4:])
    files = [name for name in geopsy_files(replace(results(), station_ids=names)) if ".hv" in name]
    assert len(files) == len(names)
    assert not any("/" in name or name.startswith(".") for name in files)


def test_picks_of_an_earlier_run_do_not_stay(tmp_path):
    write_geopsy(tmp_path, results())
    (tmp_path / "geopsy" / "mine.max").touch()
    write_geopsy(tmp_path, replace(results(), fk=None))
    assert {path.name for path in tmp_path.glob("geopsy/*.max")} == {"mine.max", "spac.max"}
