import csv
import io
import json

import numpy as np
import pytest

from groundhum.daemon.output.cells import csv_text, json_text


def test_numbers_flags_and_missing_values():
    row = (-1.5, np.float32(0.1), np.nan, np.inf, None, np.True_, False, np.int64(-3))
    assert csv_text("abcdefgh", [row]).splitlines()[1] == "-1.5,0.1,,,,1,0,-3"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", "  =1"])
def test_text_that_a_spreadsheet_would_run_stays_text(text):
    header, row = csv.reader(io.StringIO(csv_text([text], [[text]])))
    assert header == row == ["'" + text.replace("\r", " ")]


def test_separators_and_quotes_stay_in_their_cell():
    text = 'a,"b"\n=c'
    assert list(csv.reader(io.StringIO(csv_text(["x", "y"], [[text, 1]]))))[1] == [text, "1"]


def test_json_has_null_for_what_is_not_finite():
    value = {"a": (np.array([np.nan, 1.0]), np.float32("inf"), np.int8(2), np.True_)}
    assert json.loads(json_text(value)) == {"a": [[None, 1.0], None, 2, True]}
