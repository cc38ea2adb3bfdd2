"""Every format's contract: the windows of the same data in miniSEED, or an error of its own."""

import contextlib
import gzip
import pickle
import tarfile
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.daemon.files import formats, packed
from groundhum.daemon.files.archive import open_archive
from groundhum.daemon.files.catalogue import window_for_records
from groundhum.daemon.files.unstated import parse_stamp
from support.instrument_files import (
    CITYSHARK,
    MINISHARK,
    SAF,
    sac,
    seg2,
    text,
    without_blockette_1000,
)
from support.recordings import PLACES, START, noise_stream, station_table, write_miniseed

SECONDS = 24
TIMED = {"start": START.datetime}
BARE = TIMED | {"rate_hz": 100, "components": "ZNE"}


def station(rate_hz=100.0, seconds=SECONDS):
    return noise_stream(rate_hz, seconds)[:3]


def coded(stream, codes):
    for trace, code in zip(stream, codes.split(), strict=True):
        trace.stats.channel = code
    return stream


def columns(head, row, name="A1.csv", **options):
    return lambda stream, folder: text(stream, folder / name, head, row, **options)


def miniseed_as(codes):
    return lambda stream, folder: write_miniseed(coded(stream, codes), folder / "a")


def sac_files(**options):
    return lambda stream, folder: [sac(t, folder / t.id, **options) for t in stream]


def decimal_commas(stream, folder):
    path = text(stream, folder / "A1.csv", "Zeit (s);Z;N;E\n", "{t:.2f};{z:.1f};{n:.1f};{e:.1f};")
    path.write_text(path.read_text().replace(".", ","), "utf-16", newline="\r\n")


def date_and_time_apart(stream, folder):
    path = text(stream, folder / "A1.csv", "Date,Time,UD,NS,EW\n", "{iso},{z},{n},{e}")
    path.write_text(path.read_text().replace("29T", "29,"))


def a_file_for_each_component(stream, folder):
    for component in "zne":
        text(stream, folder / f"A1_{component}.txt", row=f"{{{component}}}")


def seg2_with_gains(stream, folder):
    stream[1].data *= 4
    gains = [{"DESCALING_FACTOR": factor} for factor in (1, 0.25, 1)]
    seg2(stream, folder / "1.dat", gains, ">", ACQUISITION_DATE="2024-02-29")


def seg2_of_dmt(stream, folder):
    own = [{"REGISTRATION_DIRECTION": axis, "STATION_CODE": "A1"} for axis in "ZYX"]
    utc = {"ACQUISITION_DATE_UTC": "29/FEB/2024", "ACQUISITION_TIME_UTC": "23:59:00"}
    seg2(stream, folder / "1.seg2", own, ACQUISITION_TIME="22:59:00", **utc)


def packed_in(kind):
    def write(stream, folder):
        inner = text(stream, folder / "A1.saf", SAF)
        if kind == "gz":
            (folder / "A1.saf.gz").write_bytes(gzip.compress(inner.read_bytes()))
        elif kind == "zip":
            with zipfile.ZipFile(folder / "a.zip", "w") as archive:
                archive.write(inner, "day 1/A1.saf")
        else:
            with tarfile.open(folder / "a.tar.xz", "w:xz") as archive:
                archive.add(inner, "../A1.saf")
        inner.unlink()

    return write


def segy(stream, folder):
    for trace in stream:
        trace.data = trace.data.astype("f4")
    with pytest.warns(UserWarning, match="CREATING"):
        stream.write(str(folder / "a.sgy"), "SEGY", data_encoding=5)


