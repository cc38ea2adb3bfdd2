"""Curves as other programs save and label them."""

import contextlib
import gzip
import io
import tarfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundhum.config.errors import GroundhumError
from groundhum.daemon.curve_files.agreement import disagreements
from groundhum.daemon.curve_files.read import read_curves
from groundhum.daemon.curve_files.target import MAX_UNPACKED_BYTES
from groundhum.processing.results.site import Branch

F = np.geomspace(3, 20, 8)
V = 180 + 2000 / F**1.5
S = 0.04 * V


def rows(*columns, separator=" "):
    points = zip(*np.broadcast_arrays(*columns), strict=True)
    return "".join(separator.join(f"{value:.9g}" for value in point) + "\n" for point in points)


def read(folder, content, name="c.txt", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_curves(folder / name, **options)


def kinds(branches):
    """With the velocity of each curve as a multiple of V."""
    return [(b.wave, b.mode, round(float(np.mean(b.velocity_m_s / V)), 4)) for b in branches]


def assert_clean(branch):
    np.testing.assert_allclose([branch.frequency_hz, branch.velocity_m_s], [F, V], rtol=1e-6)
    np.testing.assert_allclose(branch.std_m_s, S, rtol=0.005)


DINVER = "# Curve name:a\n# | Frequency (Hz) | Slowness (s/m) | Stddev{} | Weight | \n"
PLAIN = "frequency_hz,velocity_m_s,std_m_s\n" + rows(F, V, S, separator=",")
FLAGGED = rows(2, 1 / 1500, [1.05], 1, 0) + rows(F, 1 / V, np.exp(0.04), 1, 1) + "30 0 0 0 0\n"
GPDC = (
    f"# Layered model 0: value=0\n# 2 Rayleigh dispersion mode(s)\n# CPU Time = 1 ms\n"
    f"# Mode 0\n{rows(F, 1 / V)}# Mode 1\n{rows(F, 0.5 / V)}"
    f"# 1 Love dispersion mode(s)\n# Mode 0\n{rows(F, 1.25 / V)}"
)
FORMS = {
    "Dinver 2": DINVER.format(" (s/m)") + rows(F, 1 / V, 0.04 / V, 1),
    "Dinver 3": DINVER.format("") + FLAGGED,
    "Dinver 3, no headings": FLAGGED,
    "Dinver, in two parts": "".join(
        DINVER.format("") + rows(F[part], 1 / V[part], np.exp(0.04), 1, 1)
        for part in (slice(5), slice(3, None))
    ),
    "MASWaves": "wavelength [m]\tc_mean [m/s]\tc_low [m/s]\tc_up [m/s]\n"
    + rows(V / F, V, V - S, V + S, separator="\t"),
    "a firm's name": "# Geophysics Group, fundamental frequency 2 Hz\n" + PLAIN,
    "phase beside group": "# Phase and group velocity\nf,phase velocity,std,group velocity\n"
    + rows(F, V, S, V / 2, separator=","),
    "group rows": "f,c,std,kind\n"
    + rows(F, V, S, separator=",").replace("\n", ",phase\n")
    + "5,100,4,group\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_curve(tmp_path, form):
    (branch,) = read(tmp_path, FORMS[form])
    assert (branch.wave, branch.mode) == ("rayleigh", 0)
    assert_clean(branch)


def test_gpdc_gives_each_wave_and_mode(tmp_path):
    assert kinds(read(tmp_path, GPDC)) == [("rayleigh", 0, 1), ("rayleigh", 1, 2), ("love", 0, 0.8)]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("#rayleigh 1,,\n#" + PLAIN, "c.csv"),
        ("First higher mode\n" + PLAIN, "c.csv"),
        (PLAIN + "# 1st overtone\n", "c.csv"),
        (PLAIN, "site_mode1.csv"),
        (PLAIN.replace("velocity_m_s", "R1 (m/s)"), "c.csv"),
        (PLAIN.replace("velocity_m_s", "Rayleigh mode 1"), "c.csv"),
        (PLAIN.replace("\n", ",first higher\n").replace("first higher", "mode", 1), "c.csv"),
    ],
    ids=range(7),
)
def test_a_higher_mode_is_not_taken_for_the_fundamental(tmp_path, content, name):
    assert kinds(read(tmp_path, content, name)) == [("rayleigh", 1, 1)]


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("# Rayleigh group velocity\n" + PLAIN, "c.csv", 'says "Rayleigh group velocity"'),
        (PLAIN, "LoveGroupVel.csv", "only phase velocities"),
        ("# 1 Rayleigh ellipticity mode(s)\n" + rows(F, 1 / V), "c", "only phase velocities"),
        ("# Higher mode\n" + PLAIN, "c.csv", "not of which one"),
        ("#rayleigh 0,,\n#rayleigh 1,,\n#" + PLAIN, "c.csv", "not of which one"),
        (GPDC + GPDC.replace("model 0", "model 1"), "c", "the curves of 2 models"),
        (f"# a\n{rows(F, 1 / V)}# b\n{rows(F * 1.1, 0.5 / V)}", "c", "line 11: this curve is 2"),
        (gzip.compress(PLAIN.encode()), "c", "not a whole Dinver target"),
        (gzip.compress(bytes(MAX_UNPACKED_BYTES + 1), 1), "c", "more than the limit"),
    ],
    ids=range(9),
)
def test_what_is_not_one_phase_velocity_curve_is_refused(tmp_path, content, name, cause):
    with pytest.raises(GroundhumError, match=cause):
        read(tmp_path, content, name)


