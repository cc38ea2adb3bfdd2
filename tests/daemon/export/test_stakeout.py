import json
from dataclasses import replace

import numpy as np

from groundhum.config.settings import Settings
from groundhum.config.station_files.read import read_layout
from groundhum.daemon.export.stakeout import next_files
from groundhum.daemon.export.tables import render
from groundhum.daemon.export.words import describe
from groundhum.daemon.monitoring.status_text import report
from groundhum.daemon.status import Status
from groundhum.processing.planning.advice import advise
from support.surveys import one_after_another, site, survey

USUAL = Settings()


def test_the_station_file_holds_the_survey_so_far_and_the_next_set_up(tmp_path):
    setups = [survey(aperture_m, (5, 28), site=site()) for aperture_m in (5, 10)]
    results = one_after_another(setups[0], replace(setups[0], placed=False), setups[1])
    for name, content in next_files(results, USUAL).items():
        (tmp_path / name).write_bytes(content)
    assert (tmp_path / "next-layout.png").read_bytes().startswith(b"\x89PNG")
    layout = read_layout(tmp_path / "next-stations.csv", USUAL.array)
    assert not layout.warnings
    first, _, last = results.setups
    assert [(each.start_ns, each.end_ns) for each in layout.setups] == [
        (first.start_ns, first.end_ns),
        (last.start_ns, last.end_ns),
        (last.end_ns, None),
    ]
    for read, given in zip(
        layout.setups, (first, last, advise(results, USUAL).proposal), strict=True
    ):
        places = {station.id: (station.x_m, station.y_m) for station in read.stations}
        np.testing.assert_allclose([places[name] for name in given.station_ids], given.positions_m)


def test_nothing_is_staked_out_once_the_target_is_reached():
    assert next_files(survey(60, (7, 100), site=site(0.02)), USUAL) == {}


def test_the_console_the_summary_and_the_status_give_one_answer():
    results = survey(10, (5, 28))
    advice = advise(results, USUAL)
    status = Status.from_json(Status("stopped", 1, 1, advice=advice.lines).to_json())
    for text in describe(results, USUAL), report(status):
        assert all(line in text for line in advice.lines)
    written = json.loads(render("summary.json", results, USUAL))["advice"]
    assert (written["state"], written["headline"]) == ("move", advice.headline)
    assert written["proposal"]["positions_m"] == advice.proposal.positions_m.tolist()
