import pytest

from support.reference import dataset
from support.scoring import analyse, score


@pytest.mark.parametrize(("name", "most_wrong"), [("wghs-c50", 0.05), ("sesame-m21", 0.03)])
def test_whole_recording_is_found_with_no_finding(name, most_wrong):
    results = analyse(dataset(name))
    scored = score(results.dispersion, dataset(name))
    assert scored.found >= 0.9
    assert scored.wrong <= most_wrong
    assert not {finding.kind for finding in results.findings} & {"orientation", "polarity", "clock"}


@pytest.mark.parametrize(
    ("name", "stations", "span"),
    [
        ("wghs-c50", None, (0, 0.5)),
        ("wghs-c50", [0, 1, 2, 3, 4, 5, 7], (0, 1)),
        ("sesame-m21", None, (0.5, 1)),
        ("sesame-m21", [0, 2, 4, 6, 8, 10, 12, 13], (0, 1)),
    ],
)
def test_less_data_loses_coverage_but_stays_right(name, stations, span):
    scored = score(analyse(dataset(name), stations, span).dispersion, dataset(name))
    assert scored.wrong <= 0.05
    assert scored.found >= 0.5
