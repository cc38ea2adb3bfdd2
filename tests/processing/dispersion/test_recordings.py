from dataclasses import replace

import numpy as np
import pytest

from support import misplacing
from support.reference import dataset
from support.scoring import analyse, recorded, score


@pytest.mark.parametrize(("name", "most_wrong"), [("wghs-c50", 0.05), ("sesame-m21", 0.03)])
def test_whole_recording_is_found_with_no_faulty_station(name, most_wrong):
    results = analyse(dataset(name))
    scored = score(results.dispersion, dataset(name))
    assert scored.found >= 0.9
    assert scored.wrong <= most_wrong
    assert not {finding.kind for finding in results.findings} & {"orientation", "polarity", "clock"}
    assert not any(finding.left_out for finding in results.findings)


@pytest.mark.parametrize(("name", "own_deg"), [("wghs-c50", 22), ("sesame-m21", 0)])
def test_mistakes_in_the_station_file_are_named_and_leave_no_wrong_point(name, own_deg):
    plan, blocks = recorded(dataset(name))
    ids, aperture_m = plan.station_ids, plan.geometry.aperture_m
    for wrong, expected in (
        (misplacing.turned_grid(plan, -60), {("", "bearing")}),
        (misplacing.columns_swapped(plan), {("", "mirror")}),
        (misplacing.moved(plan, 2, 0.35j * aperture_m), {(ids[2], "position")}),
        (misplacing.exchanged(plan, 1, 4), {(ids[1], "position"), (ids[4], "position")}),
    ):
        results = misplacing.analysed(wrong, blocks)
        found = {(f.station, f.kind): f.value for f in misplacing.of_the_file(results)}
        if ("", "bearing") in expected:
            assert found["", "bearing"] == pytest.approx(own_deg - 60, abs=6)
        elif own_deg:
            found.pop(("", "bearing"), None)
        assert set(found) == expected
        assert score(results.dispersion, dataset(name)).wrong <= 0.03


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


def turned_flipped_and_late(channels):
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    north, east = channels[4].samples, channels[5].samples
    channels[4] = replace(channels[4], samples=cos * north + sin * east)
    channels[5] = replace(channels[5], samples=cos * east - sin * north)
    channels[12] = replace(channels[12], samples=-channels[12].samples)
    for row in (18, 19, 20):
        channels[row] = replace(channels[row], start_ns=channels[row].start_ns + 30_000_000)


@pytest.mark.parametrize("name", ["wghs-c50", "sesame-m21"])
def test_three_faults_at_once_are_named_and_cost_only_their_stations(name):
    results = analyse(dataset(name), spoil=turned_flipped_and_late)
    named = {(results.station_ids.index(f.station), f.kind) for f in results.findings if f.left_out}
    assert named == {(1, "orientation"), (4, "polarity"), (6, "clock")}
    spared = {finding.kind: finding.spared for finding in results.findings if finding.left_out}
    assert spared == {"orientation": "vertical", "polarity": "horizontals", "clock": ""}
    scored = score(results.dispersion, dataset(name))
    healthy = [number for number in range(len(results.station_ids)) if number not in (1, 4, 6)]
    without_them = score(analyse(dataset(name), healthy).dispersion, dataset(name))
    assert scored.wrong <= 0.03
    assert scored.found >= without_them.found - 0.06
