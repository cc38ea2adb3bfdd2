"""Every output gives f0 with its verdict, and the other peaks."""

from dataclasses import replace

import pytest

from groundhum.config.settings import Settings
from groundhum.daemon.export.geopsy import geopsy_files
from groundhum.daemon.export.summary import summary
from groundhum.daemon.export.words import describe
from groundhum.dashboard.figures.hv import array_hv_chart, f0_map, station_hv_chart
from groundhum.processing.results.hv import Criterion, HvPeak
from support.stored import results


def peak(hz, failed=(), others=()):
    names = ["i", "ii", "iii", "iv", "v", "vi"]
    clarity = tuple(Criterion(f"clarity {name}", "", 0, 0, name not in failed) for name in names)
    return HvPeak(hz, hz, 4, clarity=clarity, others=others)


def with_peak(chosen, recording):
    whole = results()
    windows = whole.hv.windows.copy()
    windows[recording:] = 0
    peaks = tuple(chosen if count else HvPeak() for count in windows)
    return replace(whole, hv=replace(whole.hv, peaks=peaks, windows=windows, f0_hz=chosen.f0_hz))


@pytest.mark.parametrize("recording", [1, 4])
@pytest.mark.parametrize("failed", [("v",), ("i", "iv")])
def test_an_unclear_f0_is_called_so(recording, failed):
    found, is_unclear = with_peak(peak(0.9, failed), recording), len(failed) > 1
    name = found.station_ids[0]
    texts = [
        next(line for line in describe(found).splitlines() if line.startswith("H/V: f0 0.9 Hz")),
        geopsy_files(found)[f"{name}.hv"].decode(),
        *(
            " ".join([series.name for series in chart.series])
            for chart in (array_hv_chart(found), station_hv_chart(found, 0))
        ),
        f0_map(found).series[0].notes[0],
    ]
    assert ["unclear" in text.lower() for text in texts] == [is_unclear] * len(texts)
    written = summary(found, Settings())
    assert written["hv"]["f0_clear"] is written["stations"][name]["f0_clear"] is (not is_unclear)


def test_other_peaks_are_listed_with_their_verdicts():
    found = with_peak(peak(3.1, others=(peak(0.46, ("i", "v")), peak(12.0))), 1)
    name = found.station_ids[0]
    listed = summary(found, Settings())["stations"][name]["peaks"]
    assert [(each["frequency_hz"], each["is_f0"], each["verdict"]) for each in listed] == [
        (0.46, False, "unclear: fails clarity i, v"),
        (3.1, True, "clear"),
        (12, False, "clear"),
    ]
    assert "peak at 0.46 Hz, amplitude 4.0 (unclear: fails clarity i, v)" in describe(found)
    assert "# SESAME at 12 Hz, A0 4.0: clear" in geopsy_files(found)[f"{name}.hv"].decode()
