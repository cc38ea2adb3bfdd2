"""The real daemon, fed by digitisers that set flags, and `process` on the archive it leaves."""

import json
from dataclasses import replace

import numpy as np
import obspy

from groundhum.processing.spectra import header_flags as flag
from groundhum.processing.spectra.header_flags import HeaderFlags
from support.running import Daemon, Feed, wait_for, write_site
from support.small_array import RATE_HZ, STATIONS, at, recording
from support.stored import groundhum

CALIBRATED, MISTIMED, UNLOCKED = (station.id for station in STATIONS[:3])


def flagged(start_s, end_s):
    def flags(packet):
        time_s = (packet.start_ns - at(0)) / 1e9
        if packet.station == CALIBRATED and 95 < time_s < 125:
            return HeaderFlags(flag.CALIBRATION)
        if packet.station == UNLOCKED and time_s < 55:
            return HeaderFlags(flag.CLOCK_LOCKED)
        return HeaderFlags(flag.TIME_QUESTIONABLE * (packet.station == MISTIMED))

    return [replace(packet, flags=flags(packet)) for packet in recording(start_s, end_s)]


def test_the_archive_is_whole_after_a_kill_and_its_flags_give_the_same_findings(tmp_path):
    def told(summary):
        return {(f["station"], f["kind"]) for f in json.loads(summary)["findings"]}

    expected = {
        (CALIBRATED, "calibration"),
        (MISTIMED, "time_questionable"),
        (UNLOCKED, "clock_unlocked"),
    }
    with Feed(flagged(0, 100) + flagged(200, 300)) as feed:
        site = write_site(tmp_path, [feed.address], archive={"path": "sds"})
        with Daemon(site) as daemon:
            wait_for(lambda: list(tmp_path.glob("sds/2024/*/*/*/*")), pause_s=0.005)
            daemon.kill()
            feed.send(flagged(100, 200) + flagged(300, 620))
            daemon.start()
            daemon.wait(lambda status: (status.results_end_ns or 0) >= at(600))
            daemon.wait(lambda _: told(daemon.get("/api/v1/summary.json")[1]) == expected)
            assert daemon.metric("station_clock_unlocked_seconds") == [560]
            daemon.stop()

    traces = obspy.read(tmp_path / "sds/2024/*/*/*/*")
    assert sum(map(len, traces)) == 3 * len(STATIONS) * 620 * RATE_HZ
    sent = {(p.station, p.channel): p.samples for p in recording(0, 620, step_s=620)}
    for trace in traces:
        truth = sent[trace.id.partition("..")[::2]]
        np.testing.assert_array_equal(trace.data, truth)

    groundhum("process", tmp_path / "sds", "--config", site, "--out", tmp_path / "out")
    summary = (tmp_path / "out/summary.json").read_text()
    assert told(summary) == expected
    windows = {name: s["windows"] for name, s in json.loads(summary)["stations"].items()}
    assert windows[CALIBRATED]["calibration"] == 4
    assert windows[MISTIMED]["used"] == 0
    assert json.loads(summary)["stations"][MISTIMED]["f0_hz"]
