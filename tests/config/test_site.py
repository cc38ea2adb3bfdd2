import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundhum.config.errors import GroundhumError
from groundhum.config.site import load_settings, load_site
from support.reference import dataset

SITE = """# Prés d'été
[array]
name = "Café lawn"
stations = "data/new/stations.csv"

[analysis]
window_s = 40
"""


@pytest.fixture
def load(tmp_path):
    def load_content(content):
        path = tmp_path / "site.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path)

    return load_content


@pytest.mark.parametrize(
    "content",
    [
        *(
            SITE.replace("\n", "\r\n").encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
        ),
        SITE.replace("/", "\\"),
        SITE.replace("/", "\\\\"),
        SITE.replace('"data/new/stations.csv"', r"'.\data\new\stations.csv'  # as typed"),
        SITE.replace('"Café lawn"', "“Café lawn”"),
        SITE.replace(" = ", "\xa0=\xa0"),
        SITE + "\x1a",
        "# Площадка\n".encode("cp1251") + SITE.encode(),
    ],
)
def test_as_windows_editors_save_it(load, content, tmp_path):
    clean = load(SITE)
    assert clean.array.stations == tmp_path / "data" / "new" / "stations.csv"
    assert load(content) == clean


def test_paths_start_at_the_file_wherever_the_command_runs(tmp_path, monkeypatch):
    folder = tmp_path / "site"
    folder.mkdir()
    (folder / "s.txt").write_text("A 0 0\nB 5 5\n")
    (folder / "a.toml").write_text(
        'array.stations = "s.txt"\ndaemon.data_dir = "~/d"\n'
        '[[seedlink.servers]]\naddress = "localhost"\nca_file = "ca.pem"\n'
    )
    monkeypatch.chdir(tmp_path)
    loaded, stations = load_site("site/a.toml")
    assert [station.id for station in stations] == ["A", "B"]
    assert loaded.seedlink.servers[0].ca_file == folder / "ca.pem"
    assert loaded.daemon.data_dir == Path.home() / "d"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[analysis]\n\nwindow = 3", r'line 3: unknown key "window" in \[analysis\].*"window_s"'),
        ("[analysis]\nOverlap = 0", 'Did you mean "overlap"'),
        ("[anlysis]", 'line 1: unknown name "anlysis". Did you mean "analysis"'),
        ("[array]\nwindow_s = 30", r"belongs under \[analysis\]"),
        ("[array]\nqqq = 1", "Valid names: name, stations"),
        ('[[seedlink.servers]]\naddress = "a"\ntsl = true', 'line 3: .*Did you mean "tls"'),
        ('[corrections."UT.A"]\nrotation = 3', 'line 2: .*Did you mean "rotation_deg"'),
        ("[corrections.UT.A]\ngain = 3", "name in quotes"),
        (
            "[analysis]\noverlap = 2",
            "line 2: analysis.overlap should be less than or equal to 0.75",
        ),
        ("[analysis]\nwindow_s = nan", "line 2: analysis.window_s should be a finite number"),
        ("[analysis]\nmin_frequency_hz = 9\nmax_frequency_hz = 2", "must be above"),
        ("[analysis]\noverlap = 0,5", "line 2: not valid TOML.*decimal point"),
        ("[array]\nname = lawn", 'line 2: not valid TOML.*"quotes"'),
        ("[daemon]\npublic = True", "line 2: .*lower case"),
        ("[daemon]\n[daemon]", "line 2: .*opened twice"),
        ('[array]\nname = "open', "line 2: not valid TOML"),
        ('[array]\nchannels = "H H"', "line 2: array.channels"),
        ('[array]\nstations = "C:\\Users\\me\\s.csv"', "Windows drive"),
        ('[array]\nname = "Площадка"'.encode("cp1251"), "line 2: .*Save the file as UTF-8"),
        ("a = " + "[" * 5000, "too deep"),
        ("a = " + "1" * 5000, "not valid TOML"),
        ("\n" * 200_000 + "a." * 6000, "line 200001: longer than"),
        (b"#" * 2**21, "larger than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_faults_are_named(load, content, message):
    with pytest.raises(GroundhumError, match=message):
        load(content)


def test_missing_files(tmp_path):
    with pytest.raises(GroundhumError, match=r"site\.toml: No such file"):
        load_site(tmp_path / "site.toml")
    (tmp_path / "site.toml").write_text("")
    with pytest.raises(GroundhumError, match="no station file"):
        load_site(tmp_path / "site.toml")


@pytest.mark.parametrize(
    "content",
    [
        "[daemon]\npassword = hunter2",
        '[daemon]\npassword = "hunter2',
        '[daemon]\npassword = "hunter2\\q"',
        '[daemon]\npassword = ["hunter2"]',
        '[daemon]\npasword = "hunter2"',
        '[seedlink]\nservers = "me:hunter2@host:18000"',
        '[seedlink]\nservers = [{address = "host", password = "hunter2"}]',
    ],
)
def test_no_secret_in_a_message_or_its_cause(load, content):
    with pytest.raises(GroundhumError) as caught:
        load(content)
    assert "hunter2" not in str(caught.value)
    assert caught.value.__suppress_context__


def test_backslashes_are_literal_only_in_paths(load):
    assert load('[daemon]\npassword = "a\\tb"').daemon.password.get_secret_value() == "a\tb"


@pytest.mark.parametrize(
    "rings",
    [
        "# MinRadius\tMaxRadius\tRed\tGreen\tBlue\n"
        "11.18\t11.19\t255\t0\t0\t8\n14.125\t15\t0\t0\t255\t8\n",
        "\ufeffMinRadius;MaxRadius\r\n11,18;11,19\r\n\r\n14,125;15\r\n",
        "11.18 11.19\n14.125   15",
    ],
)
def test_rings_file(load, tmp_path, rings):
    (tmp_path / "a.rings").write_text(rings, encoding="utf-8")
    by_hand = load("[mspac]\nrings_m = [[11.18, 11.19], [14.125, 15]]")
    assert load('[mspac]\nrings_file = "a.rings"').mspac.model_dump() == by_hand.mspac.model_dump()


def test_geopsys_own_rings(load):
    path = dataset("geopsy-formats") / "c0.rings"
    assert load(f"mspac.rings_file = '{path}'").mspac.rings_m[-1] == (26.92, 30)


def test_a_faulty_ring(load, tmp_path):
    (tmp_path / "a.rings").write_text("5 6\n9 7\n")
    with pytest.raises(GroundhumError, match=r"a\.rings line 2"):
        load('mspac.rings_file = "a.rings"')


LINES = st.builds(
    "{} = {}".format,
    st.sampled_from(
        ["array", "array.stations", "array.channels", "seedlink.servers", "seedlink.start", "x.y",
         "corrections.A.gain", "corrections.A", "corrections", "mspac.rings_file", "mspac.rings_m",
         "inversion.layers", "inversion.combined.thresholds", "daemon.data_dir"]
    ),
    st.sampled_from(
        ["1", "[]", "[[1]]", "{}", "[{}]", "{a = 1}", '"\\u0000"', '"~none/a"', '""', '"a\\b"',
         "inf", "0001-01-01T00:00:00+01:00", "10:00:00", "true", "[1, 'a']"]
    ),
)  # fmt: skip


@settings(max_examples=300)
@given(st.lists(LINES | st.text(max_size=10), max_size=2))
def test_any_content_gives_settings_or_our_own_error(tmp_path_factory, lines):
    path = tmp_path_factory.getbasetemp() / "any.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    with contextlib.suppress(GroundhumError):
        stations = load_settings(path).array.stations
        assert stations is None or stations.is_absolute()
