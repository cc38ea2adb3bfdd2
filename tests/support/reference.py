"""The public recordings that lie beside the checkout."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("GROUNDHUM_DATA", ROOT.parent / "shared" / "data"))


def dataset(name):
    """The folder of a recording. Skips the test where it is absent."""
    if not (DATA / name).is_dir():
        pytest.skip(f"the reference recording {name} is absent (set GROUNDHUM_DATA)")
    return DATA / name
