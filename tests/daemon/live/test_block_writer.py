"""The slow loop's choices, with a real buffer and store but no sockets."""

from types import SimpleNamespace

import pytest

from groundhum.daemon.buffer.rolling import Buffer
from groundhum.daemon.live import block_writer
from groundhum.daemon.live.backlog import Backlog
from groundhum.daemon.live.block_writer import BlockWriter
from groundhum.daemon.live.latest import Latest
from groundhum.daemon.live.quick_loop import QuickLoop
from groundhum.daemon.live.recent import RecentBlocks, Tally
from groundhum.daemon.live.slow_loop import SlowLoop
from groundhum.daemon.runtime.stages import Stages
from groundhum.daemon.store.codec import encode
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing import block
from groundhum.processing.block import compute_block
from support.small_array import START_NS, STATIONS, at, plan, recording, simulator

FIRST = START_NS // plan().block_ns


@pytest.fixture
def rig(tmp_path):
    buffer = Buffer(tmp_path / "buffer", STATIONS, plan().settings)
    for packet in recording(0, 1215, step_s=60):
        buffer.write(packet)
    stages, backlog = Stages(600), Backlog(plan(), 30)
    backlog.touch(range(FIRST, FIRST + 4))
    backlog.close_to(at(1215))
    with StoreWriter(tmp_path, plan()) as store:
        recent = RecentBlocks(plan(), store.block)
        writer = BlockWriter(plan(), buffer, store, stages, backlog, recent, Tally(len(STATIONS)))
        latest = Latest(store.setup)
        slow = SlowLoop(StoredDeployment(tmp_path), store, stages, backlog, recent, latest, writer)
        yield SimpleNamespace(**locals())


def runs(stages):
    return {stage.name: stage.runs for stage in stages.status() if stage.runs}


def test_a_slow_machine_sheds_fk_while_behind_and_makes_up_for_it(rig, monkeypatch):
    monkeypatch.setattr(block_writer, "_AFFORDABLE_SHARE", 0)
    while rig.writer.do_next():
        pass
    blocks = rig.store.block_indices()
    assert [rig.store.block(index).fk is None for index in blocks] == [True, False, True, False]
    assert sum(stage.shed for stage in rig.stages.status()) == 2
    for _ in range(2):
        assert rig.writer.make_up()
        assert rig.writer.do_next()
    assert all(rig.store.block(index).fk is not None for index in blocks)


def test_optional_work_waits_for_the_blocks_and_then_runs_once(rig):
    while rig.writer.stored < 4:
        rig.slow.step()
    assert set(runs(rig.stages)) <= {"block", "fk", "store", "analysis", "retention"}
    while not rig.slow.step():
        pass
    done = runs(rig.stages)
    assert (done["publish"], done["horizons"], done["change"], done["view"]) == (1, 2, 1, 1)
    assert rig.latest.results("10min").windows == 40
    assert rig.latest.results("day").windows == rig.latest.results("all").windows == 80
    assert rig.slow.step() > 0
    assert runs(rig.stages) == done


def test_a_record_over_a_day_long_has_a_whole_of_its_own(rig):
    earlier = FIRST - 2 * 288
    rig.store.put_block(earlier, compute_block(plan(), simulator(), earlier))
    while not rig.slow.step():
        pass
    assert (rig.latest.results("day").windows, rig.latest.results("all").windows) == (80, 100)


def test_a_stored_block_outlives_its_samples(rig):
    while rig.writer.do_next():
        pass
    short = plan().settings.model_copy(
        update={"buffer": plan().settings.buffer.model_copy(update={"max_age_hours": 0.3})}
    )
    rig.buffer.take_changes()
    rig.buffer.checkpoint([])
    rig.buffer.close()
    buffer = Buffer(rig.tmp_path / "buffer", STATIONS, short)
    buffer.flush()
    assert at(0) < buffer.evicted_ns < at(285)
    backlog = Backlog(plan(), 30)
    backlog.touch([FIRST])
    backlog.close_to(at(1215))
    assert BlockWriter(
        plan(), buffer, rig.store, rig.stages, backlog, rig.recent, Tally(6)
    ).do_next()
    assert rig.store.block(FIRST).windows == 20


def test_a_window_is_transformed_once_unless_late_data_come_for_it(rig, monkeypatch):
    starts, transform = [], block.transform
    monkeypatch.setattr(
        block, "transform", lambda p, w: starts.append(w.start_ns) or transform(p, w)
    )
    setup, tally = rig.store.setup, Tally(len(STATIONS))
    QuickLoop(setup, rig.buffer, rig.stages, rig.backlog, rig.recent, tally, rig.latest).step(
        at(1215)
    )
    assert starts == list(plan().window_starts(FIRST + 3))
    starts.clear()
    rig.recent.spectra.forget([(at(1000), at(1001))])
    assert rig.writer.do_next()
    assert starts == [at(975), at(990)]
    assert encode(rig.store.block(FIRST + 3)) == encode(
        compute_block(plan(), rig.buffer, FIRST + 3)
    )
