import json
import re
import shlex

import pytest

from support.reference import ROOT
from support.stored import groundhum


def test_the_tutorial_leads_to_the_true_vs30(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "tutorial.md").read_text()
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"```sh\ngroundhum (.+)\n```", page):
        assert groundhum(*shlex.split(command)).exit_code == 0
    named = re.findall(r"`((?:field|results|ground|delivery)/[^`]+)`", page)
    assert [name for name in named if not (tmp_path / name).exists()] == []
    truth = json.loads((tmp_path / "field" / "truth.json").read_text())
    site = json.loads((tmp_path / "ground" / "summary.json").read_text())["site"]
    assert site["vs30_m_s"] == pytest.approx(truth["vs30_m_s"], rel=0.05)
