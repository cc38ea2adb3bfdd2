"""docs/settings.md is in step with the models. Run this file to rewrite its tables."""

from pathlib import Path

from groundhum.config.manual import reference
from groundhum.config.schema import tables

PAGE = Path(__file__).resolve().parents[2] / "docs" / "settings.md"


def page():
    return PAGE.read_text("utf-8").partition("\n## `[")[0] + "\n" + reference()


def test_the_reference_is_current():
    assert PAGE.read_text("utf-8") == page(), "run: .venv/bin/python tests/config/test_manual.py"


def test_every_setting_is_described():
    keys = [(table.heading, key, field) for table in tables() for key, field in table.keys.items()]
    assert len(keys) > 50
    assert [(heading, key) for heading, key, field in keys if not field.description] == []


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
