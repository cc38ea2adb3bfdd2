import json
import re

import pytest

from support.manual import PAGES, blocks, follow


def test_the_tutorial_moves_once_and_reaches_the_true_vs30(tmp_path, monkeypatch):
    page = PAGES["docs/tutorial.md"]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text(blocks(page, "toml")[0])
    answers = []
    for script in blocks(page, "sh"):
        follow(script)
        if "groundhum process" in script:
            summary = json.loads((tmp_path / "results" / "summary.json").read_text())
            answers.append(summary["advice"]["state"])
    assert answers == ["move", "reached"]
    named = re.findall(r"`((?:plan|field|results|delivery)/[^`]+)`", page)
    assert [name for name in named if not (tmp_path / name).exists()] == []
    truth = json.loads((tmp_path / "field" / "large" / "truth.json").read_text())
    assert summary["site"]["vs30_m_s"] == pytest.approx(truth["vs30_m_s"], rel=0.05)
