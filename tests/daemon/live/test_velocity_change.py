import json
from dataclasses import replace

import pytest

from groundhum.daemon.export.simulation import packets
from groundhum.processing.simulation.scenario import Drift
from groundhum.processing.simulation.simulator import Simulator
from support.running import Daemon, Feed, write_site
from support.small_array import RATE_HZ, at, simulator


def test_a_lasting_drop_becomes_a_finding_and_a_metric(tmp_path):
    drift = Drift(velocity_factor=lambda time_s: 1 if time_s < 3600 else 0.94)
    slowing = Simulator(replace(simulator().scenario, drift=drift))
    minutes = (packets(slowing, at(time_s), 60 * RATE_HZ) for time_s in range(0, 5460, 60))
    with Feed(packet for minute in minutes for packet in minute) as server:
        change = {"reference_hours": 1, "lasting_hours": 0.5}
        with Daemon(write_site(tmp_path, [server.address], change=change)) as daemon:
            daemon.wait(lambda status: any("lower than" in text for text in status.findings))
            assert daemon.metric("velocity_change_significant") == [1]
            assert daemon.metric("velocity_change_ratio") == [pytest.approx(-0.06, abs=0.015)]
            assert daemon.metric("finding", kind="velocity_change") == [1]
            summary = json.loads(daemon.get("/api/v1/summary.json")[1])
    assert "velocity_change" in [finding["kind"] for finding in summary["findings"]]
