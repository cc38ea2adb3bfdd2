"""The package as a user gets it: built from a git URL, installed, and run outside the checkout."""

import os
import re
import subprocess
import sys
import sysconfig
import urllib.request
import venv
import zipfile
from pathlib import Path

import pytest

from support.reference import ROOT
from support.stored import stream

pytestmark = pytest.mark.skipif(
    not os.environ.get("CI"), reason="builds the last commit, which needs a package index: set CI=1"
)

FOLDERS = ("api", "cli", "config", "daemon", "dashboard", "processing", "systemd")


def run(*command, cwd=ROOT):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, f"git+{ROOT.as_uri()}")
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def command(wheel, tmp_path_factory):
    """An environment that borrows our dependencies, but not our editable install."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", wheel)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    home = run(python, "-c", "import groundhum.daemon as d; print(d.__file__)", cwd=folder)
    assert home.startswith(str(packages))
    return folder / "bin" / "groundhum"


def test_it_holds_every_source_and_data_file_under_one_name(wheel):
    tracked = run("git", "ls-tree", "-r", "--name-only", "HEAD", *FOLDERS).split()
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {f"groundhum/{name.removeprefix('api/')}" for name in tracked}


def test_process(command, tmp_path):
    stream(10).select(station="S01").write(tmp_path / "one.mseed", format="MSEED")
    assert "H/V: f0" in run(command, "process", "one.mseed", "--out", "out", cwd=tmp_path)
    assert (tmp_path / "out" / "report.html").stat().st_size > 10_000


def test_service(command, tmp_path):
    assert f"ExecStart={command.parent}/" in run(command, "service", cwd=tmp_path)


def test_demo(command, tmp_path):
    arguments = command, "demo", "--listen", "127.0.0.1:0"
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in demo.stdout)
            url = next(filter(None, found))[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = direct.open(url, timeout=120).read().decode()
            style = re.search(r'href="(/assets/[^"]+\.css)', page)[1]
            assert direct.open(url + style, timeout=120).read()
        finally:
            demo.terminate()