@pytest.mark.parametrize("version", ["2.10.1", "3.4.2"])
def test_the_files_of_swprepost(tmp_path, version):
    swprepost = pytest.importorskip("swprepost")
    first = swprepost.ModalTarget(F, V, S, (("rayleigh", 0),))
    second = swprepost.ModalTarget(F, V, S, (("love", 1),))
    swprepost.TargetSet([first, second]).to_file(str(tmp_path / "a.target"), version=version)
    first.to_txt_dinver(tmp_path / "a.txt", version=version)
    second.to_csv(tmp_path / "a.csv")
    for names in (["a.target"], ["a.txt", "a.csv"]):
        branches = [branch for name in names for branch in read_curves(tmp_path / name)]
        assert kinds(branches) == [("rayleigh", 0, 1), ("love", 1, 1)]
        for branch in branches:
            assert_clean(branch)


def modal_curve(slowness="Phase", enabled="true"):
    points = "".join(
        f"<RealStatisticalPoint><x>{f}</x><mean>{1 / v}</mean><stddev>{np.exp(0.04)}</stddev>"
        f"<valid>{'true' if f > 1 else 'false'}</valid></RealStatisticalPoint>"
        for f, v in [(1, 99), *zip(F, V, strict=True)]
    )
    return (
        f"<ModalCurve><enabled>{enabled}</enabled><Mode><slowness>{slowness}</slowness>"
        f"<polarization>Love</polarization><index>0</index></Mode>{points}</ModalCurve>"
    )


XML = (
    f'<Dinver><DispersionTarget type="dispersion">{modal_curve()}{modal_curve("Group")}'
    f"{modal_curve(enabled='false')}</DispersionTarget>"
    f'<ModalCurveTarget type="ellipticity">{modal_curve()}</ModalCurveTarget></Dinver>'
).encode()


def tar(xml):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        member = tarfile.TarInfo("contents.xml")
        member.size = len(xml)
        archive.addfile(member, io.BytesIO(xml))
    return data.getvalue()


def test_a_target_gives_only_what_dinver_would_fit_as_phase(tmp_path):
    warnings = []
    (branch,) = read(tmp_path, gzip.compress(tar(XML)), warn=warnings.append)
    assert branch.wave == "love"
    assert_clean(branch)
    assert ["group" in warnings[0], "switched off" in warnings[1]] == [True, True]


PIECES = st.sampled_from(
    [b"", b"\n", b"|", b"#", b"<", b"-", b"0", b"1e308", b"nan", b"\xff", b"\n# Mode 7\n", b"love"]
)
WRAPPED = [
    *((text.encode(), bytes) for text in (GPDC, *FORMS.values())),
    (XML, lambda xml: gzip.compress(tar(xml))),
    (tar(XML)[:1024], gzip.compress),
    (gzip.compress(tar(XML), mtime=0), bytes),
]


@settings(max_examples=200)
@given(st.integers(0, len(WRAPPED) - 1), st.data())
def test_damaged_files_give_sound_curves_or_our_own_error(tmp_path_factory, number, data):
    content, wrap = WRAPPED[number]
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content = content[:at] + data.draw(PIECES) + content[at + data.draw(st.integers(0, 20)) :]
    with contextlib.suppress(GroundhumError):
        for branch in read(tmp_path_factory.getbasetemp(), wrap(content)):
            assert np.all(np.diff(branch.frequency_hz) > 0)
            assert np.all((branch.velocity_m_s > 0) & (branch.std_m_s > 0))


def test_sources_that_disagree_are_named_and_chance_is_not():
    def measured(frequency_hz, factor=1.0, wave="rayleigh"):
        velocity = (180 + 2000 / frequency_hz**1.5) * factor
        return [Branch(wave, 0, frequency_hz, velocity, 0.02 * velocity)]

    wide, high = np.geomspace(2, 20, 30), np.geomspace(8, 40, 25)
    (said,) = disagreements([("A", measured(wide, 1.2)), ("B", measured(high))])
    assert "A and B disagree on the Rayleigh waves from 8.35 to 20 Hz" in said
    assert "20% faster" in said
    assert not list(disagreements([("A", measured(wide, 1.2, "love")), ("B", measured(high))]))
    rng = np.random.default_rng(0)
    noisy = [("", measured(hz, rng.normal(1, 0.02, len(hz)))) for hz in [wide, high] * 10]
    assert not list(disagreements(noisy))
