import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundhum.config.errors import GroundhumError
from groundhum.daemon.curve_files.read import MAX_POINTS, read_curves

F = np.array([2.0, 2.5, 4.0, 5.0, 8.0, 12.5])
V = np.array([1250.0, 625.0, 400.0, 250.0, 200.0, 160.0])
S = 0.04 * V


def table(header, *columns, separator=","):
    rows = (
        separator.join(c if isinstance(c, str) else f"{c:.10g}" for c in row)
        for row in zip(*columns, strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


def read(folder, content, name="curve.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_curves(path, **options)


CLEAN = table("frequency_hz,velocity_m_s,std_m_s", F, V, S)
SHUFFLED = [3, 0, 5, 1, 4, 2]
FORMS = {
    "clean": CLEAN,
    "unsorted": table("frequency_hz,velocity_m_s,std_m_s", F[SHUFFLED], V[SHUFFLED], S[SHUFFLED]),
    "twice": CLEAN + CLEAN.split("\n", 1)[1],
    "km/s": table("Frequency (Hz),Phase velocity (km/s),Std (km/s)", F, V / 1000, S / 1000),
    "km/s unsaid": table("freq,vel,std", F, V / 1000, S / 1000),
    "mixed units": table("f [Hz],c [km/s],sigma [m/s]", F, V / 1000, S),
    "feet": table("Frequency,Velocity (ft/sec),Error", F, V / 0.3048, S / 0.3048),
    "period": table("Period (s),Vr (m/s),Uncertainty (%)", 1 / F, V, [4] * 6),
    "percent cells": table("f,c,error", F, V, ["4%"] * 6),
    "cov": table("f,Velocity (m s-1),COV", F, V, [0.04] * 6),
    "wavelength": table("wavelength_m,velocity_m_s,std", V / F, V, S),
    "slowness": table("Frequency (Hz),Slowness (s/km),Stddev (s/km)", F, 1000 / V, 40 / V),
    "both": table("f,slowness,velocity,velocity_std", F, 1 / V, V, S),
    "swprepost": table("#rayleigh 0,,\n#Frequency (Hz),Velocity (m/s),Velstd (m/s)", F, V, S),
    "columns moved": table("note,V (m/s),Std,Freq (Hz)", ["ok"] * 6, V, S, F),
    "titles and units": table(
        "Site 4, north lawn\n\nFrequency,Velocity,Std\nHz,km/s,km/s", F, V / 1e3, S / 1e3
    ),
    "spaces": table("f (Hz) c (m/s) std (m/s)", F, V, S, separator=" "),
    "no headings": table("", F, V, S, separator="\t"),
    "geopsy 2": table("# 1 curve", F, 1 / V, 0.04 / V, [1] * 6, separator=" "),
    "geopsy 3": table("# 1 curve", F, 1 / V, [np.exp(0.04)] * 6, [1] * 6, separator=" "),
    "german excel": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace("\n", "\r\n")
    .encode("utf-16"),
    "blank points": CLEAN + "20,,\n25,NaN,NaN\n",
}


def assert_clean(branch, wave="rayleigh", mode=0):
    assert (branch.wave, branch.mode) == (wave, mode)
    np.testing.assert_allclose(
        [branch.frequency_hz, branch.velocity_m_s, branch.std_m_s], [F, V, S], rtol=1e-6
    )


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(tmp_path, form):
    (branch,) = read(tmp_path, FORMS[form])
    assert_clean(branch)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Frequency (Hz)", "Love (m/s)", "Std"), *zip(F, V, S, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "curve.xlsx")
    assert_clean(*read_curves(tmp_path / "curve.xlsx"), "love")


def test_our_own_dispersion_file_gives_its_valid_points(tmp_path):
    header = (
        "frequency_hz,rayleigh_m_s,rayleigh_std_m_s,rayleigh_valid,love_m_s,love_std_m_s,love_valid,"
        "love_fraction,love_fraction_std,love_fraction_valid,alpha,misfit,reason"
    )
    one, half = [1] * 6, [0.5] * 6
    text = table(header, F, V, S, one, V, S, one, half, half, one, half, half, [""] * 6)
    rayleigh, love = read(tmp_path, text + "30,9,1,0,,,0,0.5,0.1,1,0.5,1,rayleigh: aliased\n")
    assert_clean(rayleigh)
    assert_clean(love, "love")


def test_waves_and_modes_in_rows_or_side_by_side(tmp_path):
    kinds = ["R"] * 6 + ["Love"] * 6, [0] * 6 + [1] * 6
    rows = read(tmp_path, table("wave,mode,f,c,std", *kinds, *np.tile([F, V, S], 2)))
    assert_clean(rows[0])
    assert_clean(rows[1], "love", 1)
    header = "f,Rayleigh (m/s),std,f,Love (m/s),std"
    rayleigh, love = read(tmp_path, table(header, F, V, S, F[::-1], V[::-1], S[::-1]))
    assert_clean(rayleigh)
    assert_clean(love, "love")


def test_what_is_assumed_is_told(tmp_path):
    warnings = []
    (branch,) = read(tmp_path, table("f,c", F, V / 1000), warn=warnings.append)
    np.testing.assert_allclose(branch.std_m_s, 0.05 * V)
    for words, warning in zip(
        ("read as km/s", "5% is assumed", "as Rayleigh"), warnings, strict=True
    ):
        assert words in warning
    assert_clean(*read(tmp_path, CLEAN, wave="love"), "love")
    assert_clean(*read(tmp_path, CLEAN, "site_Love.csv"), "love")
    assert_clean(*read(tmp_path, CLEAN, "clover_field.csv"), "rayleigh")
    assert_clean(*read(tmp_path, "# Love wave\n" + CLEAN), "love")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("frequency_hz,velocity_m_s\n", "no points"),
        (b"\x00\x01\x02" * 99, "not a text file"),
        (CLEAN + "14,fast,1\n", 'line 8: velocity "fast" is not a number'),
        (CLEAN + "-14,150,1\n", "line 8: a frequency of -14 Hz"),
        (CLEAN + "14,150,-1\n", "line 8: an uncertainty"),
        (CLEAN + "4,800,1\n", "line 8: line 4 has a very different velocity"),
        (table("f,velocity (m/s)", F, V / 1000), "line 2: a velocity of 1.25 m/s"),
        (table("f,velocity (km/s)", F, V), "Check the value, and the unit"),
        (table("f,velocity (mph)", F, V), 'unit "mph"'),
        (table("f,group velocity", F, V), "name no frequency and phase velocity"),
        (table("depth_m,vs_m_s", F, V), "name no frequency and phase velocity"),
        (table("", F, V / 1000), "could be km/s or s/km"),
        (table("", 1 / F, V), "may be period or wavelength"),
        (table("f,c,valid", F, V, [0] * 6), "no valid points"),
        (table("f,c,wave", F, V, ["P"] * 6), 'wave "P" is not rayleigh or love'),
        (table("f,c,mode", F, V, [0.5] * 6), "mode 0.5"),
        (table("f,velocity a,velocity b", F, V, V), "several columns"),
        ("f,c\n" + "5,200\n" * (MAX_POINTS + 1), "limit of 2000"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(GroundhumError, match=r"curve\.csv") as refusal:
        read(tmp_path, content)
    assert cause in str(refusal.value)


CELLS = st.sampled_from(
    ["f", "c", "T (s)", "slowness", "std", "love", "wave", "mode", "valid", "(Hz)", "#", ""]
    + ["0", "1", "2.5", "-3", "250", "0.004", "1e300", "nan", "5%"] * 2
)


@given(st.lists(st.lists(CELLS, max_size=5), max_size=6))
def test_any_table_gives_sound_curves_or_our_own_error(tmp_path_factory, rows):
    try:
        branches = read(tmp_path_factory.getbasetemp(), "\n".join(map(",".join, rows)))
    except GroundhumError:
        return
    for branch in branches:
        assert np.all(np.diff(branch.frequency_hz) > 0)
        assert np.all((branch.velocity_m_s > 0) & (branch.std_m_s > 0))
