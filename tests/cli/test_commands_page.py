import re

import pytest
from typer.main import get_command

from groundhum.cli.main import COMMANDS, build_app
from support.reference import ROOT


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_lists_exactly_the_commands_options(name):
    page = (ROOT / "docs" / "commands.md").read_text()
    section = page.split(f"\n## {name}\n")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\|([^|]*)\|", section, re.M))
    parameters = get_command(build_app()).commands[name].params
    options = {flag for parameter in parameters for flag in parameter.opts if flag.startswith("--")}
    assert set(re.findall(r"`(--[a-z0-9-]+)", first_cells)) == options
