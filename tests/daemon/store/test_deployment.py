from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.daemon.store.codec import encode
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing.array.plan import make_plan
from groundhum.processing.estimate import estimate
from groundhum.processing.results.site import Quantity, Site
from support.stored import FIRST, PLAN, STATIONS, block, results, simulator

SITE = Site(Quantity(250.0, 240.0, 260.0), Quantity(), Quantity(), Quantity())


def time_ns(blocks):
    return (FIRST + blocks) * PLAN.block_ns


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    with StoreWriter(folder, PLAN, "North field") as store:
        for number in range(4):
            store.put_block(FIRST + number, block(number))
        store.publish("hour", replace(results(), site=SITE))
        store.update_history()
    return StoredDeployment(folder)


def test_it_gives_back_the_plan_and_the_published_results(deployment):
    assert (deployment.name, deployment.default_horizon) == ("North field", "hour")
    assert deployment.plan.fingerprint == PLAN.fingerprint
    assert deployment.span_ns() == (time_ns(0), time_ns(4) - PLAN.step_ns + PLAN.window_ns)
    assert encode(deployment.results("hour")) == encode(replace(results(), site=SITE))


def test_other_horizons_and_times_are_estimated_from_their_own_blocks(deployment):
    latest, ground = deployment.results("10min"), results().wavefield.ground
    assert encode(latest) == encode(
        replace(estimate(PLAN, [block(2), block(3)], ground), site=SITE)
    )
    earlier = deployment.results("all", time_ns(2))
    assert encode(earlier) == encode(estimate(PLAN, [block(0), block(1)], ground))
    assert deployment.results("hour", time_ns(0)) is None
    with pytest.raises(GroundhumError, match="runs from 2024-01-01T00:00:00Z to"):
        deployment.require("hour", time_ns(0))


def test_history_holds_independent_estimates_near_the_truth(deployment):
    history = deployment.history("10min")
    assert history.start_ns.tolist() == [time_ns(0), time_ns(2)]
    assert history.end_ns.tolist() == [time_ns(2), time_ns(4)]
    assert history.vs30_m_s.tolist() == [250, 250]
    error = history.rayleigh.value / simulator().truth(history.frequency_hz).rayleigh_m_s - 1
    assert history.rayleigh.valid.sum() >= 8
    assert np.abs(error[history.rayleigh.valid]).max() < 0.08
    assert not np.array_equal(*history.hv, equal_nan=True)
    assert deployment.history("10min", time_ns(1)).start_ns.tolist() == [time_ns(2)]
    assert len(deployment.history("hour").start_ns) == 0


def test_published_results_give_way_to_a_newer_block(tmp_path):
    with StoreWriter(tmp_path, PLAN) as store:
        for number in range(5):
            store.put_block(FIRST + number, block(number))
        store.publish("hour", results())
    assert StoredDeployment(tmp_path).results("hour").windows == 100


def test_a_past_estimate_is_kept_until_one_of_its_own_blocks_changes(tmp_path):
    with StoreWriter(tmp_path, PLAN) as store:
        for number in (0, 2):
            store.put_block(FIRST + number, block(number))
        reader = StoredDeployment(tmp_path)
        first = reader.results("10min", time_ns(2))
        store.put_block(FIRST + 3, block(3))
        assert reader.results("10min", time_ns(2)) is first
        store.put_block(FIRST, replace(block(0), windows=19))
        assert (first.windows, reader.results("10min", time_ns(2)).windows) == (20, 19)


def test_an_empty_store_answers_every_question(tmp_path):
    StoreWriter(tmp_path, PLAN).close()
    empty = StoredDeployment(tmp_path / "results.zarr")
    assert (empty.name, empty.span_ns(), empty.results("all")) == (tmp_path.name, None, None)
    assert empty.availability().windows.shape[:2] == (0, len(STATIONS))
    assert empty.history().hv.shape[0] == 0


def test_a_folder_without_a_store_is_named(tmp_path):
    with pytest.raises(GroundhumError, match=f"{tmp_path.name}: no results here"):
        StoredDeployment(tmp_path)


def test_no_password_reaches_the_store(tmp_path):
    server = {"address": "127.0.0.1:18000", "username": "crew", "password": "hunter2"}
    settings = {"daemon": {"password": "hunter2"}, "seedlink": {"servers": [server]}}
    with StoreWriter(tmp_path, make_plan(Settings.model_validate(settings), STATIONS)) as store:
        store.write_view()
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert STATIONS[0].id.encode() in stored
    assert b"hunter2" not in stored


@pytest.mark.parametrize(("source", "vs30_m_s"), [("", 250), ("some files", None)])
def test_only_a_daemon_carries_an_inversion_over_to_later_results(tmp_path, source, vs30_m_s):
    with StoreWriter(tmp_path, PLAN, source=source) as store:
        store.publish("all", replace(results(), site=SITE))
        store.publish("all", results())
    site = StoredDeployment(tmp_path).results("all").site
    assert (site and site.vs30_m_s.value) == vs30_m_s
