"""The manual is in step with the code. `make docs` checks its links."""

import re
import runpy
import tomllib

import pytest
from typer.main import get_command

import groundhum
from groundhum.cli.main import build_app
from groundhum.config.settings import Settings
from support.manual import PAGES, blocks, commands, everywhere
from support.reference import ROOT
from support.release import unpack_release
from support.stored import groundhum as run
from support.stored import write_recording


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]().items():
        assert path.read_text("utf-8") == text, "run: .venv/bin/python docs/generate.py"


def test_the_version_is_the_same_everywhere():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert re.search(r"^## (.+)", PAGES["CHANGELOG.md"], re.M)[1] == version


def test_every_public_name_and_reason_is_explained():
    assert [n for n in groundhum.__all__ if n not in PAGES["docs/reference/api.md"]] == []
    page = PAGES["docs/reference/findings.md"]
    assert [r for r in groundhum.Reason if r and f"\n| {r.words} |" not in page] == []


def test_every_command_is_one_that_groundhum_takes():
    known = get_command(build_app()).commands
    shown = everywhere(commands)
    assert len(shown) > 20
    for _, (name, *arguments) in shown:
        known[name].make_context(name, arguments)


@pytest.mark.parametrize(("page", "text"), everywhere(blocks, "toml"), ids=lambda text: text[:30])
def test_settings_are_accepted(page, text):
    given = tomllib.loads(text)
    assert Settings.model_validate(given).model_fields_set == set(given)


def test_the_python_examples_run(tmp_path, monkeypatch):
    (write_recording(tmp_path, 5) / "data").rename(tmp_path / "waveforms")
    monkeypatch.chdir(tmp_path)
    run("process", "waveforms", "--config", "site.toml", "--out", "results")
    (unpack_release(tmp_path / "release") / "site-data").rename("site-data")
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for page, code in everywhere(blocks, "python"):
        exec(compile(code, page, "exec"), names)
    assert names["valid"].any()
    assert names["curves"].rayleigh_valid.any()
    assert len(names["samples"]) == names["count"] > 0


def test_the_source_files_that_pages_name_exist():
    tracked = [f"/{path.relative_to(ROOT)}" for path in ROOT.glob("[!.]*/**/*.py")]
    named = everywhere(re.compile(r"[` ]([\w/]+\.py)\b").findall)
    assert len(named) > 40
    assert [each for each in named if not any(p.endswith(f"/{each[1]}") for p in tracked)] == []
