import re
import shlex
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

from groundhum.cli.main import build_app
from groundhum.config.errors import GroundhumError
from groundhum.daemon.runtime.unit import make_unit
from support.reference import ROOT


def site_file(folder, name="dam.toml", more=""):
    folder.mkdir(exist_ok=True)
    (folder / "stations.csv").write_text("station,x_m,y_m\nA,0,0\nB,20,0\nC,0,20\n")
    (folder / name).write_text(f'[array]\nstations = "stations.csv"\n{more}')
    return folder / name


def values(text, key):
    return [shlex.split(v.replace("%%", "%")) for v in re.findall(f"(?m)^{key}=(.*)$", text)]


def tool(*command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not on PATH")
    return subprocess.run(command, capture_output=True, text=True)


def verify(path):
    done = tool("systemd-analyze", "verify", "--recursive-errors=yes", path)
    return done.returncode, done.stdout + done.stderr


@pytest.fixture(params=["as shipped", "template", "one site"])
def unit_file(request, tmp_path):
    if request.param == "as shipped":
        return ROOT / "systemd/groundhum@.service"
    more = '[daemon]\ndata_dir = "/srv/my data"\n[archive]\npath = "/mnt/my sds"\n'
    site = site_file(tmp_path / "100% field", more=more)
    arguments = [str(site)] if request.param == "one site" else []
    done = CliRunner().invoke(build_app(), ["service", *arguments, "--install", "--root", tmp_path])
    assert "systemctl enable --now groundhum@" in done.output
    (path,) = (tmp_path / "etc/systemd/system").iterdir()
    return path


def test_systemd_finds_the_unit_sound_and_confined(unit_file):
    assert verify(unit_file) == (0, "")
    report = tool("systemd-analyze", "security", "--offline=true", unit_file).stdout
    assert float(re.search(r"exposure level for .*: ([\d.]+)", report)[1]) <= 2.5


def test_that_check_would_notice_a_misspelt_key(tmp_path):
    path = tmp_path / "groundhum@.service"
    path.write_text(make_unit().text.replace("WatchdogSec", "WatchdogSecs"))
    assert verify(path)[0] != 0


def test_the_printed_unit_starts_this_installation():
    text = CliRunner().invoke(build_app(), ["service"]).output
    ((*program, verb, site),) = values(text, "ExecStart")
    assert (verb, site) == ("run", "/etc/groundhum/%i.toml")
    done = subprocess.run([*program, "--version"], capture_output=True, text=True, cwd="/")
    assert done.stdout.startswith("groundhum ")


def test_what_the_sandbox_hides_is_mounted_back(tmp_path, monkeypatch):
    monkeypatch.setattr("groundhum.daemon.runtime.unit._HIDDEN", [tmp_path])
    more = (
        '[daemon]\ndata_dir = "data"\n[seedlink]\nservers = [{address = "a", ca_file = "ca.pem"}]'
    )
    site = site_file(tmp_path / "100% field", more=more)
    unit = make_unit(site)
    assert unit.name == "groundhum@dam.service"
    assert values(unit.text, "ExecStart")[0][-1] == str(site)
    assert values(unit.text, "BindPaths") == [[str(site.parent / "data")]]
    assert values(unit.text, "BindReadOnlyPaths") == [
        [str(site.parent / name)] for name in ("ca.pem", "dam.toml", "stations.csv")
    ]


def test_systemd_creates_the_user_that_the_unit_names(tmp_path):
    CliRunner().invoke(build_app(), ["service", "--install", "--root", tmp_path])
    done = tool("systemd-sysusers", "--dry-run", f"--root={tmp_path}")
    ((user,),) = values(make_unit().text, "User")
    assert re.search(f"Creating user '?{user}", done.stderr)


@pytest.mark.parametrize(
    ("folder", "name", "message"),
    [("a", "my dam.toml", "cannot name a systemd instance"), ("a\nb", "dam.toml", "plainer path")],
)
def test_names_that_a_unit_cannot_hold_are_refused(tmp_path, folder, name, message):
    with pytest.raises(GroundhumError, match=message):
        make_unit(site_file(tmp_path / folder, name))


@pytest.mark.parametrize(
    ("path", "key"), [("/mnt/a b", "ReadWritePaths"), ("/home/a", "BindPaths")]
)
def test_the_archive_may_be_written_and_its_absence_does_not_stop_the_service(tmp_path, path, key):
    text = make_unit(site_file(tmp_path, more=f'[archive]\npath = "{path}"')).text
    assert values(text, key) == [[f"-{path}"]]
    assert [path] not in values(text, "BindReadOnlyPaths") + values(text, "RequiresMountsFor")
