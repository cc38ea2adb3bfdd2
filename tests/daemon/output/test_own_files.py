"""No command destroys a file that groundhum did not write."""

import io
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import groundhum as api
from groundhum.config.errors import GroundhumError
from groundhum.daemon.export.folder import check_process_folder
from groundhum.daemon.live.data_folder import HeldFolder
from groundhum.daemon.output.own_files import refuse_foreign, write_files
from support.release import unpack_release
from support.stored import groundhum, results

SIMULATE = "simulate --count 3 --rate 10 --duration 5"


@pytest.fixture
def release(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack_release(tmp_path))
    return tmp_path


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def fill(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return contents(folder)


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("export processed", "model.txt report.html history.csv figures/hv.pdf geopsy/XX.S02.hv"),
        ("export site-data --format miniseed", "waveforms.mseed"),
        ("invert processed", "profile.csv ground.png"),
        (SIMULATE, "stations.csv truth.json"),
    ],
)
def test_a_command_names_the_files_that_it_would_destroy_and_changes_none(release, command, names):
    before = fill(release / "work", [*names.split(), "notes.txt"])
    with pytest.raises(GroundhumError, match="would be lost") as refusal:
        groundhum(*command.split(), "--out", "work")
    assert all(name in str(refusal.value) for name in names.split())
    assert "notes.txt" not in str(refusal.value)
    assert contents(release / "work") == before


def test_save_does_so_too(tmp_path):
    before = fill(tmp_path, ["overview.png"])
    with pytest.raises(GroundhumError, match=r"overview\.png would be lost"):
        api.save(results(), tmp_path)
    assert contents(tmp_path) == before


def test_another_programs_zarr_store_is_refused(tmp_path):
    fill(tmp_path, ["results.zarr/temperature/0"])
    with pytest.raises(GroundhumError, match=r"results\.zarr/temperature would be lost"):
        check_process_folder(tmp_path)


def test_a_daemon_takes_no_folder_with_anothers_status_file(tmp_path):
    before = fill(tmp_path, ["status.json", "plan"])
    with pytest.raises(GroundhumError, match=r"plan, status\.json would be lost"):
        HeldFolder(tmp_path)
    assert contents(tmp_path) == before


def test_own_files_are_replaced_or_removed_until_someone_edits_them(tmp_path):
    write_files(tmp_path, {"a.csv": b"1", "b.csv": b"1", "c.csv": b"1", "sub/d.csv": b"1"})
    (tmp_path / "c.csv").write_text("mine")
    write_files(tmp_path, {"a.csv": b"2", "sub/d.csv": b"2"}, replacing=["*.csv"])
    with pytest.raises(GroundhumError, match=r"c\.csv would be lost"):
        write_files(tmp_path, {"a.csv": b"3", "c.csv": b"3"})
    left = {name: text for name, text in contents(tmp_path).items() if name.endswith("csv")}
    assert left == {"a.csv": b"2", "c.csv": b"mine", "sub/d.csv": b"2"}


@pytest.mark.parametrize("renames", [0, 1])
def test_a_write_that_is_interrupted_leaves_the_folder_ours(tmp_path, monkeypatch, renames):
    write_files(tmp_path, {"a.csv": b"1"})
    replace, allowed = Path.replace, iter(range(renames))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda *paths: (next(allowed), replace(*paths)))
        with pytest.raises((StopIteration, RuntimeError)):
            write_files(tmp_path, {"a.csv": b"2"})
    assert (tmp_path / "a.csv").read_bytes() == b"1"
    write_files(tmp_path, {"a.csv": b"3"})


@pytest.mark.parametrize("name", ["processed", "exported", "samples", "inverted", "simulated"])
def test_every_file_of_the_first_release_is_known_and_stays_so(release, name):
    files = [file for file in contents(release / name) if not file.startswith("results.zarr")]
    refuse_foreign(release / name, files)
    write_files(release / name, {"new.csv": b"", "geopsy/new.max": b""})
    write_files(release / name, dict.fromkeys(files, b""))


def test_files_in_the_same_formats_are_not_taken_for_the_first_releases(release):
    picture = io.BytesIO()
    Figure((1, 1)).savefig(picture, format="png")
    theirs = {
        "model.txt": (release / "processed/model.txt").read_bytes(),
        "stations.csv": b"station,x_m,y_m\nA,0,0\n",
        "overview.png": picture.getvalue(),
        "figures/overview.png": picture.getvalue(),
        "summary.json": b'{"settings": {}}',
        "geopsy/A.hv": b"# GEOPSY output version 1.1\n# Frequency\n0.3\t1.44719\t1.2\t1.7\n",
    }
    for name, content in theirs.items():
        (path := release / "work" / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    for name in theirs:
        with pytest.raises(GroundhumError, match="would be lost"):
            refuse_foreign(release / "work", [name])