#: How each form is written, and the settings that supply what it lacks.
FORMS = {
    "miniSEED": (miniseed_as("HHZ HHN HHE"), {}),
    "miniSEED Z": (miniseed_as("Z N E"), {}),
    "miniSEED UD": (miniseed_as("UD NS EW"), {}),
    "miniSEED p0": (miniseed_as("p0 p1 p2"), {}),
    "miniSEED HHX": (miniseed_as("HHZ HHY HHX"), {}),
    "miniSEED EH0": (miniseed_as("EH0 EH1 EH2"), {"components": "ZNE"}),
    "miniSEED HH3": (miniseed_as("HH3 HH2 HH1"), {"components": "ENZ"}),
    "Steim-1 unstated": (lambda s, f: without_blockette_1000(s, f / "a", "STEIM1"), {}),
    "Steim-2 unstated": (lambda s, f: without_blockette_1000(s, f / "a", "STEIM2"), {}),
    "SAC named .A1..HHZ": (lambda s, f: [sac(t, f / t.id[2:]) for t in s], {}),
    "SAC": (sac_files(), {}),
    "SAC true as -1": (sac_files(order=">", leven=-1), {}),
    "SAC 7": (sac_files(footer={0: 0.01, 1: 0.0}), {}),
    "SEG-2": (lambda s, f: seg2(s, f / "1.dat"), {"components": "ZNE"}),
    "SEG-2 with gains": (seg2_with_gains, {"components": "ZNE"}),
    "SEG-2 of DMT": (seg2_of_dmt, {}),
    "SAF": (columns(SAF, "{z} {n} {e}", "p.saf"), {}),
    "SAF in another order": (
        columns(SAF, " {e:9}\t{z:.5e} {n}", "p", ids=["EW", "S Z", "NS"]),
        {},
    ),
    "CityShark": (columns(CITYSHARK, "{z}\t{n}\t{e}", "02292359.005", newline="\r\n"), {}),
    "MiniShark": (columns(MINISHARK, "{z}\t{n}\t{e}", "a.minishark"), {}),
    "CSV x y z": (columns("time,x,y,z\n", "{t},{e},{n},{z}"), TIMED),
    "CSV dated": (columns(',"UTC","HHE","HHN","HHZ"\n', '{i},"{iso}Z",{e},{n},{z}'), {}),
    "CSV date, time": (date_and_time_apart, {}),
    "CSV epoch": (columns("\ufefftimestamp, V, N-S, E-W\n", "{epoch:.3f}, {z}, {n}, {e}"), {}),
    "CSV decimal commas": (decimal_commas, TIMED),
    "text in ms": (columns("t [ms] N [V] E [V] Z [V]\n", "{ms:.0f} {n} {e} {z}", "a.txt"), TIMED),
    "text with a header": (
        columns(
            "Site: A1\nStart time: {time:%d/%m/%y %H:%M:%S}\nSampling rate: 100 Hz\nNS EW Z\n\n",
            "{n} {e} {z}",
            "a.asc",
        ),
        {},
    ),
    "text bare": (columns("", "{z} {n} {e}", "a.txt", newline="\r"), BARE),
    "text with a row number": (columns("", "{i},{z},{n},{e},7"), BARE | {"components": "ZNE-"}),
    "text by component": (a_file_for_each_component, TIMED | {"rate_hz": 100}),
    "GSE2": (lambda s, f: s.write(str(f / "a"), "GSE2"), {}),
    "SEG-Y": (segy, {"components": "ZNE"}),
    **{kind: (packed_in(kind), {}) for kind in ("gz", "zip", "tar")},
}


def read(path, stations=None, **waveforms):
    return open_archive([path], Settings(waveforms=waveforms), stations)


def assert_holds(archive, stream, start_ns=START.ns, seconds=SECONDS):
    channels = archive.window(start_ns, seconds).channels
    for segment, trace in zip(filter(None, channels), stream, strict=True):
        assert (segment.start_ns, segment.rate_hz) == (start_ns, trace.stats.sampling_rate)
        np.testing.assert_array_equal(segment.samples, trace.data)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    @cache
    def folder_of(form):
        folder = tmp_path_factory.mktemp("form")
        FORMS[form][0](station(), folder)
        return folder

    return folder_of


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_samples_that_were_written(written, form):
    archive = pickle.loads(pickle.dumps(read(written(form), **FORMS[form][1])))
    assert_holds(archive, station())
    assert (archive.start_ns, archive.end_ns) == (START.ns, (START + SECONDS).ns)
    assert [w for w in archive.warnings if not w.startswith("taking")] == []
    assert not archive.damaged


def test_every_format_of_the_table_is_among_the_forms_and_in_the_manual(written):
    heads = [(path, path.read_bytes()) for form in FORMS for path in written(form).iterdir()]
    tried_first = {
        next(
            f
            for f in formats.FORMATS
            if f.may_hold(head) and path.suffix not in {*f.unless.split()}
        )
        for path, head in heads
    }
    assert tried_first == set(formats.FORMATS)
    manual = (Path(__file__).parents[3] / "docs/reference/waveforms.md").read_text()
    assert all(name in manual for name in ("SAC", "SEG-2", "SAF", "CityShark", "MiniShark"))


@pytest.mark.parametrize(("form", "key"), [(f, key) for f in FORMS for key in FORMS[f][1]])
def test_what_a_file_lacks_is_asked_for_by_its_setting(written, form, key):
    others = {name: value for name, value in FORMS[form][1].items() if name != key}
    try:
        said = " ".join(read(written(form), **others).warnings)
    except GroundhumError as error:
        said = str(error)
    assert f"{key} = " in said
    assert "[waveforms]" in said


