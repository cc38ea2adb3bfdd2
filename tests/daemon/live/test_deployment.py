"""What a running daemon's readers get."""

import numpy as np
import pytest

from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live.deployment import LiveDeployment
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing.block import compute_block
from groundhum.processing.dispersion.misorientation import ALIGNED
from groundhum.processing.estimate import Analysis
from groundhum.processing.setups.planned import PlannedSetup
from support.small_array import RATE_HZ, START_NS, STATIONS, at, plan, recording, results, simulator


@pytest.fixture
def parts(tmp_path):
    buffer, latest = (
        Buffer(tmp_path / "buffer", STATIONS, plan().settings),
        Latest(PlannedSetup(plan())),
    )
    with StoreWriter(tmp_path, plan()) as store:
        yield LiveDeployment(tmp_path, plan(), buffer, latest, status=None), buffer, latest, store


def test_a_young_record_is_live_at_every_horizon_and_its_past_comes_from_the_store(parts):
    deployment, _, latest, store = parts
    assert (deployment.results("hour"), deployment.span_ns()) == (None, None)
    first, revision = START_NS // plan().block_ns, deployment.revision()
    latest.show(Analysis(results(), ALIGNED))
    assert deployment.revision() != revision
    store.put_block(first, compute_block(plan(), simulator(), first))
    assert [deployment.results(horizon).windows for horizon in ("hour", "day", "all")] == [40] * 3
    assert deployment.results("hour", at(300)).windows == 20
    assert deployment.span_ns() == (at(0), at(615))


def test_waveforms_are_the_last_samples_with_gaps_as_nan(parts):
    deployment, buffer, *_ = parts
    assert deployment.waveforms(25) == ()
    packets = recording(40, 80)
    for packet in packets:
        if (packet.station, packet.start_ns) != ("XX.S02", at(60)):
            buffer.write(packet)
    traces = deployment.waveforms(25)
    assert [(trace.station, trace.component) for trace in traces[3:5]] == [
        ("XX.S02", "Z"),
        ("XX.S02", "N"),
    ]
    wanted = np.concatenate(
        [p.samples for p in packets if (p.station, p.channel) == ("XX.S02", "BHN")]
    )
    wanted = wanted[-25 * RATE_HZ :].astype(np.float32)
    wanted[5 * RATE_HZ : 15 * RATE_HZ] = np.nan
    assert traces[4].start_ns == at(55)
    np.testing.assert_array_equal(traces[4].samples, wanted)
