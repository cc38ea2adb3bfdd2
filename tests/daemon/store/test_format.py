"""Stores of every released format must stay readable.

`format-1.zip` holds ten simulated minutes. When the format's version rises, run this file with
`PYTHONPATH=tests` to add an archive, and keep the earlier ones.
"""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.daemon.store.deployment import StoredDeployment
from groundhum.daemon.store.record_files import FORMAT_VERSION
from groundhum.daemon.store.writer import StoreWriter
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.inversion.invert import invert
from support.stored import FIRST, STATIONS, simulator

HERE = Path(__file__).parent
SETTINGS = {
    "analysis": {"min_frequency_hz": 4, "max_frequency_hz": 8, "frequency_count": 8},
    "hv": {"max_frequency_hz": 8, "frequency_count": 24},
}


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(request, tmp_path):
    shutil.unpack_archive(HERE / f"format-{request.param}.zip", tmp_path)
    return tmp_path


def test_results_and_history_open_and_sums_can_be_estimated_again(folder):
    deployment = StoredDeployment(folder)
    assert deployment.plan.stations == STATIONS
    assert deployment.availability().windows.sum() == 40 * len(STATIONS)
    published, again = deployment.results("hour"), deployment.results("10min")
    assert published.site.best.vs_m_s[0] > 0
    truth = simulator().truth(deployment.plan.frequency_hz).rayleigh_m_s
    history = deployment.history("10min").rayleigh
    for curve in (published.dispersion.rayleigh, again.dispersion.rayleigh, history):
        assert curve.valid.sum() >= 4
        assert np.abs(curve.value / truth - 1)[curve.valid].max() < 0.08


def test_a_writer_carries_on_and_finds_no_damage(folder):
    plan = make_plan(Settings.model_validate(SETTINGS), STATIONS)
    with StoreWriter(folder, plan) as store:
        store.put_block(FIRST + 2, compute_block(plan, simulator(), FIRST + 2))
        assert estimate(plan, store.parts("all")).windows == 60
        assert store.update_history() == 0
        store.write_view()
        assert store.damaged == 0


def write_archive():
    plan = make_plan(Settings.model_validate(SETTINGS), STATIONS)
    with tempfile.TemporaryDirectory() as folder, StoreWriter(Path(folder), plan) as store:
        for index in (FIRST, FIRST + 1):
            store.put_block(index, compute_block(plan, simulator(), index))
        results = estimate(plan, store.parts("all"))
        site = replace(invert(results, plan.settings), ensemble=None)
        store.publish("hour", replace(results, site=site))
        store.update_history()
        shutil.make_archive(str(HERE / f"format-{FORMAT_VERSION}"), "zip", folder)


if __name__ == "__main__":
    write_archive()