_EDITS = st.tuples(
    st.integers(0, 700) | st.integers(0, 20_000),
    st.integers(0, 8),
    st.binary(max_size=4) | st.sampled_from([b"nan", b"1e999", b"-", b"\n", b"9" * 30, b":", b"#"]),
)


@pytest.mark.parametrize(
    "form", [f for f in FORMS if f[:9] != "miniSEED " and f[:5] not in "GSE2 SEG-Y"]
)
def test_a_damaged_file_fails_only_with_an_error_of_ours(written, tmp_path, form):
    sound = min(written(form).iterdir())
    data = sound.read_bytes()

    @settings(max_examples=12, derandomize=True, deadline=None, database=None)
    @given(st.lists(_EDITS, max_size=4), st.booleans(), st.none() | st.integers(0, len(data)))
    def check(edits, keeps_length, length):
        damaged = bytearray(data)
        for at, removed, inserted in edits:
            damaged[at : at + (len(inserted) if keeps_length else removed)] = inserted
        (tmp_path / sound.name).write_bytes(damaged[:length])
        with contextlib.suppress(GroundhumError):
            archive = read(tmp_path, **FORMS[form][1])
            archive.window(archive.start_ns, 10)

    check()


def test_an_unknown_format_is_called_so_beside_those_that_are_read(tmp_path):
    (tmp_path / "a.trc").write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(
        GroundhumError, match=r"unknown format: a\.trc\. .*SAC; miniSEED; SEG-2; SAF"
    ):
        read(tmp_path / "a.trc")


