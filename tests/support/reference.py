"""The public recordings that lie beside the checkout."""

import importlib
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("GROUNDHUM_DATA", ROOT.parent / "shared" / "data"))


def dataset(name):
    """The folder of a recording. Skips the test where it is absent."""
    if not (DATA / name).is_dir():
        pytest.skip(f"the reference recording {name} is absent (set GROUNDHUM_DATA)")
    return DATA / name


def tool(name):
    """A module of the tools beside the recordings. Skips the test where they are absent."""
    folder = DATA.parent / "tools"
    if not (folder / f"{name}.py").exists():
        pytest.skip(f"the reference tool {name}.py is absent (set GROUNDHUM_DATA)")
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    return importlib.import_module(name)