def test_files_past_a_limit_are_refused(tmp_path, written, monkeypatch):
    with text(station(), tmp_path / "a.saf", SAF).open("r+b") as file:
        file.truncate(formats.MAX_TEXT_BYTES + 1)
    with pytest.raises(GroundhumError, match="over the limit of 512 MB"):
        read(tmp_path)
    monkeypatch.setattr(packed, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(GroundhumError, match="unpacks to over"):
        read(written("gz"))


def test_a_bad_row_and_a_cut_end_cost_only_their_own_samples(tmp_path):
    path = text(station(), tmp_path / "a.saf", SAF)
    lines = path.read_text().splitlines()
    lines[SAF.count("\n") + 100] = "12 ?? 4"
    path.write_text("\n".join([*lines[:-200], "17 3"]))
    archive = read(path)
    assert "it holds 2200 of its 2400" in archive.warnings[0]
    assert "from row 101" in archive.warnings[1]
    assert not any(archive.window(START.ns, 2).channels)
    assert_holds(archive, station().slice(START + 2, START + 21.99), (START + 2).ns, 20)


@pytest.mark.parametrize("rate_hz", [128, 62.5])
def test_rounded_times_give_the_rate_and_show_a_gap(tmp_path, rate_hz):
    stream = station(rate_hz)
    lines = text(stream, tmp_path / "a.csv", "t,z,n,e\n", "{t:.3f},{z},{n},{e}").read_text().split()
    after = round(8 * rate_hz)
    (tmp_path / "a.csv").write_text("\n".join(lines[:after] + lines[after + 1 :]))
    archive = read(tmp_path, **TIMED)
    assert not any(archive.window((START + 7).ns, 2).channels)
    segment = archive.window((START + 8).ns, 16).channels[0]
    assert segment.rate_hz == pytest.approx(rate_hz, rel=1e-12)
    np.testing.assert_array_equal(segment.samples, stream[0].data[after:])


def test_headings_name_stations_unless_the_settings_say_that_they_are_components(tmp_path):
    path = text(station(), tmp_path / "a.csv", "t,A1 V,B2 V,C3 V\n", "{t},{z},{n},{e}")
    assert [s.id for s in read(path, station_table(tmp_path, "")).stations] == [*PLACES]
    assert read(path, components="ZNE").rows == tuple(("a", "", c) for c in "ZNE")


def test_north_rot_turns_the_horizontals(tmp_path):
    (found,) = read(text(station(), tmp_path / "a.saf", SAF, turn=350)).stations
    assert found.sensors[0].azimuth_deg[1:] == (350, 80)


def test_the_footer_of_sac_7_gives_what_single_precision_loses(tmp_path):
    trace, begin_s, rate_hz = station()[0], 86_400.123456, 99.9999871
    trace.stats.sampling_rate = rate_hz
    trace.stats.sac = {"nzyear": 2024, "nzjday": 59, "nzhour": 23, "nzmin": 59, "nzsec": 0}
    trace.stats.sac.update({"nzmsec": 0, "stla": 45.1234567, "stlo": 6.7654321})
    trace.stats.starttime += 0.123456
    footer = {0: 1 / rate_hz, 1: begin_s, 18: 6.7654321, 19: 45.1234567}
    ((_, contents),) = formats.read_files(
        [sac(trace, tmp_path / "a", ">", footer)], Settings().waveforms, set()
    )
    (run,), (header,) = contents.runs, contents.headers.values()
    assert (run.start_ns, run.rate_hz) == (START.ns + 123_456_000, pytest.approx(rate_hz, 1e-13))
    assert (header.x, header.y) == (6.7654321, 45.1234567)


def spread(folder, places, count=1, unit="FEET", **strings):
    """Records of 24 s, a minute apart, of a vertical geophone at each of `places`."""
    stream = noise_stream(100, SECONDS)[: len(places)]
    for _ in range(count):
        own = [{"RECEIVER_LOCATION": place} for place in places]
        seg2(stream, folder / f"{len(list(folder.iterdir()))}.dat", own, UNITS=unit, **strings)
        for trace in stream:
            trace.stats.starttime += 60
    return stream


@pytest.mark.parametrize("is_dated", [True, False])
def test_seg2_over_many_files_is_an_array_at_its_positions(tmp_path, is_dated):
    undated = {} if is_dated else {"ACQUISITION_DATE": None}
    stream = spread(tmp_path, ["0", "10 0 3", "0 20", "30,5 20"], 5, **undated)
    archive = read(tmp_path)
    places = np.array([(s.x_m, s.y_m) for s in archive.stations])
    assert [s.id for s in archive.stations] == ["1", "2", "3", "4"]
    np.testing.assert_allclose(
        (places - places[0]) / 0.3048, [(0, 0), (10, 0), (0, 20), (30.5, 20)]
    )
    for minute in range(5):
        assert_holds(archive, stream, START.ns * is_dated + minute * 60 * 10**9)
    assert window_for_records(archive.index, 30) == 12
    assert window_for_records(archive.index, 10) == 10


def test_seg2_positions_without_a_unit_or_that_move_are_not_used(tmp_path):
    spread(tmp_path, [0, 5, 10, 15], unit="NONE")
    with pytest.raises(GroundhumError, match="not their positions"):
        read(tmp_path)
    (tmp_path / "0.dat").unlink()
    spread(tmp_path, [0, 5, 10, 15])
    spread(tmp_path, [20, 25, 30, 35], ACQUISITION_TIME="12:00")
    with pytest.raises(GroundhumError, match="put station 1 at different places"):
        read(tmp_path)


def test_seg2_channels_keep_their_stations_when_a_trace_is_missing(tmp_path):
    stream = noise_stream(100, SECONDS)
    kept = stream[:1] + stream[3:]
    numbers = [{"CHANNEL_NUMBER": number} for number in (1, *range(4, 10))]
    path = seg2(kept, tmp_path / "1.dat", numbers)
    assert_holds(read(path, station_table(tmp_path, ""), components="ZNE", station=[*PLACES]), kept)


def test_an_array_of_files_without_times_needs_the_start(tmp_path):
    stream, folder = noise_stream(100, SECONDS), tmp_path / "data"
    folder.mkdir()
    for number, name in enumerate(PLACES):
        text(stream[3 * number :][:3], folder / f"{name}.csv", "t,z,n,e\n", "{t},{z},{n},{e}")
    with pytest.raises(GroundhumError, match=r"no start time.*start = "):
        read(folder, station_table(tmp_path, ""))
    assert_holds(read(folder, station_table(tmp_path, ""), **TIMED), stream)


@pytest.mark.parametrize(
    ("written_as", "seconds"),
    [
        ("2024 2 29 23 59 0.250", 0.25),
        ("29/FEB/2024 23:59", 0),
        ("29.02.24 23:59:07,5", 7.5),
        ("2/29/2024 11:59:01 PM", 1),
        ("Feb 29 2024 23:59:00", 0),
        ("29Feb2024_235903", 3),
        ("2024-03-01T01:59:00+02:00", 0),
        ("2024 0 00 00 00 00.000", None),
        ("23:59:00", None),
    ],
)
def test_dates_as_instruments_write_them(written_as, seconds):
    assert parse_stamp(written_as) == (None if seconds is None else (START + seconds).ns)
